"""Small models written in YAML."""

import functools
import json
import re
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

from burstgen.codegen import build, export_sbml
from burstgen.codegen.plan import elimination


@functools.cache
def simulator(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.yaml"
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return build(path)


def unfused(text):
    """As a model that is too large for its LU to be written out, and so for a fused step."""
    with mock.patch.object(elimination, "_MOST_UNROLLED", -1):
        built = simulator(text + "    description: with a looped LU\n")
    assert not built._program.manifest.pattern.unrolled
    return built


def counts(run):
    return json.loads(run.attrs["counts"])


def noise(parameter, process="cir", **values):
    return {"noise": {parameter: {"process": process, **values}}}


DRIVEN = """
    species: {X: 1, Y: 0}
    parameters: {k: 0.812, d: 0.5}
    reactions:
      make: {equation: -> X, rate: k}
      pair: {equation: 2 X -> Y, rate: k * X^2}
      lose: {equation: Y ->, mass_action: d}
    time: {until: 16, every: 1, step: 0.25}
    blocks:
      noisy: {noise: {k: {sigma: 0.094, theta: 0.05}}}
"""

DECAY = """
    species: {A: 1, B: 0}
    parameters: {k: 0.3, feed: 0}
    reactions:
      decay: {equation: A -> B, mass_action: k}
      supply: {equation: -> A, rate: feed}
    time: {until: 10, every: 1}
    blocks:
      noisy: {noise: {k: {sigma: 0.1, theta: 0.5}}}
"""

POOL = """
    species: {L: 1, R: 2, C: 0, P: 0}
    parameters: {on: 1, off: 0.5, uptake: 0.2, supply: 0}
    reactions:
      bind: {equation: L + R <-> C, mass_action: [on, off]}
      take: {equation: C -> R + P, mass_action: uptake}
      feed: {equation: -> L, rate: supply}
    shared: [L]
    time: {until: 10, every: 0.5, step: 0.05}
    blocks:
      noisy: {noise: {uptake: {sigma: 0.2, theta: 0.5}}}
"""


@functools.cache
def with_fast_reactions(text, *fast):
    """Only SBML up to Level 3 Version 1 can mark a reaction as fast."""
    with tempfile.TemporaryDirectory() as folder:
        model, sbml = Path(folder) / "slow.yaml", Path(folder) / "fast.xml"
        model.write_text(textwrap.dedent(text), encoding="utf-8")
        export_sbml(model, sbml)
        written = (
            sbml.read_text("utf-8").replace("version2", "version1").replace('version="2"', 'version="1"')
        )
        marked = re.sub(
            r'<reaction id="(\w+)"', lambda m: f'{m[0]} fast="{str(m[1] in fast).lower()}"', written
        )
        sbml.write_text(marked, encoding="utf-8")
        return build(sbml)
