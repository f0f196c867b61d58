from burstgen.analysis import read_result
from support import studies
from support.pages import Parsed

toy_folder = studies.toy_folder


def test_the_average_is_fitted_and_then_held(cli, toy_folder, tmp_path):
    study, spec = toy_folder / "study.yaml", tmp_path / "average.yaml"
    code, printed, _ = cli("average", study, "--parameter", "k", "-o", spec, "--plot", tmp_path / "means.svg")
    assert code == 0 and printed.startswith("The fitted means are within sampling error")
    assert "<svg" in (tmp_path / "means.svg").read_text(encoding="utf-8")
    page = Parsed(tmp_path / "average.report.html")
    assert all(part in page.text for part in (printed.splitlines()[0], "Study: study.yaml", "Data: low.nc"))
    means, constants = page.tables
    assert means["low: time (h)"].max() == 10 and 0.076 < constants.at[0, "fitted"] < 0.084
    code, printed, _ = cli(
        "compare", study, "--spec", spec, "--hold-means", "--threads", 1, "-o", tmp_path / "out"
    )
    result = read_result(tmp_path / "out")
    assert code == 0 and printed.startswith(result.conclusion) and "(no noise)" in printed
    assert 0.076 < result.ranking[0].block.noise["k"].mean < 0.084

    before = spec.read_bytes()
    code, _, message = cli("average", study, "--spec", spec, "-o", spec)
    assert code == 2 and "already reads" in message and spec.read_bytes() == before
