import math as m

import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.base.errors import ModelError
from burstgen.codegen.algebra import symbol
from burstgen.codegen.read import infix
from burstgen.codegen.read.translate import Translator
from support.sbml import document, evaluate, parameters, read_text, rules

X, Y = 0.4, -7.0
STEPS = ", ".join(f"{n}, x < {n / 100}" for n in range(400))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("sec(x) + 2 * csc(x) + 4 * cot(x)", 1 / m.cos(X) + 2 / m.sin(X) + 4 / m.tan(X)),
        ("sech(x) + 2 * csch(x) + 4 * coth(x)", 1 / m.cosh(X) + 2 / m.sinh(X) + 4 / m.tanh(X)),
        ("arcsec(y) + 2 * arccsc(y) + 4 * arccot(y)", m.acos(1 / Y) + 2 * m.asin(1 / Y) + 4 * m.atan(1 / Y)),
        (
            "arcsech(x) + 2 * arccsch(y) + 4 * arccoth(y)",
            m.acosh(2.5) + 2 * m.asinh(1 / Y) + 4 * m.atanh(1 / Y),
        ),
        ("arccot(0)", m.pi / 2),
        ("log(2, x) + log10(x) + ln(x)", m.log2(X) + m.log10(X) + m.log(X)),
        ("root(3, y) + sqrt(x) + root(4, x)", -(7 ** (1 / 3)) + X**0.5 + X**0.25),
        ("ceil(x) + 10 * floor(-x) + 100 * factorial(3)", 591),
        ("quotient(y, 2)", -3),
        ("rem(y, 2) + 10 * rem(-y, -2)", 9),
        ("floor((y + 11 - 1) / 3) + floor((x + 2.9) / 3.3)", 2),
        ("min(x, y, 3) + max(x, y, 3) + max(x)", -3.6),
        ("lt(y, x, 1) + 2 * lt(y, 1, x) + 4 * geq(x, x, y) + 8 * eq(x, x, y) + 16 * neq(x, y)", 21),
        ("xor(x, y, 1) + 2 * xor(x, y) + 4 * xor(y) + 8 * xor()", 5),
        ("and() + 2 * or() + 4 * and(y) + 8 * or(0, x) + 16 * not(x)", 13),
        ("implies(0, 0) + 2 * implies(x, 0) + 4 * implies(x, y)", 5),
        ("piecewise(1, y > 0, 2, x, 3, true)", 2),
        ("piecewise(1, y > 0)", m.nan),
        pytest.param(f"piecewise({STEPS})", 41, id="long table"),
        ("INF - INF", m.nan),
        ("0 * INF", m.nan),
        ("y / 0", -m.inf),
        ("y ^ 17 + ((2 * x) ^ 16) ^ 2", Y**17 + 0.8**32),
        ("x - (y - (x - 1)) - 2", X - (Y - (X - 1)) - 2),
        ("avogadro * time * pi / exponentiale", 6.02214179e23 * 2 * m.pi / m.e),
        ('<cn type="rational">1<sep/>3</cn>', 1 / 3),
        ('<cn type="integer">12345678901</cn>', 12345678901),
    ],
)
def test_mathml(tmp_path, formula, expected):
    model = read_text(tmp_path, document(parameters(x=X, y=Y, z=None) + rules(z=formula)))
    assert evaluate(model.assignment_rules["z"], x=X, y=Y, time=2) == pytest.approx(
        expected, 1e-13, nan_ok=True
    )


def test_e_notation_is_rounded_once(tmp_path):
    model = read_text(
        tmp_path, document(parameters(z=None) + rules(z='<cn type="e-notation">1.1<sep/>-5</cn>'))
    )
    assert float(model.assignment_rules["z"]) == 1.1e-5


def typed(text, **values):
    scope = {id_: symbol(id_) for id_ in values}
    return evaluate(Translator().translate(infix.parse(text, scope), scope), **values)


ARITHMETIC = st.recursive(
    st.sampled_from(["a", "b", "2.0", "1e-1"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("({})".format, inner)
        | st.builds("-{} / b".format, inner)
        | st.builds("({})^2".format, inner)
    ),
    max_leaves=8,
)


@given(ARITHMETIC)
def test_typed_formulas_have_the_usual_precedence(text):
    values = {"a": 1.3, "b": -0.7}
    assert typed(text, **values) == pytest.approx(eval(text.replace("^", "**"), dict(values)), abs=1e-9)


def test_typed_powers_comparisons_and_awkward_ids():
    assert typed("-2^2 + 2^3^2 + log2(8)") == pytest.approx(511)
    assert typed("(1 < x <= 2 && not x == 3) + (x > 5 or x < 0)", x=2) == 1
    values = {"lambda": 2, "pi": 3, "E": 5, "or": 7, "Pi": 11, "r.k": 13}
    assert typed("lambda * pi * E * or * Pi * r.k", **values) == 30030


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 x", "products with"),
        ("1,5", "decimals with a point"),
        ("log(x)", "ln"),
        ("exp(x, x)", "takes 1 argument"),
        ("expp(x)", "Did you mean 'exp'"),
        ("__import__('os')", "no meaning"),
        ("x(1)(2)", "not a formula"),
        ("1e999", "too large"),
        pytest.param("(" * 500 + "x" + ")" * 500, "nested deeper", id="brackets"),
        pytest.param("-" * 1500 + "x", "nested deeper", id="signs"),
    ],
)
def test_typed_mistakes(text, message):
    with pytest.raises(ModelError, match=message):
        typed(text, x=1)
