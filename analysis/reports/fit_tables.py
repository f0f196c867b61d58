"""The tables of a fit and of a comparison, as the commands print them and the reports show them."""

from collections.abc import Sequence

import pandas as pd

from burstgen.analysis.checks.sampling_error import Verdict
from burstgen.analysis.reports.wording.quantities import duration, with_name
from burstgen.analysis.reports.wording.verdict import FEATURE_NAMES
from burstgen.analysis.results.assessment import Assessment, Scores
from burstgen.analysis.results.fit import Estimate, Fit
from burstgen.analysis.results.provenance import Provenance


def label(scores: Scores) -> str:
    marked = scores.held_out and not scores.experiment.endswith("(held out)")
    return f"{scores.name} (held out)" if marked else scores.name


def _quantity(value: float, unit: str | None) -> str:
    return f"{value:.4g} {unit or ''}".strip()


def sources_table(assessed: Assessment, provenance: Provenance) -> pd.DataFrame:
    """A row for each parameter that differs between cells, by the model's own name and in its unit."""
    rows = []
    for source in assessed.sources:
        name, unit = provenance.labels.get(source.id, ("", ""))
        rows.append(
            {
                "parameter": with_name(source.id, name),
                "kind": f"fluctuating ({source.process})" if source.process else "stable",
                "mean": _quantity(source.mean, unit),
                "in the model": _quantity(source.model_value, unit),
                "cv": "-" if source.cv is None else f"{source.cv:.3g}",
                "tau": "-" if source.tau is None else duration(source.tau, provenance.time_unit, 3),
            }
        )
    return pd.DataFrame(rows)


def _unit(estimate: Estimate, provenance: Provenance) -> str:
    id_, _, key = estimate.name.rpartition(".")
    if estimate.name in provenance.labels or key == "mean":
        return provenance.labels.get(estimate.name, provenance.labels.get(id_, ("", "")))[1]
    time = provenance.time_unit
    return (
        {"tau": time, "shift": time, "theta": f"1/{time}", "rate": f"1/{time}"}.get(key, "") if time else ""
    )


def estimates_table(fit: Fit) -> pd.DataFrame:
    """The fitted values as a spec file states them."""
    rows = {}
    for estimate in fit.estimates:
        value = _quantity(estimate.value, _unit(estimate, fit.provenance))
        row = {
            "value": f"{value}{' (on a bound)' if estimate.on_bound else ''}",
            "bounds": f"{estimate.low:.3g} to {estimate.high:.3g}",
        }
        if len(fit.start_totals) > 1:
            row["starts"] = f"{min(estimate.starts):.3g} to {max(estimate.starts):.3g}"
            row["determined"] = {True: "yes", False: "no", None: "unknown"}[estimate.determined]
        if name := fit.provenance.labels.get(estimate.name, ("", ""))[0]:
            row["value"] += f", {name}"
        rows[estimate.name] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def _in_words(verdict: Verdict) -> str:
    return (
        "within sampling error"
        if verdict.adequate
        else f"off: {FEATURE_NAMES[verdict.off[0]]}"
        if verdict.off
        else "off"
    )


def _verdict_row(total: float, error: float, verdict: Verdict | None) -> dict[str, str]:
    row = {"score": f"{total:.3f} +/- {error:.3f}"}
    if verdict:
        row["yardstick"] = f"{verdict.total.typical:.2f} (to {verdict.total.limit:.2f})"
        row["replicates"] = "-" if verdict.replicates is None else f"{verdict.replicates:.2f}"
        row["verdict"] = _in_words(verdict)
    return row


def _verdicts(rows: dict[str, dict[str, str]]) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(rows, orient="index").fillna("-")
    return table.loc[:, (table != "-").any()]


def experiments_table(assessed: Assessment) -> pd.DataFrame:
    return _verdicts({label(one): _verdict_row(one.total, one.error, one.verdict) for one in assessed.scores})


def rivals_table(
    blocks: Sequence[Assessment], rivals: Sequence[Assessment], fits: Sequence[Fit] = ()
) -> pd.DataFrame:
    """Blocks beside their rivals, which stand in brackets; lowest score first. `fits` add their starting values."""
    named = {one.name: one for one in blocks} | {f"({one.name})": one for one in rivals}
    named |= {f"({fit.name} at {one.name})": one for fit in fits for one in fit.rivals if one not in rivals}
    ordered = sorted(named.items(), key=lambda entry: entry[1].total)
    return _verdicts({name: _verdict_row(one.total, one.error, one.verdict) for name, one in ordered})


def features_table(verdict: Verdict) -> pd.DataFrame:
    rows = {
        FEATURE_NAMES[name]: {
            "score": part.score,
            "yardstick": part.typical,
            "limit": part.limit,
            "off": part.off,
        }
        for name, part in verdict.features.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("feature")
