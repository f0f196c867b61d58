"""The numbers of a population that are fitted, each with the way to change it."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from burstgen.analysis.forward.heterogeneity import Correlation, Heterogeneity
from burstgen.analysis.inference.budget.setting import Setting, screened
from burstgen.analysis.inference.budget.stretches import SignalStretches, root_mean_square
from burstgen.analysis.inference.budget.terms import Term, cv_of, replaced, size_of, terms_of
from burstgen.analysis.study.recording import Recording

_USUAL_BACKGROUND, _LARGEST_BACKGROUND, _USUAL_UNEXPLAINED = 0.08, 0.4, 0.03
_NUDGE = 0.1
"""Of the measured variance."""


class Unknown(NamedTuple):
    row: str
    """Of the budget; or else what it is."""
    value: float
    """Of one that is bounded, above its bound. Of one with a normal prior, from the prior's centre."""
    ends: tuple[float, float]
    """Between which its slope is taken: close to the value, or if simulated far apart, against their noise."""
    put: Callable[[Heterogeneity, float], Heterogeneity]
    simulated: bool = False
    """Whether a change needs new simulations."""
    term: Term | None = None
    reach: tuple[float, float] = (0.0, math.inf)
    """Between which values its slope is believed."""
    cost: float = 0.0
    """The rate of its exponential prior."""


def _exact(
    row: str,
    value: float,
    nudge: float,
    put: Callable[..., Heterogeneity],
    reach: tuple[float, float] = (0.0, math.inf),
) -> Unknown:
    """One of the measurement, whose slope has no simulation's noise."""
    return Unknown(row, value, (value, value + nudge), put, reach=reach)


def box_of(unknowns: Sequence[Unknown], trust: float = 1.0) -> np.ndarray:
    """(low, high or cost, unknown). Of a simulated one, only the share `trust` of its reach is allowed."""
    values, shares = np.array([(one.value, trust if one.simulated else 1.0) for one in unknowns]).T
    bounds = (values + shares * (np.transpose([one.reach for one in unknowns]) - values)).clip(0)
    return np.vstack([bounds, [one.cost for one in unknowns]])


def moved(population: Heterogeneity, unknowns: Sequence[Unknown], values: np.ndarray) -> Heterogeneity:
    for one, value in zip(unknowns, values, strict=True):
        population = one.put(population, float(value))
    return population


def always(setting: Setting, population: Heterogeneity) -> list[Unknown]:
    return [*variances(setting, population), *readings(setting, population), *bleaching(setting, population)]


def variances(setting: Setting, population: Heterogeneity) -> Iterator[Unknown]:
    """Of the rows that take part without evidence."""
    if setting.allows("background"):
        size = size_of(population.background)
        yield Unknown(
            "background",
            size,
            (size / 2, 2 * size + size_of(0.03)),
            lambda one, size: one.but(background=cv_of(size)),
            simulated=True,
            cost=(population.background > _USUAL_BACKGROUND) / size_of(_USUAL_BACKGROUND),
            reach=(
                max(size / 3 - size_of(0.02), 0),
                min(3 * size + size_of(0.03), size_of(_LARGEST_BACKGROUND)),
            ),
        )
    if setting.allows("gain") and len(population.measurements) > 1:
        shared = population.shared_gain_cv**2
        yield _exact(
            "gain",
            shared,
            0.01 + 0.2 * shared,
            lambda one, v: one.but(shared_gain_cv=v**0.5),
            (0, 2 * shared + 0.25),
        )
    for k, observable in enumerate(population.measurements):
        yield from _of_measurement(setting, population, observable, setting.panels[0].parts[k])


def _of_measurement(
    setting: Setting, population: Heterogeneity, observable: str, part: SignalStretches
) -> Iterator[Unknown]:
    own, spread = population.measurements[observable], part.typical_spread
    signal = root_mean_square(part.mean - own.offset) + spread

    def squared(row: str, field: str, nudge: float) -> Unknown:
        return _exact(
            row, getattr(own, field) ** 2, nudge, lambda one, v: one.measuring(observable, **{field: v**0.5})
        )

    def entry(field: str, place: int, make: Callable[[float], object]) -> Callable[..., Heterogeneity]:
        def put(one: Heterogeneity, value: float) -> Heterogeneity:
            entries = list(getattr(one.measurements[observable], field))
            entries[place] = make(value)
            return one.measuring(observable, **{field: tuple(entries)})

        return put

    if setting.allows("gain"):
        gain = squared("gain", "gain_cv", _NUDGE * (spread / signal) ** 2 + 0.2 * own.gain_cv**2)
        yield gain._replace(reach=(0.0, 2 * gain.value + 0.25))
    if setting.allows("offset"):
        yield squared("offset", "offset_sd", _NUDGE / 50 * spread**2 + own.offset_sd**2 / 2)
    if part.signal.control is not None:
        yield squared("measurement", "control", _NUDGE)
    stated = screened(setting.problem.reporter_of(observable)).known[2] is not None
    for power in range(stated, 3):
        yield _exact(
            "measurement", own.noise[power], 1e-6 * spread**2 / signal**power, entry("noise", power, float)
        )
    for place, drift in enumerate(own.unexplained):
        put = entry("unexplained", place, lambda v, drift=drift: drift._replace(sd=v**0.5))  # type: ignore[misc]
        unit = drift._replace(sd=1.0).covariance(part.centres, part.mean - own.offset).diagonal()
        whole = spread**2 / (np.mean(unit) + (spread**2 if drift.follows == "signal" else 1e-300))
        yield _exact("unexplained", drift.sd**2, _NUDGE / 50 * whole + drift.sd**2 / 2, put)._replace(
            cost=1 / (_USUAL_UNEXPLAINED * whole)
        )


def of_term(setting: Setting, term: Term) -> list[Unknown]:
    """Its size, and if it fluctuates the logarithm of its correlation time."""

    def changed(population: Heterogeneity, change: Callable[[Term], Term]) -> Heterogeneity:
        (own,) = (one for one in terms_of(population) if one.candidate == term.candidate)
        return replaced(population, own.candidate, change(own))

    def put_size(population: Heterogeneity, size: float) -> Heterogeneity:
        return changed(population, lambda own: own._replace(size=size))

    def put_tau(population: Heterogeneity, value: float) -> Heterogeneity:
        return changed(population, lambda own: own._replace(tau=(term.tau or 0.0) * math.exp(value - 2)))

    found = [
        Unknown(
            "size",
            term.size,
            (term.size / 2, term.sized(1.7 * term.size).size),
            put_size,
            True,
            term,
            (term.size / 4, term.sized(4 * term.size).size),
        )
    ]
    if term.tau:
        low, high = 2 + np.log(np.divide(setting.tau_range, term.tau)).clip([-1, 0], [0, 1])
        found.append(Unknown("tau", 2.0, (1.6, 2.4), put_tau, True, term, (low, high)))
    return found


def constants(
    setting: Setting, population: Heterogeneity, published: Mapping[str, float]
) -> Iterator[Unknown]:
    """The logarithms of their factors on the published values."""
    study = setting.problem.study
    for id_, value in published.items():
        reach = math.log(study.average.limit)
        low, high = (
            sorted(np.log(np.divide(study.bounds[id_], value))) if id_ in study.bounds else (-reach, reach)
        )

        def put(one: Heterogeneity, log: float, id_: str = id_, limits: tuple = (low, high)) -> Heterogeneity:
            return one.but(constants=one.constants | {id_: published[id_] * math.exp(np.clip(log, *limits))})

        now = math.log(population.constants.get(id_, value) / value)
        yield Unknown(id_, now, (now, now + (0.04 if now < (low + high) / 2 else -0.04)), put, simulated=True)


def readings(setting: Setting, population: Heterogeneity) -> Iterator[Unknown]:
    """The gains, offsets and shifts that the study leaves open. Each counts as 1 where it is."""
    for k, (observable, own) in enumerate(population.measurements.items()):
        gain, offset, _ = screened(setting.problem.reporter_of(observable)).known
        parts = [panel.parts[k] for panel in setting.panels]
        unit = 30 * max(abs(part.mean - own.offset).max() + part.response for part in parts)

        def put_gain(
            one: Heterogeneity, v: float, name: str = observable, was: float = own.gain
        ) -> Heterogeneity:
            return one.measuring(name, gain=was * v)

        def put_offset(
            one: Heterogeneity, v: float, name: str = observable, unit: float = unit
        ) -> Heterogeneity:
            return one.measuring(name, offset=population.measurements[name].offset + (v - 1) * unit)

        yield from [_exact("scale", 1.0, 1e-4, put_gain, reach=(0.5, 2.0))] * (gain is None)
        yield from [_exact("level", 1.0, 1e-4, put_offset)] * (offset is None)
    for recording in setting.problem.fitted:
        if recording.shift is None:

            def put_shift(one: Heterogeneity, v: float, own: Recording = recording) -> Heterogeneity:
                shift = population.shifts[own.name] + (v - 1) * setting.duration
                return one.but(
                    shifts=one.shifts | {own.name: float(np.clip(shift, *setting.problem.shift_bounds(own)))}
                )

            yield Unknown("shift", 1.0, (0.997, 1.003), put_shift, simulated=True, reach=(0.97, 1.03))


def bleaching(setting: Setting, population: Heterogeneity) -> Iterator[Unknown]:
    for observable, own in population.measurements.items():

        def put(one: Heterogeneity, rate: float, name: str = observable) -> Heterogeneity:
            return one.measuring(name, bleaching=rate)

        yield _exact(
            "bleaching",
            own.bleaching,
            -1e-3 / setting.duration,
            put,
            reach=(0, own.bleaching + 0.5 / setting.duration),
        )


def correlations(setting: Setting, population: Heterogeneity) -> Iterator[Unknown]:
    stable = [one.parameter for one in population.sources if one.tau is None]
    known = {frozenset(one[:2]): one.value for one in population.correlations}
    for pair in itertools.combinations([id_ for id_ in stable if id_ in setting.bench.pathway.values], 2):

        def put(one: Heterogeneity, value: float, pair: tuple[str, str] = pair) -> Heterogeneity:
            others = tuple(own for own in one.correlations if set(own[:2]) != set(pair))
            present = set(pair) <= {own.parameter for own in one.sources if own.tau is None}
            own = Correlation(*pair, float(np.clip(value, -0.95, 0.95)))
            return one.but(correlations=(*others, own) if present and value else others)

        now = known.get(frozenset(pair), 0.0)
        yield Unknown("correlation", now, (max(now - 0.3, -0.95), min(now + 0.3, 0.95)), put, simulated=True)
