import csv

import pytest

from burstgen.base.errors import ModelError, UnsupportedError
from burstgen.codegen.algebra import rate_of, symbol
from burstgen.codegen.read.reading import read_model
from support import shared
from support.sbml import document, evaluate, functions, listed, math, parameters, read_text, rules

CELL = listed("Compartments", '<compartment id="c" size="2" constant="true"/>')
A = listed(
    "Species",
    '<species id="A" compartment="c" initialAmount="3" hasOnlySubstanceUnits="false" '
    'boundaryCondition="false" constant="false"/>',
)


ONE_A = '<speciesReference species="A" stoichiometry="1" constant="true"/>'


def reaction(rate="A", references=ONE_A, local=""):
    law = f"<kineticLaw>{math(rate)}{local}</kineticLaw>" if rate else ""
    inside = listed("Reactants", references) + law
    return listed("Reactions", f'<reaction id="r" reversible="false">{inside}</reaction>')


def test_level_1(tmp_path):
    body = """
    <listOfCompartments><compartment name="c"/></listOfCompartments>
    <listOfSpecies><species name="Pi" compartment="c" initialAmount="3"/></listOfSpecies>
    <listOfParameters><parameter name="k" value="1"/></listOfParameters>
    <listOfRules><parameterRule name="k" type="rate" formula="log(Pi) + sqr(Pi) + log10(1e2)"/></listOfRules>
    <listOfReactions><reaction name="r">
      <listOfReactants><speciesReference species="Pi" stoichiometry="3" denominator="2"/></listOfReactants>
      <kineticLaw formula="k * Pi">
        <listOfParameters><parameter name="k" value="5"/></listOfParameters>
      </kineticLaw>
    </reaction></listOfReactions>"""
    model = read_text(tmp_path, document(body, 1, model='name="m"'))
    assert {p.id: p.value for p in model.parameters} == {"c": 1, "k": 1, "r.k": 5}
    assert evaluate(model.rate_rules["k"], Pi=1) == pytest.approx(3)
    assert model.reactions[0].rate == symbol("r.k") * symbol("Pi")
    assert float(model.reactions[0].reactants["Pi"]) == 1.5
    assert (model.species[0].value_is_amount, model.species[0].symbol_is_amount) == (True, False)


def test_level_2_defaults_and_stoichiometry_math(tmp_path):
    references = (
        f'<speciesReference species="A"><stoichiometryMath>{math("c")}</stoichiometryMath></speciesReference>'
        '<speciesReference species="A"/>'
    )
    assignment = listed("EventAssignments", f'<eventAssignment variable="A">{math("1")}</eventAssignment>')
    event = listed("Events", f"<event><trigger>{math('A < 1')}</trigger>{assignment}</event>")
    model = read_text(tmp_path, document(CELL + A + reaction(references=references) + event, 2))
    assert model.reactions[0].reactants == {"A": symbol("c") + 1}
    (read,) = model.events
    assert (read.persistent, read.initial_value, read.values_from_trigger_time, read.delay) == (True,) * 3 + (
        None,
    )


def test_level_3_references_factors_and_missing_math(tmp_path):
    references = '<speciesReference id="n" species="A" stoichiometry="2" constant="false"/>'
    empty = listed("Rules", '<rateRule variable="f"/>', "<algebraicRule/>")
    event = listed("Events", '<event useValuesFromTriggerTime="true"/>')
    body = CELL + A + parameters(f=3) + empty + reaction(references=references) + event
    model = read_text(tmp_path, document(body, model='conversionFactor="f" substanceUnits="item"'))
    assert [(p.id, p.kind, p.value) for p in model.parameters][-1] == ("n", "stoichiometry", 2)
    assert model.reactions[0].reactants == {"A": symbol("n")}
    assert (model.species[0].conversion_factor, model.counts_molecules) == ("f", True)
    assert not model.rate_rules and not model.events


def test_function_arguments_and_local_parameters_shadow_ids(tmp_path):
    local = listed("LocalParameters", '<localParameter id="k" value="4"/>')
    defined = functions(
        f="lambda(k, A, k - 2 * A)", g="lambda(x, rateOf(x))", unused="lambda(x, delay(x, 1))"
    )
    body = (
        defined
        + CELL
        + A
        + parameters(k=1, z=None)
        + rules(z="g(A)")
        + reaction("f(A, k) + g(k)", local=local)
    )
    model = read_text(tmp_path, document(body))
    assert model.reactions[0].rate == symbol("A") - 2 * symbol("r.k") + rate_of(symbol("r.k"))
    assert model.assignment_rules["z"] == rate_of(symbol("A"))


PACKAGE = 'xmlns:{0}="http://www.sbml.org/sbml/level3/version1/{0}/version1" {0}:required="{1}"'.format


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (document(parameters(x=1), attributes=PACKAGE("spatial", "true")), "spatial"),
        (document(CELL + A + reaction(""), attributes=PACKAGE("fbc", "false")), "fbc"),
    ],
    ids=range(2),
)
def test_what_is_lacking_is_refused_by_name(tmp_path, text, name):
    with pytest.raises(UnsupportedError, match=name):
        read_text(tmp_path, text)


def test_optional_packages_are_passed_over(tmp_path):
    body = CELL + A.replace("<species ", '<species fbc:charge="1" ') + reaction() + "<fbc:anything/>"
    assert read_text(tmp_path, document(body, attributes=PACKAGE("fbc", "false"))).species[0].value == 3


MISTAKES = {
    r"m.xml:3: reaction 'r': 'a' is not declared. Did you mean 'A'\?": CELL + A + reaction("a"),
    "circular definition: (x needs y needs x|y needs x needs y)": parameters(x=1, y=1) + rules(x="y", y="x"),
    r"circular.*rateOf\(A\)": CELL + A + reaction("rateOf(A)"),
    "'x' is used but has no value": parameters(x=None, y=None) + rules(y="x"),
    "'c' is used but has no value": CELL.replace('size="2"', "") + A + reaction(),
    "'r' has no rate": CELL + A + reaction(""),
    "'A' has no stoichiometry": CELL + A + reaction().replace('stoichiometry="1"', ""),
    "'c' is also declared": CELL + parameters(c=1),
    "'x' is declared constant": parameters("true", x=1) + rules(x="2"),
    "both a rule and reactions": CELL + A + rules(A="1") + reaction(),
    "the compartment 'c' is not declared": A,
    "'f' calls itself": functions(f="lambda(x, f(x))") + parameters(x=1) + rules(x="f(1)"),
    "'1,5' is not a decimal": parameters(x=1) + rules(x="<cn>1,5</cn>"),
    "m.xml:3: invalid SBML": parameters(x="1,5"),
    "m.xml:4: not valid XML": "<listOfParameters>",
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(tmp_path, message):
    with pytest.raises(ModelError, match=message):
        read_text(tmp_path, document(MISTAKES[message]))


def test_the_spec_can_supply_a_missing_value(tmp_path):
    (tmp_path / "m.yaml").write_text("set: {x: 4}")
    model = read_text(tmp_path, document(parameters(x=None, y=None, idle=None) + rules(y="x")))
    assert [p.value for p in model.parameters] == [4, None, None]


def test_a_sample_of_the_suite_is_read():
    suite = shared("data/sbml-suite")
    with (suite / "index.csv").open() as index:
        cases = [row for row in csv.DictReader(index) if "comp:" not in row["tags"]][::12]
    for case in cases:
        path = min((suite / case["suite"] / case["case"]).glob("*-sbml-*.xml"))
        assert read_model(path).name == path.stem
