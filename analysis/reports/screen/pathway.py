"""The pathway's diagram, with each step's share of the budget on its reactions."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.textpath import text_to_path

from burstgen.analysis.reports.axes import COLOURS, plain
from burstgen.analysis.reports.network import Reaction, distances, layout, reactions_in
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.wording.budget import named
from burstgen.analysis.reports.wording.quantities import percent
from burstgen.analysis.results.screen import Screen
from burstgen.base.errors import RunError
from burstgen.runtime.simulator import Simulator

_WIDTH, _POINTS = 9.6, 8.5
_MOST_NODES, _MOST_NEAR = 100, 60
"""Species and reactions that a page holds with their names: of a whole pathway, and of the parts of a larger one."""
_FEW_REACTIONS = 14
"""Up to so many, each shows its id."""
_MOST_TAGS, _MOST_ALIKE = 3, 6
"""On how many of its reactions a constant is written, and how many look-alikes of one source are."""
_LINE, _INK = "#9aa4ae", "#1d2329"
_STYLES = {
    "named": (COLOURS[0], COLOURS[0], "white"),
    "share": ("#cfe6f5", COLOURS[0], _INK),
    "alike": ("#fff6e5", COLOURS[4], _INK),
    "measured": ("#d5f0e6", COLOURS[2], _INK),
    "species": ("#f4f6f8", _LINE, _INK),
    "reaction": ("white", "white", "#58626c"),
}
"""Fill, outline and text. A node takes the first that applies to it."""
_MARKS = ("named", "share", "alike")


@dataclass(eq=False)
class _Node:
    lines: list[str]
    style: str
    reaction: Reaction | None = None
    share: float = 0.0


_Edge = tuple[_Node, _Node, str]
"""From a species to its reaction, with the species' role in it."""


def _wrapped(text: str) -> list[str]:
    """Lines may also end after an underscore, for which a tab stands in."""
    breakable = text.replace("_", "_\t")
    lines = textwrap.wrap(
        breakable, 18, expand_tabs=False, replace_whitespace=False, max_lines=4, placeholder="…"
    )
    return [line.replace("\t", "") for line in lines]


def _graph(simulator: Simulator, observables: Sequence[str]) -> tuple[dict[str, _Node], list[_Edge]]:
    reactions = reactions_in(simulator)
    formulas = [simulator.spec.observables.get(name, name) for name in observables]
    measured = set(re.findall(r"\w+", " ".join(formulas)))
    nodes, edges = {}, []
    for reaction in reactions:
        lines = _wrapped(reaction.id) if len(reactions) <= _FEW_REACTIONS else []
        nodes[reaction.id] = node = _Node(lines, "reaction", reaction)
        consumed = "product" if reaction.reversible else "reactant" if reaction.products else "removed"
        roles = dict.fromkeys(reaction.reactants, consumed)
        roles |= dict.fromkeys(reaction.products, "product") | dict.fromkeys(reaction.modifiers, "modifier")
        for id_, role in roles.items():
            # Ids such as x12 say nothing, so they give way to the names.
            name = (
                simulator.label_of(id_)[0]
                if re.fullmatch(r"(?i)([a-z]|species_?|mw\w+)\d+|mw\w{30,}", id_)
                else ""
            )
            species = _Node(_wrapped(name or id_), "measured" if id_ in measured else "species")
            edges.append((nodes.setdefault(id_, species), node, role))
    return nodes, edges


def _mark(nodes: dict[str, _Node], result: Screen) -> list[str]:
    """Writes the budget on the nodes. Gives the ids with a share that belong to none."""
    rows = [row for row in result.budget if row.kind != "other"]
    marks = [(row.source, "named" if row.named else "share", row.share, row.kind) for row in rows]
    for group in dict.fromkeys(row.group for row in result.budget):
        members = dict.fromkeys(one.parameter for one in result.ranking if one.group == group)
        ids = [id_ for id_ in members if id_ not in {row.source for row in rows}]
        marks += [(id_, "alike", 0.0, "other") for id_ in ids[:_MOST_ALIKE]]
    nowhere = []
    for id_, style, share, kind in dict.fromkeys(marks):
        own = [node for node in nodes.values() if node.reaction and id_ in node.reaction.reads]
        # An initial amount is its species' own, whereas a constant species fluctuates in its reactions.
        if id_ in nodes and not nodes[id_].reaction:
            own = [nodes[id_]]
        if not own and share:
            nowhere.append(f"{named(result, id_)}, with {percent(share)}")
        for place, node in enumerate(own):
            node.style, node.share = min(node.style, style, key=list(_STYLES).index), node.share + share
            what = (id_ if len(id_) <= 24 else f"{id_[:23]}…") if node.reaction else "amount"
            if place < _MOST_TAGS and len(node.lines) < 5:
                node.lines.append(
                    f"{what}{' fluctuates' * (kind == 'fluctuating')}: {percent(share)}"
                    if share
                    else f"or {what}"
                )
    return nowhere


def _numbered(nodes: Sequence[_Node], edges: Sequence[_Edge]) -> list[tuple[int, int]]:
    places = {node: place for place, node in enumerate(nodes)}
    return [(places[species], places[reaction]) for species, reaction, _ in edges]


def _around_the_marks(nodes: Sequence[_Node], edges: Sequence[_Edge]) -> list[_Edge]:
    """The reactions nearest to those with a share and to what is measured, as many as fit."""
    seeds = [k for k, node in enumerate(nodes) if node.style in (*_MARKS, "measured")] or [0]
    away = distances(len(nodes), _numbered(nodes, edges))[seeds].min(axis=0)
    chosen: list[_Edge] = []
    for k in sorted(range(len(nodes)), key=lambda k: (away[k], -nodes[k].share)):
        more = [*chosen, *(edge for edge in edges if edge[1] is nodes[k])]
        if len({node for edge in more for node in edge[:2]}) <= _MOST_NEAR:
            chosen = more
    return chosen


def _text(node: _Node) -> str:
    return "\n".join(map(plain, node.lines))


def _size(node: _Node) -> tuple[float, float]:
    if not node.lines:
        return (0.14, 0.14) if node.style in _MARKS else (0.07, 0.07)
    font = FontProperties(size=_POINTS)
    lines = _text(node).splitlines()
    width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return width / 72 + 0.12, 1.2 * _POINTS * len(lines) / 72 + 0.07


def _canvas(places: np.ndarray, sizes: np.ndarray) -> tuple[Figure, Axes]:
    """One unit is an inch."""
    low, high = (places - sizes / 2).min(axis=0) - 0.1, (places + sizes / 2).max(axis=0) + 0.1
    figure = Figure(figsize=tuple(high - low))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_axis_off()
    return figure, ax


def _diagram(edges: Sequence[_Edge]) -> Figure:
    nodes = list(dict.fromkeys(node for edge in edges for node in edge[:2]))
    sizes, pairs = np.array([_size(node) for node in nodes]), _numbered(nodes, edges)
    places = layout(sizes, pairs, 0.4 if all(node.lines for node in nodes) else 0.62, _WIDTH)
    figure, ax = _canvas(places, sizes)
    for (_, reaction, role), (a, b) in zip(edges, pairs, strict=True):
        way = places[b] - places[a]
        first, last = ((sizes[k] / 2 / (abs(way) + 1e-9)).min() for k in (a, b))
        arrow = FancyArrowPatch(
            places[b] - last * way,
            places[a] + first * way,
            arrowstyle={"product": "-|>", "removed": "<|-"}.get(role, "-"),
            linestyle=(0, (1.5, 2)) if role == "modifier" else "-",
            color=_STYLES[reaction.style][1] if reaction.style in _MARKS else _LINE,
            linewidth=0.8 + 3 * min(reaction.share, 0.7) * (role != "modifier"),
            mutation_scale=9,
            shrinkA=0,
            shrinkB=0,
        )
        ax.add_artist(arrow)
    for node, place, size in zip(nodes, places, sizes, strict=True):
        fill, outline, ink = _STYLES[node.style] if node.lines or node.style in _MARKS else (_LINE,) * 3
        shape = "square,pad=0" if node.reaction else "round,pad=0,rounding_size=0.07"
        ax.add_artist(
            FancyBboxPatch(place - size / 2, size[0], size[1], shape, fc=fill, ec=outline, lw=0.9, zorder=2)
        )
        if node.lines:
            ax.text(place[0], place[1], _text(node), color=ink, size=_POINTS, ha="center", va="center")
    return figure


def _overview(nodes: Sequence[_Node], edges: Sequence[_Edge], shown: Sequence[_Edge]) -> Figure:
    """All nodes as dots, darker where `shown` in detail."""
    pairs, sizes = _numbered(nodes, edges), np.zeros((len(nodes), 2))
    places = layout(sizes, pairs, 0.3, _WIDTH)
    places *= min(np.array([_WIDTH, 5.5]) / np.ptp(places, axis=0).clip(1))
    figure, ax = _canvas(places, sizes)
    for inside, colour in ((False, "#d5dae0"), (True, "#58626c")):
        ends = np.array(
            [pair for pair, edge in zip(pairs, edges, strict=True) if (edge in shown) == inside], int
        )
        path = np.insert(places[ends.reshape(-1, 2)], 2, np.nan, axis=1).reshape(-1, 2)
        ax.plot(*path.T, color=colour, linewidth=0.6, zorder=1)
    for style in reversed(_STYLES):
        own = [k for k, node in enumerate(nodes) if node.style == style]
        fill, outline, _ = _STYLES[style] if style != "reaction" else (_LINE,) * 3
        areas = [{"reaction": 2, "species": 12}.get(style, 45) + 250 * nodes[k].share for k in own]
        ax.scatter(
            places[own, 0],
            places[own, 1],
            areas,
            marker="s" if style == "reaction" else "o",
            fc=fill,
            ec=outline,
        )
    return figure


def add_pathway(page: Page, result: Screen, simulator: Simulator, observables: Sequence[str]) -> None:
    try:
        by_id, edges = _graph(simulator, observables)
    except RunError as error:
        page.text(f"The pathway cannot be drawn: {error}")
        return
    if not edges:
        return
    nowhere, nodes = _mark(by_id, result), list(by_id.values())
    numbers = pd.DataFrame(
        [(node.reaction.id, node.reaction.equation, node.share) for node in nodes if node.reaction],
        columns=["reaction", "equation", "share"],
    )
    styles = {node.style for node in nodes}
    key = {
        "named": "Dark blue: a step that stands out, with its share.",
        "share": "Light blue: a step that has a share but is not named.",
        "alike": "Orange: a step that would look the same as a row of the budget.",
        "measured": "Green: what is measured.",
    }
    notes = [
        "Rounded boxes are species. Arrows follow the reactions, and dotted lines join what controls it."
    ]
    notes += [text for style, text in key.items() if style in styles]
    if (
        sum(node.share for node in nodes)
        > sum(row.share for row in result.budget if row.kind != "other") + 1e-9
    ):
        notes.append("A constant of several reactions has one share for all of them.")
    if nowhere:
        notes.append(f"Not drawn, because in no reaction's rate: {'; '.join(nowhere)}.")
    if len(nodes) <= _MOST_NODES:
        page.figure(_diagram(edges), " ".join(notes), numbers)
        return
    shown = _around_the_marks(nodes, edges)
    count = len({reaction for _, reaction, _ in shown})
    part = f"The {count} reactions nearest to the marked steps, of {len(numbers)}."
    page.figure(_diagram(shown), " ".join([part, *notes]), numbers)
    page.figure(_overview(nodes, edges, shown), "The whole pathway. The part above has dark lines.", numbers)
