"""The SBML Test Suite's time courses. Every one must pass.

Usage: python tests/conformance/semantic.py [--method theta] [--processes K] [CASE or TAG ...]
"""

import argparse
import collections
import functools
import multiprocessing
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from burstgen.base.errors import BurstgenError
from burstgen.codegen import build
from burstgen.runtime.output.results import variable_name
from support import SHARED

SUITE = SHARED / "data" / "sbml-suite"


def cases():
    """Each case's tags by its number."""
    index = pd.read_csv(SUITE / "index.csv", dtype=str).query("suite == 'semantic'")
    return {case: set(tags.split()) for case, tags in zip(index["case"], index["tags"], strict=True)}


def files(case):
    return sorted((SUITE / "semantic" / case).glob(f"{case}-sbml-*.xml"))


def read_settings(path):
    lines = (line.partition(":") for line in path.read_text().splitlines())
    return {key.strip(): value.strip() for key, _, value in lines}


def build_case(model):
    """One case imports a file under a name without its level, which the suite does not have. Supply it."""
    imported = list(model.parent.glob("enzyme_model-l3v1.xml"))
    if not imported:
        return build(model)
    with tempfile.TemporaryDirectory() as folder:
        for path in model.parent.glob("*.xml"):
            shutil.copyfile(path, Path(folder) / path.name)
        shutil.copyfile(imported[0], Path(folder) / "enzyme_model.xml")
        return build(Path(folder) / model.name)


def excess(model, **options):
    """The largest error in units of the case's tolerance."""
    case = model.parent.name
    settings = read_settings(model.with_name(f"{case}-settings.txt"))
    variables, amounts, concentrations = (
        settings[key].replace(",", " ").split() for key in ("variables", "amount", "concentration")
    )
    simulator = build_case(model)
    species = simulator._program.species
    forms = {id_: f"amount({id_})" for id_ in amounts} | {
        id_: f"concentration({id_})" for id_ in concentrations
    }
    names = [forms[id_] if id_ in forms and id_ in species else id_ for id_ in variables]
    duration, steps = float(settings["duration"]), int(settings["steps"])
    assert float(settings["start"]) == 0
    if options.get("method") == "theta":
        options["step"] = duration / 20_000
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        run = simulator.run(
            until=duration, every=duration / steps, record=names, seed=1, threads=1, **options
        )
    expected = pd.read_csv(model.with_name(f"{case}-results.csv"), skipinitialspace=True).to_numpy(float)[
        :, 1:
    ]
    got = np.stack([run[variable_name(name)].values[0] for name in names], axis=1)
    with np.errstate(all="ignore"):
        errors = abs(got - expected) / (
            float(settings["absolute"]) + float(settings["relative"]) * abs(expected)
        )
    same = (got == expected) | (np.isnan(got) & np.isnan(expected))
    return np.where(same, 0.0, np.where(np.isnan(errors), np.inf, errors)).max()


def verdict(model, **options):
    try:
        worst = excess(model, **options)
    except BurstgenError as error:
        return model, "refused", str(error)
    except Exception as error:
        return model, "crashed", repr(error)[:300]
    return model, "passed" if worst <= 1 else "wrong", f"{worst:.3g} tolerances"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="*")
    parser.add_argument("--method", default="adaptive")
    parser.add_argument("--processes", type=int)
    arguments = parser.parse_args()
    wanted = set(arguments.case)
    chosen = [case for case, tags in cases().items() if not wanted or case in wanted or tags & wanted]
    items = [model for case in chosen for model in files(case)]
    outcomes = collections.defaultdict(set)
    with multiprocessing.get_context("spawn").Pool(arguments.processes, maxtasksperchild=30) as pool:
        for model, outcome, detail in pool.imap(
            functools.partial(verdict, method=arguments.method), items, 10
        ):
            outcomes[model.parent.name].add(outcome)
            if outcome != "passed":
                print(model.name, outcome, detail, flush=True)
    counts = collections.Counter(" and ".join(sorted(found)) for found in outcomes.values())
    print(f"{len(chosen)} cases in {len(items)} files: {dict(counts)}")
    return int(set(counts) != {"passed"})


if __name__ == "__main__":
    sys.exit(main())
