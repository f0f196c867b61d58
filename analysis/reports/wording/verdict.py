"""A score beside its yardstick, in words."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from burstgen.analysis.checks.sampling_error import Measure, Verdict

_FEW_CELLS = 30
FEATURE_NAMES = {
    "population_mean": "the mean response",
    "population_std": "the spread between cells",
    "count": "the number of bursts",
    "height": "the height of bursts",
    "duration": "the duration of bursts",
    "increments": "the change of single cells over time",
    "failed": "the share of simulated cells that failed",
}


def verdict_text(verdict: "Verdict", subject: str) -> str:
    total = verdict.total
    sentences = [
        f"{subject} is {'' if verdict.adequate else 'not '}within the sampling error of the data.",
        f"It scores {total.score:.3g}, where two samples of the measured cells score {total.typical:.3g} "
        f"against each other, and rarely more than {total.limit:.3g}.",
    ]
    if verdict.replicates is not None:
        sentences.append(f"Replicates score {verdict.replicates:.3g} against each other.")
    if verdict.off:
        phrases = ", ".join(_phrase(name, verdict.features[name]) for name in verdict.off)
        sentences.append(f"What is off{', the worst first' * (len(verdict.off) > 1)}: {phrases}.")
    elif total.off:
        sentences.append("No single feature stands out.")
    elif verdict.cells < _FEW_CELLS:
        sentences.append(f"With only {verdict.cells} measured cells, that is a weak test.")
    return " ".join(sentences)


def _phrase(name: str, part: "Measure") -> str:
    if part.ratio is None or 0.9 < part.ratio < 1.1:
        return FEATURE_NAMES[name]
    size = f"{part.ratio:.0%} of the" if part.ratio < 2 else f"{part.ratio:.2g} times the"
    return f"{FEATURE_NAMES[name]} ({size} measured)"
