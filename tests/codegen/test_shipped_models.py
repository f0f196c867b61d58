import libsbml
import numpy as np
import pytest
from scipy.signal import find_peaks

from burstgen.codegen.export import export_sbml
from burstgen.codegen.read.cautions import cautions
from burstgen.codegen.read.reading import read_model
from burstgen.codegen.read.sources import locate, shipped_models
from support import tgfb


@pytest.mark.parametrize("name", shipped_models())
def test_valid_sbml_with_consistent_units(tmp_path, name):
    document = libsbml.readSBMLFromFile(str(export_sbml(name, tmp_path / "m.xml")))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    found = {document.getError(n).getErrorId() for n in range(document.getNumErrors())}
    # p53 is in arbitrary units. Elsewhere only plain numbers in formulas lack them.
    assert name in ("hes1", "p53") or found <= {libsbml.UndeclaredUnits}
    assert read_model(tmp_path / "m.xml").spec == read_model(name).spec


@pytest.mark.parametrize("dose", [5, 100])
def test_another_simulator_gets_the_reference_from_tgfb(dose):
    expected = tgfb.deterministic(dose)
    runner = pytest.importorskip("roadrunner").RoadRunner(str(locate("tgfb")))
    runner["dose"] = dose
    runner.integrator.relative_tolerance, runner.integrator.maximum_time_step = 1e-9, 0.5
    got = runner.simulate(0, 1440, 289, [f"[{species.id}]" for species in read_model("tgfb").species])
    assert np.max(np.abs(got - expected) / expected.max(axis=0)) < 1e-5


@pytest.mark.parametrize(
    ("name", "species", "period"), [("p53", "p53", (6, 8)), ("erk", "ppERK", (1100, 1500))]
)
def test_the_oscillators_keep_pulsing_and_their_blocks_need_no_warning(tmp_path, name, species, period):
    model = read_model(name)
    runner = pytest.importorskip("roadrunner").RoadRunner(str(export_sbml(name, tmp_path / "m.xml")))
    time, level = np.array(runner.simulate(0, model.spec.time.until, 1000, ["time", f"[{species}]"])).T
    peaks = time[find_peaks(level, prominence=level.max() / 2)[0]]
    assert len(peaks) >= 6
    assert period[0] < np.median(np.diff(peaks)) < period[1]
    assert not list(cautions(model))
