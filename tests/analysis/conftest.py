from support.pulse import pulse  # noqa: F401
from support.studies import study, toy, toy_folder  # noqa: F401
