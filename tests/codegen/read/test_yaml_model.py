import json
from dataclasses import replace

import libsbml
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from burstgen.base.errors import ModelError, OutputError
from burstgen.codegen.export import export_sbml
from burstgen.codegen.read.equations import parse_equation
from burstgen.codegen.read.reading import read_model
from burstgen.codegen.read.yaml_schema import json_schema
from support import ROOT
from support.sbml import read_text

MODEL = """
name: a <b> & "c"
compartments: {cytoplasm: 2, nucleus: cytoplasm / 4}
species:
  NO: {value: 3, compartment: cytoplasm}
  lambda: {value: NO / 3, compartment: cytoplasm}
  C: {value: 0, compartment: nucleus}
parameters: {k: 0.30000000000000004, clock: 0}
functions:
  hill(x, K): x^2 / (K^2 + x^2)
rules: {drive: 1 + clock}
rate_rules: {clock: 0.1}
reactions:
  dimer: {equation: NO + NO <-> lambda, mass_action: [k, 2 * k]}
  enter: {equation: lambda -> 2C, rate: "drive * hill(NO, 2) * lambda"}
events:
  refill: {when: time > 1, delay: 0.5, set: {NO: NO + 1}, values_from_trigger_time: false}
observables: {total: NO + 2 * lambda}
blocks: {b: {description: "<x> & y", noise: {k: {sigma: 0.1, theta: 1}}}}
"""


def test_the_export_is_valid_and_another_simulator_solves_the_equations_that_were_meant(tmp_path):
    (tmp_path / "m.yaml").write_text(MODEL)
    path = export_sbml(tmp_path / "m.yaml", tmp_path / "out.xml")
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0

    def slopes(t, y):
        dimer, enter = 0.3 * y[0] ** 2 - 0.6 * y[1], (1 + 0.1 * t) * y[0] ** 2 / (4 + y[0] ** 2) * y[1]
        return [-2 * dimer, dimer - enter, 2 * 4 * enter]

    before = solve_ivp(slopes, (0, 1.5), [3, 1, 0], rtol=1e-9, atol=1e-12).y[:, -1]
    expected = solve_ivp(slopes, (1.5, 3), before + np.array([1, 0, 0]), rtol=1e-9, atol=1e-12).y[:, -1]
    got = (
        pytest.importorskip("roadrunner")
        .RoadRunner(str(path))
        .simulate(0, 3, 4, ["[NO]", "[lambda]", "[C]"])[-1]
    )
    np.testing.assert_allclose(got, expected, rtol=1e-4)


def test_an_export_reads_back_the_same_also_beside_its_source_and_after_libsbml_rewrote_it(tmp_path):
    model = read_text(tmp_path, MODEL, "m.yaml")
    assert [r.id for r in model.reactions if not r.reversible] == ["dimer", "dimer_back", "enter"]
    first = export_sbml(tmp_path / "m.yaml", tmp_path / "m.xml")
    assert read_model(first) == model
    assert replace(read_model(export_sbml(first, tmp_path / "again.sbml")), name="m") == model
    assert read_text(tmp_path, libsbml.readSBMLFromFile(str(first)).toSBML(), "other.xml").spec == model.spec


@pytest.mark.parametrize("out", ["m.xml", "m.yaml"])
def test_an_export_does_not_replace_its_input(tmp_path, out):
    source = export_sbml("p53", tmp_path / "m.xml")
    with pytest.raises(OutputError):
        export_sbml(source, tmp_path / out)


@pytest.mark.parametrize("text", ["S + S -> P", "2 S → P", "2S=>P", "2 * S --> P"])
def test_ways_to_write_one_reaction(text):
    equation = parse_equation(text)
    assert (equation.reactants, equation.products, equation.reversible) == ({"S": 2}, {"P": 1}, False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("drive * hill", "driv * hill", r"m.yaml:15: reactions.enter: .*Did you mean 'drive'"),
        ("-> 2C", "-> 2D", r":15: .*'D' is not listed under species"),
        ("-> 2C", "= 2C", "one arrow"),
        ("lambda -> 2C", "lambda + C ->", "several compartments"),
        ("[k, 2 * k]", "k", "two rate constants"),
        ("<->", "->", "reversible arrow"),
        ("mass_action: [k, 2 * k]", "name: x", "either 'mass_action'"),
        ("0, compartment: nucleus", "0", r":7: species.C: say where"),
        ("compartment: nucleus", "compartment: nucleos", r":7: .*Did you mean 'nucleus'"),
        ("clock: 0}", "clock: 0, C: 1}", "also declared"),
        ("clock: 0}", "clock: 0, β: 1}", "an id has only"),
        ("1 + clock", "1 + drive", r":11: rules.drive: a circular"),
        ("rate_rules:", "rate_rule:", "Did you mean 'rate_rules'"),
        ("blocks:", "block:", "Did you mean 'blocks'"),
        ("{NO: NO + 1}", "{N0: 1}", r":17: events.refill.set.N0"),
        ('"drive * hill(NO, 2) * lambda"', "hill(NO, k)", "quotes"),
        ("k: 0.30000000000000004", "k: true", r"parameters.k: .*number"),
    ],
)
def test_mistakes(tmp_path, old, new, message):
    assert old in MODEL
    with pytest.raises(ModelError, match=message):
        read_text(tmp_path, MODEL.replace(old, new), "m.yaml")


def test_a_number_in_quotes_is_a_number(tmp_path):
    model = read_text(tmp_path, 'parameters: {k: "1e-3"}', "m.yaml")
    assert (model.parameters[-1].value, model.initial_assignments) == (0.001, {})


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs/spec.schema.json").read_text())
    assert published == json.loads(json_schema()), "run `make schema`"
