"""The body of every kernel: what it computes, derived from the system and written as statements."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy

from burstgen.codegen import algebra
from burstgen.codegen.algebra import ONE, TIME, ZERO, Expr, symbol
from burstgen.codegen.derive import processes
from burstgen.codegen.derive.collect import collect_terms
from burstgen.codegen.derive.derivatives import Differentiator
from burstgen.codegen.derive.switches import find_switches
from burstgen.codegen.derive.system import System, amount, changing, concentration
from burstgen.codegen.emit.printing import Printer, as_text, identifiers, in_words, statements
from burstgen.codegen.ordering import needed
from burstgen.codegen.plan import elimination
from burstgen.codegen.plan.hoist import Hoister, Level, Levels
from burstgen.runtime.built.manifest import EventEntry, Pattern, StateEntry

WEIGHT = symbol("<weight>")


class Writer:
    """Writes kernel bodies over the rows `y` and `p`, and keeps track of what it hoists out of them."""

    def __init__(self, system: System) -> None:
        self.definitions = dict(system.definitions)
        self.level = Levels(
            self.definitions, (symbol(id_) for id_ in system.parameters if id_ not in system.noisy)
        )
        self._hoist = Hoister(self.definitions, self.level)
        self.noise_terms = {symbol(id_): symbol(f"<noise_term {id_}>") for id_ in system.noisy}
        states = [state.symbol for state in system.states]
        self.y = dict(zip(states, identifiers("Y", (name.name for name in states)), strict=True))
        self._p = {TIME: "TIME", WEIGHT: "WEIGHT"}
        self._p |= zip(map(symbol, system.parameters), identifiers("P", system.parameters), strict=True)
        self._p |= zip(self.noise_terms.values(), identifiers("NOISE_TERM", system.noisy), strict=True)
        rows = [row for delay in system.delays for row in delay.rows]
        self._history = dict(zip(rows, identifiers("DELAY", (row.name for row in rows)), strict=True))

    def hoisted(self, level: Level) -> dict[Expr, str]:
        rows = self._hoist.rows[level]
        names = identifiers("C" if level == Level.CONSTANT else "CLOCK", map(in_words, rows))
        return dict(zip(rows.values(), names, strict=True))

    @property
    def meanings(self) -> dict[Expr, str]:
        """The formula of each hoisted row."""
        return {
            name: as_text(formula) for rows in self._hoist.rows.values() for formula, name in rows.items()
        }

    @property
    def p(self) -> dict[Expr, str]:
        """The name of each row of `p` so far, in order."""
        return self._p | self.hoisted(Level.CONSTANT) | self.hoisted(Level.TIME) | self._history

    def body(
        self, outputs: Iterable[tuple[str, Expr]], *, below: Level = Level.STATE, exact: bool = False
    ) -> list[str]:
        """With `exact`, sums and products are not regrouped."""
        assignments = [
            (target, self._hoist(formula, below, regroup=not exact)) for target, formula in outputs
        ]
        local = {
            name: self._hoist(self.definitions[name], below, regroup=not exact)
            for name in needed((formula for _, formula in assignments), self.definitions)
            if self.level(name) >= below
        }
        names = {name: f"y[{row}]" for name, row in self.y.items()}
        return statements(assignments, local, names | {name: f"p[{row}]" for name, row in self.p.items()})

    def listed(self, formulas: Iterable[Expr]) -> list[str]:
        return self.body(((f"out[{k}]", formula) for k, formula in enumerate(formulas)), exact=True)

    def hoisted_body(self, level: Level) -> list[str]:
        """The kernel that fills the rows of this level. It comes after every kernel that may add to them."""
        pairs = zip(self.hoisted(level).values(), list(self._hoist.rows[level]), strict=True)
        return self.body([(f"p[{row}]", formula) for row, formula in pairs], below=level, exact=True)


@dataclass(frozen=True)
class Equations:
    bodies: dict[str, list[str]]
    pattern: Pattern


def write_equations(system: System, writer: Writer) -> Equations:
    """The right-hand side f, the Newton matrix I - weight ∂f/∂y with its LU, and the explicit half of a step."""
    formulas, rows = collect_terms(system, writer.definitions, writer.level), list(writer.y.values())
    ordered = needed(formulas, writer.definitions)
    by_state = Differentiator(writer.definitions, {name: {name.name: ONE} for name in writer.y})
    by_noise = Differentiator(
        writer.definitions, {name: {"noise": noise_term} for name, noise_term in writer.noise_terms.items()}
    )
    by_state.prepare(ordered)
    by_noise.prepare(ordered)

    index = {name.name: k for k, name in enumerate(writer.y)}
    slopes = {(i, index[key]): s for i, f in enumerate(formulas) for key, s in by_state.gradient(f).items()}
    pattern = elimination.plan(len(rows), system.shared, slopes)
    right = [(f"f[{row}]", formula) for row, formula in zip(rows, formulas, strict=True)]
    matrix = []
    for i, row in zip(pattern.order, pattern.positions(), strict=True):
        entries = ((pattern.order[column], position) for column, position in row.items())
        matrix += [
            right[i],
            *((f"m[{at}]", int(i == j) - WEIGHT * slopes.get((i, j), ZERO)) for j, at in entries),
        ]
    explicit = [
        (f"out[{row}]", name + WEIGHT * formula + by_noise.gradient(formula).get("noise", ZERO))
        for (name, row), formula in zip(writer.y.items(), formulas, strict=True)
    ]
    bodies = {"rates": writer.body(right), "jacobian": writer.body(matrix), "explicit": writer.body(explicit)}
    return Equations(
        bodies | (elimination.unroll(pattern, system.shared, rows) if pattern.unrolled else {}), pattern
    )


@dataclass(frozen=True)
class Discontinuities:
    bodies: dict[str, list[str]]
    states: tuple[StateEntry, ...]
    events: tuple[EventEntry, ...]
    counts: dict[str, Any]
    """The manifest's lengths of what these kernels give."""


def write_discontinuities(system: System, writer: Writer) -> Discontinuities:
    found = find_switches(system, writer.definitions, writer.level)
    sharp = [algebra.negate(algebra.negate(event.trigger)) for event in system.events] + found.sharp
    index = {state.id: k for k, state in enumerate(system.states)}
    effects: list[Expr] = []
    events = []
    for event in system.events:
        events.append(
            EventEntry(
                id=event.id,
                targets=tuple(index[id_] for id_ in event.assignments),
                first=len(effects),
                delayed=event.delay is not None,
                persistent=event.persistent,
                initial_value=event.initial_value,
                values_from_trigger_time=event.values_from_trigger_time,
            )
        )
        priority = -algebra.infinity(0) if event.priority is None else event.priority
        effects += [ZERO if event.delay is None else event.delay, priority, *event.assignments.values()]

    changed = changing(system.model)
    inside = {
        s.id: s.compartment
        for s in system.model.species
        if not s.symbol_is_amount and s.compartment in changed
    }
    sizes = {id_: len(effects) + k for k, id_ in enumerate(dict.fromkeys(inside.values()))}
    effects += map(symbol, sizes)
    states = tuple(
        StateEntry(
            id=state.id,
            reacts=state.reacts,
            as_amount=state.as_amount,
            size=sizes[inside[state.id]] if state.id in inside else -1,
        )
        for state in system.states
    )
    lists = {"switches": sharp + found.smooth, "effects": effects}
    lists |= {"denominators": found.denominators, "frequencies": found.frequencies}
    counts = {name: len(formulas) for name, formulas in lists.items()} | {"sharp_switches": len(sharp)}
    lists["delays"] = [name for delay in system.delays for name in (delay.formula, delay.lag)]
    lists["corrections"] = list(system.corrections)
    return Discontinuities(
        {name: writer.listed(x) for name, x in lists.items()}, states, tuple(events), counts
    )


def derived_quantities(system: System) -> list[str]:
    """All that can be recorded but is neither a state, a parameter, an observable nor the same as one of them."""
    model = system.model
    names = [
        *map(symbol, (*model.assignment_rules, *model.algebraic_rules)),
        *(symbol(reaction.id) for reaction in model.reactions),
    ]
    for species in model.species:
        names += [symbol(species.id), (concentration if species.symbol_is_amount else amount)(species.id)]
    return [name.name for name in dict.fromkeys(names) if name in system.definitions]


def write_initial(system: System, writer: Writer) -> list[str]:
    """Statements that fill `y` and `p`, passing each value that a user may replace through `given`."""
    settable = {symbol(id_): k for k, id_ in enumerate([*(s.id for s in system.states), *system.parameters])}
    targets = {name: f"y[{row}]" for name, row in writer.y.items()}
    targets |= {name: f"p[{row}]" for name, row in writer.p.items() if name in settable}
    order = needed(targets, system.initial)
    printer = Printer({TIME: "p[TIME]"})
    for name, variable in zip(order, identifiers("v", (name.name for name in order)), strict=True):
        text = printer.text(system.initial[name])
        printer.names[name] = targets.get(name, variable)
        printer.lines.append(
            f"{printer.names[name]} = " + (f"given({settable[name]}, {text})" if name in settable else text)
        )
    return printer.lines


@functools.cache
def write_process(process: str) -> list[str]:
    names = {name: f"given[{k}]" for k, name in enumerate(processes.INPUTS)}
    after, noise_term = processes.derive_step(process)
    return statements([("out[0]", after), ("out[1]", sympy.S(noise_term))], {}, names)
