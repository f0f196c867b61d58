"""What a screen assumed, and how it was done, as a paragraph for a paper."""

from collections.abc import Sequence

from burstgen.analysis.reports.wording.budget import OTHERS
from burstgen.analysis.reports.wording.cautions import listing
from burstgen.analysis.reports.wording.quantities import counted
from burstgen.analysis.results.screen import Screen
from burstgen.analysis.study.keys import FIT, OTHER_SOURCES


def _all_of(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _allowed(result: Screen) -> Sequence[str]:
    given = result.study.get("other_sources")
    return OTHER_SOURCES if given is None else given


def _tried(result: Screen) -> str:
    stable, fluctuating = (
        sum(one.kind == kind for one in result.ranking) for kind in ("stable", "fluctuating")
    )
    ids = len({one.parameter for one in result.ranking})
    return f"{ids} of the model's constants and initial amounts ({stable} as stable, {fluctuating} as fluctuating)"


def _of_the_reporter(result: Screen) -> list[str]:
    """What was fitted of any."""
    given = result.study.get("reporter") or {"gain": FIT, "offset": FIT}
    reporters = [one for one in given.values() if isinstance(one, dict)] or [given]
    parts = [name for name in ("gain", "offset") if any(one.get(name) == FIT for one in reporters)]
    return [f"the reporter's {' and '.join(parts)}"] if parts else []


def assumptions(result: Screen) -> list[str]:
    """What the answer rests on."""
    allowed, chosen = _allowed(result), result.study.get("candidates")
    texts = [
        f"That the model '{result.model}' is right. The screen chooses among its steps. If the cells differ in a step "
        "that the model lacks, its share goes to the step that acts most like it, or stays unexplained.",
        f"That the source is among the candidates. The screen tried {_tried(result)}"
        f"{', as the study chose them. No other can be named' if chosen else ''}.",
        "That a constant is log-normal among the cells, and either stays as it is in each (stable) or wanders "
        "about its mean (fluctuating); and that the cells are independent of each other.",
    ]
    if left_out := [OTHERS[name] for name in OTHER_SOURCES if name not in allowed]:
        texts.append(
            f"That these play no part, since the study's other_sources leaves them out: {_all_of(left_out)}. "
            "If one does, a step may be named in its place."
        )
    return texts


def methods(result: Screen, observables: Sequence[str], *, single_cells: bool) -> str:
    """It tells only of what took part. `single_cells` is whether each cell's values were inferred."""
    allowed, population = _allowed(result), result.population
    fitted = ["the model's constants"] * result.kinetics.refitted + _of_the_reporter(result)
    if population and population.shifts:
        fitted.append("the time of the stimulus")
    fitted += [
        words
        for name, words in (
            ("background", "a log-normal background of differences in all constants"),
            ("gain", "each cell's brightness"),
            ("offset", "each cell's baseline"),
        )
        if name in allowed
    ]
    if population and any(one.bleaching > 0 for one in population.measurements.values()):
        fitted.append("exponential bleaching")
    if population and population.correlations:
        fitted.append("correlations between stable sources")
    fitted += ["measurement noise", "a flexible unexplained part"]
    entered = [
        OTHERS[row.source]
        for row in result.budget
        if row.kind == "other" and row.source in ("onset", "non_responders", "molecules")
    ]
    where = f" in {len(result.cells)} experiments" if len(result.cells) > 1 else ""
    sentences = [
        f"Cell-to-cell differences in {listing(observables)} ({counted(sum(result.cells.values()), 'cell')}{where}) "
        f"were analysed with burstgen {result.versions['burstgen']} and the model '{result.model}'.",
        "Each track was reduced to its means over up to 32 stretches of time. Their mean, their covariance and a few "
        "features of their distribution were fitted by the simulated method of moments, estimating together "
        f"{_all_of(fitted)}.",
        f"The candidate sources comprised {_tried(result)}.",
        "Each was simulated"
        + " on top of the background" * ("background" in allowed)
        + ", as log-normal differences between cells or as a log-normal or CIR process within each, and "
        "entered the population on its Bayes factor" + (f", as did {_all_of(entered)}." if entered else "."),
        "A source's share is the variance between cells that it makes by itself, summed over times and experiments, "
        "relative to the sum over all sources"
        + ", with each observable counting equally" * (len(observables) > 1)
        + "; intervals are of 90 %.",
    ]
    if any(check.name == "classifier" for check in result.checks):
        sentences.append(
            "The fitted population was checked by its misfit, and by how often a random forest told its tracks "
            "from the measured ones."
        )
    if single_cells:
        sentences.append(
            "Each cell's own values were inferred from the nearest simulated cells of that population, by approximate "
            "Bayesian computation with a local linear regression (Beaumont et al. 2002)."
        )
    if found := result.reliability:
        sentences.append(
            f"The error rate was assessed by repeating the analysis on {counted(found.planted, 'simulated recording')} "
            "with known sources."
        )
    return " ".join([*sentences, f"The random seed was {result.study.get('seed', 0)}."])
