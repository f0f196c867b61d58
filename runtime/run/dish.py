"""The cells of one run: their parameters and initial states, and what a protocol does to them."""

import zlib
from collections import defaultdict
from typing import Any

import numpy as np

from burstgen.base.errors import RunError, suggest
from burstgen.base.spec import Change, Experiment
from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.run.request import Request


def subpopulation_numbers(experiment: Experiment, cells: int) -> np.ndarray:
    """Each cell's subpopulation. They are interleaved, so that the first cells already have the right shares."""
    shares = np.array([part.share for part in experiment.subpopulations.values()])
    turns = [(np.arange(int(cells * share / shares.sum()) + len(shares)) + 0.5) / share for share in shares]
    numbers = np.repeat(np.arange(len(shares)), [len(turn) for turn in turns])
    return numbers[np.argsort(np.concatenate(turns), kind="stable")[:cells]]


class Dish:
    """`y` and `p` are lists of rows, each a number where the cells agree and an array where they differ.

    A value comes from the model, then the spec's `set`, the block, the experiment, the run's `set` and the
    subpopulation, each replacing the last. Every `scale`, and the log-normal variation, then multiplies it.
    """

    def __init__(self, program: Program, request: Request) -> None:
        self.program, self.cells = program, request.cells
        self.noisy = sorted(request.block.noise)
        self.noise: list[Any] | None = None
        """The noisy parameters' present values, once they have left their means, which stay in `p`."""
        self.subpopulations: np.ndarray | None = None
        manifest = program.manifest
        self._settable = [*program.state_index, *program.parameter_row]
        self._check_block(request)
        self.initial: dict[str, Any] = {}
        """Each state's and parameter's value at time 0, as its id means it."""
        given = self._values(request)
        self.y: list[Any] = [np.float64(0)] * len(manifest.states)
        self.p: list[Any] = [np.float64(0)] * manifest.rows
        with np.errstate(all="ignore"):
            program.module.initial(given, self.y, self.p)
        self._update_constants()
        for id_, noise in request.block.noise.items():
            if noise.traits.non_negative and not np.all(self.p[program.parameter_row[id_]] >= 0):
                raise RunError(
                    f"'{id_}' is negative, which process {noise.process} cannot be. Use process ou."
                )

    def _update_constants(self) -> None:
        with np.errstate(all="ignore"):
            self.program.module.constants(self.p)
        self.p = list(map(np.float64, self.p))

    @property
    def varying(self) -> list[int]:
        """The rows of `p` that differ between cells."""
        return [row for row, value in enumerate(self.p) if value.ndim]

    @property
    def cells_differ(self) -> bool:
        return self.cells > 1 and any(value.ndim for value in (*self.y, *self.p))

    def first_cell(self, rows: list[Any]) -> np.ndarray:
        return np.array([value[0] if value.ndim else value for value in rows], dtype=float)

    def table(self, rows: list[Any], cells: int) -> np.ndarray:
        """Rows as a (cell, row) array of the first cells."""
        table = np.empty((cells, len(rows)))
        for k, value in enumerate(rows):
            table[:, k] = value[:cells] if value.ndim else value
        return table

    def default_atol(self, rtol: float) -> np.ndarray:
        """Well below rtol times each state's size. One that starts at 0 is taken to be as small as the others."""
        sizes = np.nan_to_num(np.abs(self.first_cell(self.y)), posinf=0.0)
        known = np.sort(sizes[sizes > 0])
        typical = min(1.0, known[len(known) // 2]) if known.size else 1.0
        smallest = max(known[0], 1e-6 * typical) if known.size else 1.0
        return 1e-4 * rtol * np.minimum(np.maximum(sizes, smallest), typical)

    def check_id(self, id_: str, where: str) -> None:
        if id_ in self.program.state_index or id_ in self.program.parameter_row:
            return
        if id_ in self.program.manifest.quantities or id_ in self.program.manifest.observables:
            raise RunError(
                f"{where}: '{id_}' is computed by the model. Change the values that it is computed from."
            )
        raise RunError(
            f"{where}: the model has no species or parameter '{id_}'. {suggest(id_, self._settable)}"
        )

    def _check_block(self, request: Request) -> None:
        for id_ in self.noisy:
            self.check_id(id_, "noise")
            if id_ not in self.program.manifest.noisy:
                raise RunError(
                    f"noise: '{id_}' is a compartment, or a reaction, rule or event changes it. "
                    "Put the noise on a constant parameter."
                )
            noise = request.block.noise[id_]
            if not noise.traits.exact and not hasattr(self.program.module, f"advance_{noise.process}"):
                raise RunError(
                    f"noise: this simulator was built by an earlier burstgen, without process {noise.process}. "
                    "Build the model again."
                )

    def _values(self, request: Request) -> Any:
        """The function through which the generated `initial` passes each state and parameter."""
        experiment = request.experiment
        means = {id_: noise.mean for id_, noise in request.block.noise.items() if noise.mean is not None}
        values: dict[str, Any] = {
            **self.program.manifest.spec.set,
            **request.block.set,
            **means,
            **experiment.set,
        }
        for vary in (request.block.vary, experiment.vary):
            values |= {id_: np.resize(v.values, self.cells) for id_, v in vary.items() if v.values}
        values |= request.set
        factors: dict[str, Any] = defaultdict(lambda: 1.0, experiment.scale)
        parts = defaultdict(list)
        if experiment.subpopulations:
            self.subpopulations = subpopulation_numbers(experiment, self.cells)
        for number, part in enumerate(experiment.subpopulations.values()):
            for id_, value in part.set.items():
                parts[id_].append((self.subpopulations == number, value))
            for id_, value in part.scale.items():
                factors[id_] = factors[id_] * np.where(self.subpopulations == number, value, 1.0)
        for source, vary in enumerate((experiment.vary, request.block.vary)):
            for id_, variation in vary.items():
                if variation.cv is None:
                    continue
                variance, key = np.log1p(variation.cv**2), [request.seed, zlib.crc32(id_.encode()), source]
                normal = np.random.default_rng(key[: 2 + source]).standard_normal(self.cells)
                factors[id_] = factors[id_] * np.exp(np.sqrt(variance) * normal - variance / 2)
        for id_ in (*values, *factors, *parts):
            self.check_id(id_, "set")

        def given(number: int, stated: Any) -> Any:
            id_ = self._settable[number]
            value = values.get(id_, stated)
            for members, replacement in parts.get(id_, ()):
                value = np.where(members, replacement, value)
            self.initial[id_] = np.float64(factors.get(id_, 1.0)) * value
            return self.initial[id_]

        return given

    def check_change(self, change: Change) -> None:
        where = f"the change at time {change.at:g}"
        for id_ in (*change.wash_out, *change.set, *change.scale, *change.add):
            self.check_id(id_, where)
            if id_ in self.program.manifest.compartments:
                raise RunError(
                    f"{where}: a protocol cannot resize compartment '{id_}'. Use an event in the model."
                )
        for value in (*change.set.values(), *change.add.values()):
            if isinstance(value, str) and value not in self.initial:
                known = suggest(value, self.initial)
                raise RunError(
                    f"{where}: '{value}' is neither a number nor a parameter with a value of its own. {known}"
                )

    def apply(self, change: Change, t: float) -> None:
        """Wash out, set, scale and add, in that order. A noisy parameter's mean and value both change."""

        def number(value: float | str) -> Any:
            return self.initial[value] if isinstance(value, str) else value

        edits = [(id_, 0.0, 0.0) for id_ in change.wash_out]
        edits += [(id_, 0.0, number(value)) for id_, value in change.set.items()]
        edits += [(id_, value, 0.0) for id_, value in change.scale.items()]
        edits += [(id_, 1.0, number(value)) for id_, value in change.add.items()]
        with np.errstate(all="ignore"):
            for id_, factor, term in edits:
                if id_ in self.program.parameter_row:
                    _edit(self.p, self.program.parameter_row[id_], factor, term)
                    if id_ in self.noisy and self.noise is not None:
                        _edit(self.noise, self.noisy.index(id_), factor, term)
                    self._update_constants()
                else:
                    state = self.program.state_index[id_]
                    as_amount = self.program.manifest.states[state].as_amount
                    size = self._value(self.program.species[id_].compartment, t) if as_amount else 1.0
                    _edit(self.y, state, factor, term * size)

    def _value(self, id_: str, t: float) -> Any:
        """A changing compartment's size."""
        if id_ in self.program.state_index:
            return self.y[self.program.state_index[id_]]
        p, names = list(self.p), self.program.manifest.quantities
        p[TIME_ROW] = np.float64(t)
        for noisy, value in zip(self.noisy, self.noise or (), strict=False):
            p[self.program.parameter_row[noisy]] = value
        quantities = [0.0] * len(names)
        self.program.module.clock(p)
        self.program.module.quantities(self.y, p, quantities)
        return quantities[names.index(id_)]


def _edit(rows: list[Any], row: int, factor: float, term: Any) -> None:
    rows[row] = factor * rows[row] + term if factor else np.float64(1) * term
