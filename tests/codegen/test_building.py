import json
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from burstgen.codegen import build, building
from burstgen.runtime import BurstgenError, load
from burstgen.runtime.built import store
from burstgen.runtime.built.program import Program
from support.models import DECAY


@pytest.fixture
def model(tmp_path, monkeypatch):
    """A model file, with a cache of builds of its own."""
    monkeypatch.setattr(building, "cache_folder", lambda: tmp_path / "cache")
    (tmp_path / "decay.yaml").write_text(textwrap.dedent(DECAY))
    return tmp_path / "decay.yaml"


def final(sim):
    return -np.log(sim.run(times=[1])["A"].item())


def test_an_unchanged_model_is_a_cache_hit_and_an_edited_one_runs_anew(model, monkeypatch):
    first = build(model)
    with monkeypatch.context() as patch:
        patch.delattr(building, "_generate")
        assert build(model).hash == first.hash
    model.write_text(model.read_text().replace("mass_action: k", "rate: 2 * k * A"))
    assert final(build(model)) == pytest.approx(0.6)
    model.with_name("more.yaml").write_text("set: {k: 1}")
    assert final(build(model, spec=model.with_name("more.yaml"))) == pytest.approx(2)
    assert final(first) == pytest.approx(0.3)


@pytest.mark.parametrize(
    "damage", [lambda path: path.write_bytes(path.read_bytes()[:50]), lambda path: path.unlink()]
)
@pytest.mark.parametrize("name", [store.KERNELS, store.MANIFEST])
def test_a_damaged_cache_is_mended_and_a_damaged_folder_is_named(model, tmp_path, name, damage):
    build(model, out=tmp_path / "built")
    (cached,) = tmp_path.glob(f"cache/builds/*/{name}")
    whole = cached.read_bytes()
    damage(cached)
    damage(tmp_path / "built" / name)
    with pytest.raises(BurstgenError, match=r"[Bb]uild"):
        load(tmp_path / "built")
    assert (
        final(build(model, out=tmp_path / "built")) == final(load(tmp_path / "built")) == pytest.approx(0.3)
    )
    assert cached.read_bytes() == whole


def test_a_cache_that_cannot_be_written_is_done_without(model, tmp_path):
    (tmp_path / "cache").write_text("in the way")
    assert final(build(model)) == pytest.approx(0.3)


def test_only_our_own_folders_are_written_over_and_only_our_files_in_them(model, tmp_path):
    for taken in (tmp_path, model):
        with pytest.raises(BurstgenError, match="not a built simulator"):
            build(model, out=taken)
    build(model, out=tmp_path / "built")
    (tmp_path / "built" / "notes.txt").write_text("mine")
    model.write_text(model.read_text().replace("k: 0.3", "k: 0.4"))
    build(model, out=tmp_path / "built")
    assert final(load(tmp_path / "built")) == pytest.approx(0.4)
    assert (tmp_path / "built" / "notes.txt").read_text() == "mine"


def test_a_newer_format_is_refused(model, tmp_path):
    build(model, out=tmp_path / "built")
    path = tmp_path / "built" / store.MANIFEST
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(BurstgenError, match="Upgrade"):
        load(tmp_path / "built")


@pytest.mark.parametrize(
    "line", ["import os", "X = open('made', 'w')", "X = ().__class__", "exp = eval", "X = [kernel][0](1)"]
)
def test_a_built_folder_cannot_run_other_code(model, tmp_path, line):
    program = build(model)._program
    store.write_program(Program(f"{program.source}\n{line}\n", program.manifest), tmp_path / "built")
    with pytest.raises(BurstgenError, match="not code that burstgen generates"):
        load(tmp_path / "built").run()


BUILD = "import sys; from burstgen.codegen import build; print(build(sys.argv[1], out=sys.argv[2]).hash)"
KILLED = "import os, pathlib; pathlib.Path.rename = lambda *a: os._exit(9); " + BUILD
IMPORT = """
import sys
import built
print(built.run(2, block="noisy", step=0.1)["A"].shape, sorted({"sympy", "libsbml", "jinja2"} & set(sys.modules)))
"""


@pytest.mark.slow
def test_builds_that_race_or_are_killed_leave_an_importable_simulator(model, tmp_path):
    model.write_text(f"{model.read_text()}\n# {tmp_path}\n")
    arguments = [str(model), str(tmp_path / "built")]
    assert subprocess.run([sys.executable, "-c", KILLED, *arguments], check=False).returncode == 9
    assert not (tmp_path / "built").exists()
    racers = [
        subprocess.Popen([sys.executable, "-c", BUILD, *arguments], stdout=subprocess.PIPE, text=True)
        for _ in "ab"
    ]
    assert [racer.communicate()[0].strip() for racer in racers] == [build(model).hash] * 2
    imported = subprocess.run(
        [sys.executable, "-c", IMPORT], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert imported.stdout == "(2, 11) []\n"
