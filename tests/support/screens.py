"""A screen's result and its tables, put together by hand for the tests of what is said and shown of them."""

import numpy as np
import pandas as pd

from burstgen.analysis.checks.check import Check
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Measurement
from burstgen.analysis.results.screen import Finding, Kinetics, Reliability, Screen, Share

LIMITS = {"accounted": 0.5, "response": 0.5, "constants": 3, "remainder": 0.2, "average": 0.1, "distance": 2}


def checks(**values):
    """All pass, but for those given."""
    limits = LIMITS | {"classifier": 0.7, "noise": 3}
    values = {name: limit / 2 for name, limit in limits.items()} | {"noise": 400} | values
    return tuple(Check(name=name, value=values[name], limit=limit) for name, limit in limits.items())


def share(source, kind, size, group, named=False, cv=None, tau=None):
    bounds = {"cv_low": 0.8 * cv, "cv_high": 1.25 * cv} if cv else {}
    ends = {"share_low": 0.8 * size, "share_high": min(1.2 * size, 1)}
    return Share(
        source=source, kind=kind, share=size, group=group, named=named, cv=cv, tau=tau, **ends, **bounds
    )


def finding(parameter, kind, group, label="", probability=0.0):
    tau = 180.0 if kind == "fluctuating" else None
    rest = {"cv": 0.3, "tau": tau, "distance": None, "reactions": {}}
    return Finding(parameter=parameter, kind=kind, group=group, label=label, probability=probability, **rest)


def planted(**changes):
    rates = {
        "first": 0.75,
        "group_first": 0.875,
        "first_three": 1,
        "kind": 1,
        "unnamed": 0,
        "mean_group_size": 1.5,
    }
    unused = dict.fromkeys(["confident_right", "cv_factor", "tau_factor"]) | {
        "confident": 0,
        "temperature": 1,
    }
    return Reliability(**{"planted": 8, "claims": 9, "false_claims": 1} | rates | unused | changes)


def screened(problem=None, **changes):
    """By default of the model in `support.studies`: d fluctuates, and k acts as the brightness does."""
    observables = [one.observable for one in problem.fitted[0].signals] if problem else ["signal"]
    content = {
        "verdict": "explained",
        "checks": checks(),
        "budget": (
            share("d", "fluctuating", 0.55, 1, True, 0.3, 180),
            share("gain", "other", 0.25, 2, cv=0.15),
            share("background", "other", 0.12, 3, cv=0.05),
            share("measurement", "other", 0.06, 4),
            share("unexplained", "other", 0.02, 5),
        ),
        "population": Heterogeneity(measurements=dict.fromkeys(observables, Measurement())),
        "ranking": (
            finding("d", "fluctuating", 1, "decay", 0.9),
            finding("k", "stable", 2, "synthesis", 0.1),
            finding("d", "stable", 6, "decay"),
        ),
        "not_testable": (),
        "reliability": planted(),
        "distance": 1.0,
        "distance_limit": 2.0,
        "reporter_like": False,
        "spread": 0.3,
        "kinetics": Kinetics(
            refitted=False, constants={}, misfit=0, gain=1, offset=0, noise=0, shifts={}, steps={}
        ),
        "blocks": {},
        "cells": {one.name: len(one.signals[0].values) for one in problem.fitted}
        if problem
        else {"low": 300},
        "model": problem.simulator.name if problem else "toy",
        "model_hash": "0123",
        "observable": observables[0],
        "time_unit": problem.unit if problem else "min",
        "data_hash": "4567",
        "study": problem.study.model_dump(mode="json") if problem else {},
        "versions": {"burstgen": "9.8.7"},
    } | changes
    named = {(row.source, row.kind) for row in content["budget"] if row.named}
    sources = tuple(one for one in content["ranking"] if (one.parameter, one.kind) in named)
    return Screen(**content, sources=sources)


def tables_of(problem, course="d", stable="k"):
    """Those of simulated.csv, cells.csv and tracks.csv. A cell's misfit grows with its number."""
    random, parts = np.random.default_rng(0), []
    for recording in problem.fitted:
        for signal in recording.signals:
            rows, columns = np.nonzero(signal.seen)
            index = {"experiment": recording.name, "cell": rows.astype(str), "time": signal.times[columns]}
            parts.append(pd.DataFrame(index | {signal.observable: signal.values[rows, columns]}))
    tracks = pd.concat(parts).groupby(["experiment", "cell", "time"], sort=False).first().reset_index()
    simulated, observables = tracks.copy(), list(tracks.columns[3:])
    for name in observables:
        tracks[f"{name}_fitted"] = 0.95 * tracks[name]
        simulated[name] *= 1.1
    tracks[course], tracks[f"{course}_sd"] = 1 + 0.2 * np.sin(tracks["time"] / 100), 0.7
    cells = tracks.groupby(["experiment", "cell"], sort=False).size().rename("samples").reset_index()
    level = random.lognormal(0, 0.3, len(cells))
    cells.insert(2, "area", level**2)
    cells.insert(3, "fate", np.where(level > np.median(level), "died", "lived"))
    values = {stable: level, f"{stable}_sd": 0.1, "gain": 1 / level, "gain_sd": 0.1}
    return simulated, cells.assign(misfit=1 + np.arange(len(cells)) / 100, note="", **values), tracks
