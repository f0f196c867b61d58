import shutil

import pytest

from burstgen.analysis import read_result
from burstgen.codegen import build
from support import ROOT, studies

toy_folder = studies.toy_folder


def test_a_tie_is_said_in_words(cli, toy_folder, tmp_path):
    study = tmp_path / "study.yaml"
    study.write_text(f"model: {toy_folder}/toy.yaml\ncells: 48\ndata: {{low: {toy_folder}/low.nc}}")
    code, printed, _ = cli("compare", study, "--threads", 1, "-o", tmp_path / "out")
    first, second = (row.name for row in read_result(tmp_path / "out").ranking[:2])
    assert code == 0
    assert f"{first} and {second} cannot be told apart" in printed and "fits best" not in printed


@pytest.mark.slow
def test_the_synthetic_example_finds_its_block_and_values(cli, tmp_path):
    study = shutil.copy(ROOT / "examples/synthetic/study.yaml", tmp_path)
    made = ["--block", "mdm2_turnover", "--experiment", "damage", "--cells", 500, "--seed", 1]
    assert cli("simulate", "p53", *made, "--threads", 1, "-o", tmp_path / "cells.nc")[0] == 0
    code, printed, _ = cli("compare", study, "--refit", "--threads", 1, "-o", tmp_path / "out")
    assert code == 0 and printed.startswith("mdm2_turnover is ") and "Nothing fits" not in printed
    model = build("p53")
    truth = model.spec.blocks["mdm2_turnover"].noise["alpha_y"]
    found = {fit.name: fit for fit in read_result(tmp_path / "out").fits}["mdm2_turnover"].block.noise[
        "alpha_y"
    ]
    assert found.mean == pytest.approx(model.parameters["alpha_y"], rel=0.1)
    assert found.sigma**2 / found.theta == pytest.approx(truth.sigma**2 / truth.theta, rel=0.5)
