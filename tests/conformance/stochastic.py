"""The SBML Test Suite's stochastic cases, in each of their SBML levels.

Usage: python tests/conformance/stochastic.py [--method ssa] [--runs N] [--seed S] [--threads K] [CASE ...]

A correct simulator leaves the suite's range for the mean at 0.27 % of all points, and since a run's times are
correlated it does so in clusters, so no count of strays can judge a case. Instead, a case with strays is
run again from new seeds, and is wrong if the same statistic strays to the same side in all of three runs. By
chance that has a probability of 2 × 0.00135³ a point, below 1e-4 for the whole suite. A bias of five standard
errors at a single point is found nine times in ten.

The suite's statistic of the variance has a standard deviation of √((kurtosis - 1) / 2), not 1. For a verdict
its range is never narrower than three of those. The strays that are printed are by the suite's own ranges.
"""

import argparse
import ast
import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from conformance.semantic import SUITE, read_settings

from burstgen.codegen import build
from burstgen.runtime.output.results import variable_name

REPEATS = 3


def files(case="*"):
    return sorted((SUITE / "stochastic").glob(f"{case}/*-sbml-*.xml"))


def sides(statistic, limits):
    """-1 below the range, 1 above it or for NaN, and else 0."""
    return np.where(statistic < limits[0], -1, np.where(statistic <= limits[1], 0, 1))


def strays(model, runs, seed, method="ssa", **options):
    """To which side each (statistic, time, variable) strays: by the suite's ranges, and for the verdict."""
    case = model.parent.name
    settings = read_settings(model.with_name(f"{case}-settings.txt"))
    variables, amounts = (settings[key].replace(",", " ").split() for key in ("variables", "amount"))
    names = [f"amount({id_})" if id_ in amounts else id_ for id_ in variables]
    times = float(settings["start"]) + np.linspace(0, float(settings["duration"]), int(settings["steps"]) + 1)
    run = build(model).run(runs, times=times, record=names, seed=seed, method=method, **options)
    values = np.stack([run[variable_name(name)].values for name in names], axis=-1)
    expected = pd.read_csv(model.with_name(f"{case}-results.csv"), skipinitialspace=True)
    mean, sd = (expected[[f"{id_}-{what}" for id_ in variables]].to_numpy(float) for what in ("mean", "sd"))
    certain = np.where(np.isclose(values, mean).all(axis=0), 0.0, np.inf)
    with np.errstate(all="ignore"):
        z = np.where(sd > 0, np.sqrt(runs) * (values.mean(axis=0) - mean) / sd, certain)
        y = np.where(sd > 0, np.sqrt(runs / 2) * (values.var(axis=0, ddof=1) / sd**2 - 1), certain)
        squares = (values - values.mean(axis=0)) ** 2
        spread = np.nan_to_num(squares.std(axis=0) / squares.mean(axis=0) / np.sqrt(2))
    for_mean, for_sd = (ast.literal_eval(settings[key]) for key in ("meanRange", "sdRange"))
    widened = np.minimum(for_sd[0], -3 * spread), np.maximum(for_sd[1], 3 * spread)
    return tuple(np.stack([sides(z, for_mean), sides(y, limits)]) for limits in (for_sd, widened))


def judge(model, runs=10_000, seed=1, **options):
    """The first run's strays, and how many points strayed alike in every repeat."""
    seeds = np.random.SeedSequence([seed, *model.name.encode()]).generate_state(REPEATS).tolist()
    first, lasting = strays(model, runs, seeds[0], **options)
    for other in seeds[1:]:
        if lasting.any():
            lasting = lasting * (lasting == strays(model, runs, other, **options)[1])
    return first, np.count_nonzero(lasting)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case", nargs="*")
    parser.add_argument("--method", default="ssa")
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int)
    options = vars(parser.parse_args())
    models = [model for case in options.pop("case") or ["*"] for model in files(case)]
    if not models:
        parser.error(f"no such cases under {SUITE}; set BURSTGEN_SHARED")
    wrong, points, astray = 0, 0, np.zeros(2, dtype=int)
    for model in models:
        first, lasting = judge(model, **options)
        counts = np.count_nonzero(first, axis=(1, 2))
        wrong, points, astray = wrong + (lasting > 0), points + first[0].size, astray + counts
        verdict = f"WRONG at {lasting} points" if lasting else "passed"
        print(f"{model.name}: {verdict}; {counts[0]} means and {counts[1]} variances strayed", flush=True)
    print(
        f"{len(models) - wrong} of {len(models)} files passed. Of {points} points, {astray[0]} means strayed "
        f"({astray[0] / points:.2%}; chance gives 0.27%) and {astray[1]} variances."
    )
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
