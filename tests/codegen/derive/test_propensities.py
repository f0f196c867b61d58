import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.base.errors import UnsupportedError
from burstgen.codegen import build
from support import sbml
from support.molecules import network

A, B = 3.0, 5.0


def model(equation, rate, rest=""):
    reaction = f'r: {{equation: {equation}, rate: "{rate}"}}'
    species = f"A: {A}, B: {B}, S: {{value: 7, boundary: true}}, Free: {{boundary: true, value: 0}}"
    return f"species: {{{species}}}\nparameters: {{k: 2, e: 0.25, T: 9}}\nreactions: {{{reaction}}}\n{rest}"


def one_way_rates(simulator):
    """Each channel's changes and its rate at the start, from the generated code run by numpy."""
    program = simulator._program
    reactions, module = program.manifest.reactions, program.module
    y, p = np.zeros(len(program.manifest.states)), np.zeros(program.manifest.rows)
    module.initial(lambda _, value: value, y, p)
    module.constants(p)
    coefficients, laws = np.ones((2, len(reactions.channels) + 1))
    module.rate_coefficients(y, p, coefficients)
    module.rate_laws(y, p, laws)
    return [
        (dict(channel.changes), coefficient * y[list(channel.factors)].prod() * laws[channel.law])
        for channel, coefficient in zip(reactions.channels, coefficients, strict=False)
    ]


@pytest.mark.parametrize(
    ("equation", "rate", "expected"),
    [
        ("A <-> B", "k * A - 7 * B", [2 * A, 7 * B]),
        ("A <-> B", "-k * (B - 4 * A)", [8 * A, 2 * B]),
        ("A <-> B", "(k * A - B) / (1 + A + B)", [2 * A / 9, B / 9]),
        ("A <-> B", "A / (1 + A) * (1 - B / (k * A))", [A / 4, B / 8]),
        ("A <-> B", "k * (A - B) + (A - 3 * B) / (1 + A)", [2 * A + A / 4, 2 * B + 3 * B / 4]),
        ("2 A <-> B", "k * A * (A - 1) / 2 - B", [A * (A - 1), B]),
        ("A <-> B", "k * net", [2 * A**2.5, 2 * B]),
        ("A <->", "k * A - 1", [2 * A, 1]),
        ("A <-> B", "k * A / (1 + B)", [1]),
        ("A -> B", "k * A - B", [1]),
        ("A <-> S", "k * (A - S)", [2 * A, 14]),
        ("A <-> B", "(1 - e) * (k * A - B)", [1.5 * A, 0.75 * B]),
        ("A <-> B", "k * A * (T - B) - e * B", [2 * A * 4, B / 4]),
        ("A <-> B", "k * (T - B) * (A - e * B)", [2 * 4 * A, 2 * B]),
        ("3 A <-> 2 A", "k * A * (A - 1) * (A - 2) - e * A * (A - 1)", [12, 1.5]),
    ],
)
def test_a_reversible_law_is_split_into_its_directions(equation, rate, expected):
    found = one_way_rates(network(model(equation, rate, "rules: {net: A^2.5 - B}")))
    assert [rate for _, rate in found] == pytest.approx(expected)
    assert [changes[0] < 0 for changes, _ in found] == [True, False][: len(expected)]


@pytest.mark.parametrize(
    ("equation", "rate", "expected"),
    [
        ("A <->", "k * (1 - e) * A", 1.5 * A),
        ("A <->", "k * A - k * e * A", 1.5 * A),
        ("A <-> S", "(k - e) * A", 1.75 * A),
        ("A <-> B", "k * A - e * A", 1.75 * A),
        ("A <->", "k * A * (1 - cos(time + 1))", 2 * A * (1 - np.cos(1))),
        ("A <->", "k * A * (1 - S / (T + S))", 2 * A * 9 / 16),
        ("A + B <-> B", "k * A * (1 - B / (T + B))", 2 * A * 9 / 14),
        ("<-> A", "k * (1 - A^2.5 / (T + A^2.5))", 18 / (9 + A**2.5)),
        ("<-> A", "k - k * taken", 18 / (9 + A)),
        ("2 A <->", "k * A * (A - 1)", 12),
        ("2 A <-> B", "0.5 * k * A^2 - 0.5 * k * A", 6),
        ("2 A <-> A", "k * A * (A - 1) / 2", 6),
        ("2 A <->", "k * A * (A - 1 / T)", 6 * (3 - 1 / 9)),
        ("3 A <-> B", "k * A * (A - 1) * (A - 2) / 6", 2),
        ("A <-> B", "k * A * (T - B)", 2 * A * 4),
        ("A <-> B", "k * A * (1 - B / T)", 2 * A * 4 / 9),
        ("Free <-> A", "k * Free / (1 + Free)", 12 / 7),
        ("Free <-> A", "k * Free", 12),
    ],
)
def test_a_minus_sign_alone_makes_no_backward_reaction(equation, rate, expected):
    found = one_way_rates(network(model(equation, rate, "rules: {Free: T - A, taken: A / (T + A)}")))
    assert [rate for _, rate in found] == pytest.approx([expected])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        *(
            (model("A <-> B", rate), "reaction 'r' is reversible")
            for rate in (
                "tanh(A - B)",
                "(A - B)^3",
                "k * ln(A / B)",
                "k * (8 - B)",
                "A * (A - 1)",
                "A * sin(B)",
                "k * A * T - k * A * B - e * B",
            )
        ),
        *(
            (model("<-> A", rate), "reaction 'r' is reversible")
            for rate in (
                "k * (T - A)",
                "k * T - k * A",
                "(T - A) / k",
                "k * A * (1 - A / T)",
                "k * A - e * A",
            )
        ),
        (model("1.5 A -> B", "A"), "reaction 'r', the stoichiometry of 'A' is 1.5"),
        (model("A -> B", "k * A", "rate_rules: {k: 1}"), "'k' follows a rate rule"),
        ("parameters: {k: 2}", "no reaction"),
    ],
)
def test_what_cannot_be_counted_builds_and_is_refused_by_name(text, reason):
    with pytest.raises(UnsupportedError, match=f"method ssa cannot run network: .*{reason}"):
        network(text).run(method="ssa")


def sbml_decay(folder, reference="", species="", rules=""):
    body = f"""
    <listOfCompartments><compartment id="c" size="1" constant="true"/></listOfCompartments>
    <listOfSpecies><species id="A" compartment="c" initialAmount="8" hasOnlySubstanceUnits="true"
      boundaryCondition="false" constant="false" {species}/></listOfSpecies>
    {sbml.parameters(constant="true", k=2)}{rules}
    <listOfReactions><reaction id="r" reversible="false"><listOfReactants>
      <speciesReference species="A" stoichiometry="2" constant="{"false" if rules else "true"}" {reference}/>
    </listOfReactants><kineticLaw>{sbml.math("A")}</kineticLaw></reaction></listOfReactions>"""
    (folder / "m.xml").write_text(sbml.document(body), encoding="utf-8")
    return build(folder / "m.xml")


def test_a_named_stoichiometry_must_stay_as_it_is(tmp_path):
    assert one_way_rates(sbml_decay(tmp_path, 'id="n"')) == [({0: -2}, 8)]
    with pytest.raises(Exception, match="cannot change the stoichiometry 'n'"):
        sbml_decay(tmp_path, 'id="n"').run(method="ssa", set={"n": 3})
    with pytest.raises(UnsupportedError, match="stoichiometry of 'A' is variable"):
        sbml_decay(tmp_path, 'id="n"', rules=sbml.rules(n="time")).run(method="ssa")


def test_a_conversion_factor_is_refused(tmp_path):
    with pytest.raises(UnsupportedError, match="'A' has the conversion factor 'k'"):
        sbml_decay(tmp_path, species='conversionFactor="k"').run(method="ssa")


_SIDES = st.lists(st.sampled_from("AB"), max_size=5)


@given(st.lists(st.tuples(_SIDES, _SIDES, st.booleans()), max_size=4))
def test_the_channels_add_up_to_the_differential_equations(reactions):
    lines, expected = ["  feed: {equation: -> A + B, rate: 1}"], np.ones(2)
    for k, (left, right, saturates) in enumerate(reactions):
        if left or right:
            forward, backward = (" * ".join(["1", *side]) for side in (left, right))
            rate = f"({forward} - k * {backward}) / {'(1 + B)' if saturates else '6'}"
            lines.append(f"  r{k}: {{equation: {' + '.join(left)} <-> {' + '.join(right)}, rate: {rate}}}")
            before, after = (np.array([side.count("A"), side.count("B")]) for side in (left, right))
            expected += (after - before) * (np.prod((A, B) ** before) - 2 * np.prod((A, B) ** after)) / 6
    text = "\n".join([f"species: {{A: {A}, B: {B}}}", "parameters: {k: 2}", "reactions:", *lines])
    found = one_way_rates(network(text))
    assert all(rate > 0 for _, rate in found)
    assert [sum(changes.get(i, 0) * rate for changes, rate in found) for i in (0, 1)] == pytest.approx(
        expected
    )
