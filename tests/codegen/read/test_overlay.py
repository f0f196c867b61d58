import pytest

from burstgen.codegen import build
from burstgen.codegen.read.reading import read_model
from burstgen.runtime import BurstgenError
from support.models import DECAY, simulator


def spec(tmp_path, text):
    (tmp_path / "spec.yaml").write_text(text)
    return [tmp_path / "spec.yaml"]


def test_a_spec_adds_constants_to_an_sbml_model(tmp_path):
    model = read_model("tgfb", spec(tmp_path, "parameters: {basal: 0.1}\nobservables: {seen: ratio + basal}"))
    assert model.parameters[-1].value == 0.1 and "basal" in str(model.observables["seen"])
    with pytest.raises(BurstgenError, match=r"spec.yaml:1.*already has 'dose'.*'set'"):
        read_model("tgfb", spec(tmp_path, "parameters: {dose: 0.1}"))


def test_cv_and_tau_replace_sigma_and_theta_and_times_take_units(tmp_path):
    text = """
time: {until: 2 h, every: 30s}
blocks: {internalization: {burn_in: 1 d, noise: {k_in_1: {cv: 0.4, tau: 1.5 h}}}}
experiments: {late: {changes: [{at: 6 hours, set: {dose: 1}}]}}
"""
    read = read_model("tgfb", spec(tmp_path, text)).spec
    noise = read.blocks["internalization"].noise["k_in_1"]
    assert (noise.mean, noise.sigma, noise.theta, noise.cv, noise.tau) == (0.378, None, None, 0.4, 90)
    assert (read.time.until, read.time.every, read.experiments["late"].changes[0].at) == (120, 0.5, 360)


def test_a_run_takes_units_only_where_the_models_is_known(tgfb):
    assert list(tgfb.run(until="1 h", every="1800 s")["time"]) == [0, 30, 60]
    for options in ({"until": "1 h"}, {"block": {"noise": {"k": {"cv": 0.1, "tau": "1 h"}}}}):
        with pytest.raises(BurstgenError, match="unit of time is not known"):
            simulator(DECAY).run(**options)


def test_a_shipped_spec_also_names_its_model():
    assert build("tgfb_refit").hash == build("tgfb", "tgfb_refit").hash != build("tgfb").hash
