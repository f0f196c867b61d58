from burstgen.analysis import read_result
from support import studies

toy_folder = studies.toy_folder


def test_the_average_is_fitted_and_then_held(cli, toy_folder, tmp_path):
    study, spec = toy_folder / "study.yaml", tmp_path / "average.yaml"
    code, printed, _ = cli("average", study, "--parameter", "k", "-o", spec, "--plot", tmp_path / "means.svg")
    assert code == 0 and printed.startswith("The fitted means are within sampling error")
    assert "<svg" in (tmp_path / "means.svg").read_text(encoding="utf-8")
    code, printed, _ = cli(
        "compare", study, "--spec", spec, "--hold-means", "--threads", 1, "-o", tmp_path / "out"
    )
    result = read_result(tmp_path / "out")
    assert code == 0 and printed.startswith(result.conclusion) and "(no noise)" in printed
    assert 0.076 < result.ranking[0].block.noise["k"].mean < 0.084

    before = spec.read_bytes()
    code, _, message = cli("average", study, "--spec", spec, "-o", spec)
    assert code == 2 and "already reads" in message and spec.read_bytes() == before
