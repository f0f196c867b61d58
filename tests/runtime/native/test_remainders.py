import math
import operator

import numpy as np
import sympy
from hypothesis import given
from hypothesis import strategies as st

from burstgen.runtime.native.graph import Graph, emitter
from burstgen.runtime.native.remainders import remainders

OPERATIONS = (operator.add, operator.sub, operator.mul, lambda a, b: -a * b, lambda a, b: a**2 + 3 * b)
VALUES = st.lists(st.integers(-3, 3), min_size=8, max_size=8)


def setting():
    """Three variables at y and at z, then a noisy and a constant parameter."""
    graph = Graph()
    rows = [graph.load(0, row, fast=row < 7) for row in range(8)]
    return graph, rows[:3], {y: z - y for y, z in zip(rows[:3], rows[3:6], strict=True)}, rows[6:]


def formula(steps, leaves):
    values = list(leaves)
    for operation, a, b in steps:
        values.append(operation(values[-1 - a % len(values)], values[-1 - b % len(values)]))
    return values[-1]


@given(
    st.lists(st.tuples(st.sampled_from(OPERATIONS), st.integers(0, 7), st.integers(0, 7)), max_size=5), VALUES
)
def test_it_is_what_sympys_tangent_leaves(steps, values):
    _, y, moves, p = setting()
    out = [math.nan]
    (remainder,) = remainders([formula(steps, y + p)], moves)
    emitter([(1, 0, remainder)], {}, alike=False)(np.array(values, dtype=float), out, None, None)

    x = sympy.symbols("x:3")
    f = sympy.sympify(formula(steps, [*x, *values[6:]]))
    old, new = dict(zip(x, values[:3], strict=True)), dict(zip(x, values[3:6], strict=True))
    tangent = f.subs(old) + sum(f.diff(v).subs(old) * (new[v] - old[v]) for v in x)
    assert math.isclose(out[0], float(f.subs(new) - tangent), rel_tol=1e-9)


def test_only_functions_of_the_variables_prevent_it():
    graph, (a, b, _), moves, (k, c) = setting()
    linear = graph.apply(math.exp, k) * a + b / (k + c)
    assert remainders([linear, 2.0, linear + graph.apply(math.exp, a), k / b], moves) == [0, 0, None, None]
