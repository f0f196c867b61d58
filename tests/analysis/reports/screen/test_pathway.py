from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

from burstgen.analysis.reports.network import reactions_in
from burstgen.analysis.reports.screen.pathway import add_pathway
from burstgen.base.errors import RunError
from burstgen.codegen import build
from support.screens import finding, screened, share

MODEL = """
species: {A: total, B: 0, E: 1, C: 0}
parameters: {k: 1, back: 1, v: 1, total: 2}
reactions:
  pair: {equation: 2 A <-> B, rate: k * A^2 - back * B}
  convert: {equation: B + E -> C + E, rate: v * B * E / (1 + A)}
  decay: {equation: C ->, mass_action: k}
"""


def drawn(simulator, result, observable):
    figures, texts = [], []
    page = SimpleNamespace(figure=lambda *given: figures.append(given), text=texts.append)
    add_pathway(page, result, simulator, [observable])
    return figures or texts


def network(reactions):
    """Stands for the simulator of a random pathway, which would take long to build."""
    random = np.random.default_rng(reactions)
    species = [f"protein_{k}_phosphorylated"[: random.integers(11, 26)] for k in range(reactions // 2 + 2)]
    equations, entered = {}, {id_: {} for id_ in species}
    for k in range(reactions):
        a, b, c = (species[(k // 2 + step) % len(species)] for step in (0, random.integers(2, 6), 1))
        equations[f"k{k}"] = {f"r{k}": f"{a} + {b} -> {c}" if k % 2 else f"{c} -> {a}"}
    return SimpleNamespace(
        species=entered,
        parameters=equations,
        reactions_of=(entered | equations).get,
        label_of=lambda id_: ("", ""),
        spec=SimpleNamespace(observables={}),
    )


def test_shares_stand_on_the_reactions_that_their_constants_govern(tmp_path):
    (tmp_path / "model.yaml").write_text(MODEL)
    simulator = build(tmp_path / "model.yaml")
    roles = {one.id: (one.reactants, one.products, one.modifiers) for one in reactions_in(simulator)}
    assert roles == {
        "pair": (("A",), ("B",), ()),
        "convert": (("B",), ("C",), ("A", "E")),
        "decay": (("C",), (), ()),
    }
    rows = [("k", 0.4, 1, True), ("back", 0.1, 2), ("E", 0.2, 3), ("total", 0.15, 4)]
    budget = tuple(share(id_, "stable", *rest) for id_, *rest in rows)
    result = screened(budget=budget, ranking=(finding("v", "stable", 1),))
    ((figure, caption, numbers),) = drawn(simulator, result, "C")
    assert numbers.set_index("reaction")["share"].to_dict() == {"pair": 0.5, "convert": 0, "decay": 0.4}
    texts = {text.get_text() for text in figure.axes[0].texts}
    assert texts >= {"pair\nk: 40 %\nback: 10 %", "convert\nor v", "E\namount: 20 %"}
    assert "total, with 15 %" in caption and "one share for all" in caption


@pytest.mark.parametrize("reactions", [3, 14, 64, 200])
def test_no_label_covers_another_and_all_fit_the_page(reactions):
    budget = (share("k1", "fluctuating", 0.4, 1, True), share(f"k{reactions - 1}", "stable", 0.1, 2))
    simulator = network(reactions)
    (figure, *_), *overview = drawn(simulator, screened(budget=budget), next(iter(simulator.species)))
    texts = figure.axes[0].texts
    boxes = [text.get_window_extent() for text in texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert figure.get_figwidth() < 10 and figure.get_figheight() < 16 and len(overview) == (reactions == 200)
    assert all(any(part in text.get_text() for text in texts) for part in ("k1 fluctuates: 40 %", ": 10 %"))


def test_a_simulator_that_does_not_know_its_reactions_gets_a_sentence():
    def refuse(id_):
        raise RunError("Build the model again.")

    (simulator := network(3)).reactions_of = refuse
    assert drawn(simulator, screened(), "x") == ["The pathway cannot be drawn: Build the model again."]
