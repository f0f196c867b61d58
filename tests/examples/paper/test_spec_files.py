"""The vesicle block and the ligand batch."""

import numpy as np
import pytest

from burstgen.codegen.read.reading import read_model
from paper.material import LIGAND_BATCH, VARIANTS, VESICLE
from paper.refit import spec_text


@pytest.fixture(scope="module")
def spec():
    return read_model("tgfb", [VESICLE, LIGAND_BATCH]).spec


def test_vesicles_replace_the_steady_flow_and_change_nothing_else(tgfb, spec):
    block = spec.blocks["vesicle"]
    (jump,), values = block.jumps.values(), tgfb.parameters
    rates = [values["k_in_1"], values["k_in_2"], values["k_in_1"] * values["index_active_Rec_internalize"]]
    assert [jump.rate * move.share for move in jump.moves] == pytest.approx(rates, rel=1e-5)

    kept = [*tgfb.species, *(f"TGFBR{i}_{name}" for i in (1, 2) for name in ("production", "recycling"))]
    replaced = ["TGFBR1_internalization", "TGFBR2_internalization", "complex_internalization"]
    options = {"until": 5, "method": "theta", "record": kept + replaced, "threads": 1}
    before, after = (
        tgfb.run(set=changed | {"active_complex_surface": 1}, **options).isel(cell=0, time=0)
        for changed in ({}, block.set)
    )
    np.testing.assert_allclose(after[kept].to_dataarray(), before[kept].to_dataarray(), rtol=1e-6)
    assert (after[replaced].to_dataarray() < 1e-8 * before[replaced].to_dataarray()).all()


def test_unstimulated_cells_keep_their_mean_receptor_levels(tgfb, spec):
    """Without ligand the receptors' equations are linear, so the mean obeys the model without jumps."""
    names = [f"TGFBR{i}_{place}" for i in (1, 2) for place in ("surface", "endosome")]
    run = tgfb.run(
        200, block=spec.blocks["vesicle"], experiment="0pM", until=20, record=names, seed=1, threads=1
    )
    for name in names:
        last = run[name][:, -1].values
        assert last.std() > 1
        assert abs(last.mean() - tgfb.species[name]) < 4 * last.std() / np.sqrt(len(last))


def test_a_batch_changes_three_values_of_the_restimulations_only(tgfb, spec, tmp_path):
    shipped = spec.experiments["2x5pM"].set
    assert spec_text(shipped) == LIGAND_BATCH.read_text(encoding="utf-8")

    values = {"kf_R2_activation": 2e-5, "index_kb_R2": 3.0, "dose": 4.0}
    (tmp_path / "batch.yaml").write_text(spec_text(values), encoding="utf-8")
    for name, experiment in read_model("tgfb", [tmp_path / "batch.yaml"]).spec.experiments.items():
        original = tgfb.spec.experiments[name]
        assert experiment == (original.model_copy(update={"set": values}) if name in VARIANTS else original)
