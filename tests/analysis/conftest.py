from support.studies import study, toy, toy_folder  # noqa: F401
