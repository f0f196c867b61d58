import json
import re
import warnings
from pathlib import Path

import pytest

from burstgen.analysis import compare, fit, report, score
from burstgen.analysis.reports import report as report_module
from burstgen.base.errors import BurstgenError, BurstgenWarning
from burstgen.runtime import save_run
from support.cells import bursting, run_of
from support.pages import Parsed, numbers_only  # noqa: F401
from support.studies import study, toy, toy_folder  # noqa: F401

MARKUP = '"><script src="//x"></script>'


def test_a_run_beside_data_is_self_contained_and_keeps_names_as_text(tmp_path):
    simulated, data, control = bursting(9), bursting(12, 1), bursting(3, 2)
    run = run_of(**{MARKUP: simulated}).assign_attrs(
        model=MARKUP,
        warnings=json.dumps([f"mind {MARKUP}"]),
        settings=json.dumps({"seed": 7, "block": MARKUP}),
    )
    with pytest.warns(BurstgenWarning, match="mind"):
        page = Parsed(report(run, tmp_path / "r.html", data=data, control=control))
    assert "script" not in page.tags and page.tags.count("img") == 4
    assert all(re.match("#|data:", address) for address in page.addresses)
    assert f"mind {MARKUP}" in page.text and "seed=7" in page.text
    assert f"The score is {score(simulated, data, control=control).total:.2f}" in page.text


def test_the_command_writes_beside_the_run_and_samples_a_large_one(cli, tmp_path, monkeypatch):
    save_run(run_of(a=bursting(30), b=bursting(30, 1)), tmp_path / "run.nc")
    monkeypatch.setattr(report_module, "_MOST_VALUES", 6000)
    code, out, err = cli("report", tmp_path / "run.nc")
    assert (code, out) == (0, f"{tmp_path / 'run.html'}\n") and "one in 3" in err
    text = Parsed(tmp_path / "run.html").text
    assert "--observable" in text and "one in 3 of its 30 cells" in text


def test_mistakes_are_named(tmp_path):
    run, page = run_of(a=bursting(2), b=bursting(2)), tmp_path / "r.html"
    for arguments, options, message in (
        ((run,), {}, "out="),
        ((run, tmp_path / "run.nc"), {}, "must end in .html"),
        ((run, page), {"data": bursting(2)}, "--observable"),
        ((run, page), {"observable": "c"}, "did not record 'c'"),
        ((tmp_path,), {}, "no finished fit"),
        ((Path(__file__).parents[2] / "formats" / "screen-1", page), {}, "writes its own report"),
        ((tmp_path / "absent.nc",), {}, "no such file"),
    ):
        with pytest.raises(BurstgenError, match=message):
            report(*arguments, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("numbers_only")
def test_the_call_on_the_page_repeats_the_run(toy, tmp_path):  # noqa: F811
    run = toy.run(cells=5, block="production", experiment="high", set={"offset": 0.5}, every=2.5, threads=1)
    text = Parsed(report(run, tmp_path / "r.html")).text
    names = {"sim": toy}
    exec(re.search(r"again = .*?\n\)", text, re.S)[0], names)
    assert names["again"].equals(run) and toy.hash in text and "every=2.5" in text


@pytest.mark.usefixtures("numbers_only")
def test_a_fit_and_a_comparison(study, toy, tmp_path):  # noqa: F811
    small = study(held_out={}, search={"max_evaluations": 24})
    fitted = fit(small, simulator=toy, out=tmp_path / "fit")
    compared = compare(small | {"blocks": ["production", "twin"]}, simulator=toy, out=tmp_path / "comparison")
    with warnings.catch_warnings(action="ignore", category=BurstgenWarning):
        first, second = (Parsed(report(tmp_path / name)) for name in ("fit", "comparison"))
    assert f"{fitted.total:.2f} ± {fitted.error:.2f}" in first.text and first.tags.count("img") == 5
    for page in (first, second):
        assert "Data: low.nc" in page.text and f"burstgen {fitted.provenance.versions['source']}" in page.text
        assert len(page.tables) == page.tags.count("img") and all(table.size for table in page.tables)
    assert all(name in first.text for name in [*fitted.values, *fitted.warnings])
    assert compared.conclusion in second.text and "cannot be told apart" in second.text
