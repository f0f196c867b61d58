import re
import sys

import pytest

from burstgen.codegen import build
from burstgen.codegen.read.reading import read_model
from support.sbml import document, math, parameters, rules


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_new_model_passes_its_check_and_is_never_overwritten(cli, tmp_path):
    assert cli("new", "my pathway")[0] == 0
    code, out, error = cli("check", "my pathway.yaml")
    assert (code, error) == (0, "")
    assert "kinase -> active" in out
    (tmp_path / "my pathway.yaml").write_text("mine")
    assert cli("new", "my pathway")[0] == 2
    assert (tmp_path / "my pathway.yaml").read_text() == "mine"


def test_a_new_spec_has_a_working_block_and_the_declared_time_unit(cli, tmp_path):
    (tmp_path / "download.xml").write_text(cli("export", "erk", "--no-spec")[1])
    assert not read_model("download.xml").spec.blocks
    assert cli("new", "mine", "--from", "download.xml")[0] == 0
    model = read_model("mine.xml")
    ((id_, noise),) = model.spec.blocks["example"].noise.items()
    mean = next(p.value for p in model.parameters if p.id == id_)
    assert noise.sigma / (2 * noise.theta * mean) ** 0.5 == pytest.approx(0.3, rel=0.01)
    assert model.spec.time.unit == "s"


def test_a_copy_keeps_the_spec_that_the_model_had(cli):
    assert cli("new", "mine", "--from", "p53")[0] == 0
    assert read_model("mine.xml").spec == read_model("p53").spec


def test_names_stay_comments_and_a_file_can_be_its_own_source(cli, tmp_path):
    text = document(
        parameters(k=1, y=None) + rules(y="k"), model='name="x&#10;set: {k: 9}&#x2028;shared: [k]"'
    )
    (tmp_path / "m.xml").write_text(text)
    assert cli("new", "m", "--from", "m.xml")[0] == 0
    assert read_model("m.xml").spec.set == {}
    assert (tmp_path / "m.xml").read_text() == text


def test_check_lists_every_problem_of_model_and_spec(cli, tmp_path):
    faulty = rules(x="absent", y="undefined(x)").replace(
        "</listOf", f"<algebraicRule>{math('x')}</algebraicRule></listOf"
    )
    (tmp_path / "m.xml").write_text(document(parameters(x=1, y=1) + faulty))
    (tmp_path / "m.yaml").write_text(
        "set:\n" + "".join(f"  wrong{n}: 1\n" for n in range(15)) + "time: {until: 1}"
    )
    code, out, error = cli("check", "m.xml")
    assert code == 2 and "Parameters (2)" in out
    assert all(word in error for word in ("'absent'", "'undefined'", "m.yaml:16: set.wrong14"))


def test_check_warns_of_feller_for_cir_only(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(
        "blocks: {endosomal: {noise: {k_disso_Active_Rec: {process: cir_exact}}}}"
    )
    code, _, error = cli("check", "tgfb", "--spec", "s.yaml")
    assert code == 0
    assert re.findall(r"(\w+)' breaks Feller", error) == ["kdeg_R2", "kdeg_S7", "kf_R2_activation"]


def test_a_new_model_runs_as_it_is_and_its_built_folder_can_be_checked(cli, tmp_path):
    cli("new", "mine")
    run = build("mine.yaml", out="built").run(cells=4, block="activation", until=50, seed=1, threads=1)
    assert run["signal"].isel(time=-1).std() > 0 and not run["failed"].any()
    code, out, _ = cli("check", "built")
    assert code == 0 and "k_decay" in out and "wash_out" in out


@pytest.mark.parametrize("command", ["check", "export"])
def test_a_shipped_spec_goes_by_its_name_unless_a_file_has_it(cli, tmp_path, command):
    code, out, _ = cli(command, "tgfb", "--spec", "tgfb_vesicle")
    assert code == 0 and "vesicle" in out
    (tmp_path / "tgfb_vesicle").write_text("set: {nothing: 1}")
    assert "nothing" in cli(command, "tgfb", "--spec", "tgfb_vesicle")[2]


def test_each_constant_is_listed_with_the_reactions_that_it_enters_also_through_rules(cli, tmp_path):
    (tmp_path / "m.yaml").write_text(
        "species: {A: 1, B: 0}\nparameters: {k: 2, half_life: 3}\nrules: {loss: ln(2) / half_life}\n"
        "reactions:\n  make: {equation: A -> 2 B, mass_action: k}\n  decay: {equation: B ->, rate: loss * k * B}"
    )
    code, out, _ = cli("new", "mine", "--from", "m.yaml")
    expected = "k = 2.0 make: A -> 2 B decay: B -> half_life = 3.0 decay: B ->"
    assert code == 0
    for text in (out, (tmp_path / "mine.yaml").read_text()):
        assert expected in " ".join(text.replace("#", "").split())


@pytest.mark.skipif(sys.platform == "win32", reason="the model's file cannot have this name")
def test_a_build_is_not_named_after_a_device_and_holds_no_path(cli, tmp_path):
    cli("new", "aux")
    assert cli("build", tmp_path / "aux.yaml")[:2] == (0, "generated/model_aux\n")
    assert cli("simulate", tmp_path / "aux.yaml", "--until", 10, "-o", tmp_path / "generated/run.nc")[0] == 0
    assert not any(tmp_path.name.encode() in file.read_bytes() for file in tmp_path.glob("generated/**/*.*"))
