"""Correlated stable differences, from the spec to the cells."""

import zlib

import numpy as np
import pytest

from burstgen.base.correlations import correlated
from burstgen.base.errors import BurstgenError
from burstgen.base.spec import Block
from burstgen.base.yaml_files import read_record
from burstgen.codegen import build, export_sbml

MODEL = """
species: {x: 1}
parameters: {a: 1, b: 2, c: 3}
rate_rules: {x: a - (b + c) * x}
time: {until: 1, every: 1}
blocks:
  linked: &linked
    vary: {a: {cv: 0.8, correlation: {b: 0.7}}, b: {cv: 0.2}, c: {cv: 0.4}, x: {cv: 0.3, correlation: {b: -0.5}}}
experiments:
  linked: *linked
"""
IDS = ["a", "b", "c", "x"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    (path := tmp_path_factory.mktemp("linked") / "linked.yaml").write_text(MODEL)
    return path


def drawn(simulator, cells, **options):
    run = simulator.run(cells, times=[0], record=IDS, seed=3, **options)
    return np.array([run[id_].values[:, 0] for id_ in IDS])


@pytest.mark.parametrize("place", ["block", "experiment"])
def test_cells_have_the_stated_correlations_and_keep_their_means_and_cvs(path, place):
    values, error = drawn(build(path), 20_000, **{place: "linked"}), 4 / np.sqrt(20_000)
    expected = [[1, 0.7, 0, 0], [0.7, 1, 0, -0.5], [0, 0, 1, 0], [0, -0.5, 0, 1]]
    np.testing.assert_allclose(np.corrcoef(np.log(values)), expected, atol=error)
    np.testing.assert_allclose(values.mean(axis=1), [1, 2, 3, 1], rtol=error)
    np.testing.assert_allclose(
        np.log(values).std(axis=1), np.log1p(np.square([0.8, 0.2, 0.4, 0.3])) ** 0.5, rtol=error
    )


def test_a_cells_values_follow_from_the_seed_and_its_number_alone(path, tmp_path):
    simulator = build(path)
    values = drawn(simulator, 101, block="linked", threads=2)
    backwards = {"vary": dict(reversed(simulator.spec.blocks["linked"].vary.items()))}
    np.testing.assert_array_equal(drawn(simulator, 7, block=backwards, threads=1), values[:, :7])
    export_sbml(path, tmp_path / "linked.xml")
    assert build(tmp_path / "linked.xml").spec.blocks == simulator.spec.blocks
    # Released seeds give an id without correlations these very numbers.
    normal, variance = np.random.default_rng([3, zlib.crc32(b"c"), 1]).standard_normal(101), np.log1p(0.4**2)
    np.testing.assert_array_equal(values[2], 3 * np.exp(np.sqrt(variance) * normal - variance / 2))


def test_a_kept_run_goes_on_with_the_same_cells(path):
    simulator = build(path)
    first = simulator.run(5, block="linked", record=IDS, seed=3, keep_state=True)
    second = simulator.run(after=first, block="linked", until=2)
    np.testing.assert_array_equal(second["b"][:, -1], first["b"][:, 0])


@pytest.mark.parametrize("seed", range(10))
def test_any_matrix_is_met_exactly_also_a_singular_one(seed):
    random, ids = np.random.default_rng(seed), list("pqrstu")
    matrix = np.corrcoef(random.normal(size=(6, 2 + seed))).clip(-1, 1)
    stated = {id_: dict(zip(ids[:k], matrix[k], strict=False)) for k, id_ in enumerate(ids)}
    root = np.array(list(correlated(dict(zip(ids, np.eye(6), strict=True)), stated).values()))
    np.testing.assert_allclose(root @ root.T, matrix, atol=1e-11)


def test_a_block_without_correlations_is_stored_as_releases_stored_it():
    assert Block(vary={"a": {"cv": 0.1}}).model_dump()["vary"] == {"a": {"cv": 0.1, "values": None}}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            "{cv: 1, correlation: {b: 0.9, c: 0.9}}",
            "block.yaml:1.*between a, b, c.*not positive semi-definite",
        ),
        ("{cv: 1, correlation: {b: 1.1}}", "less than or equal to 1"),
        ("{cv: 1, correlation: {b: .nan}}", "correlation.b"),
        ("{cv: 1, correlation: {a: 0.5}}", "with itself"),
        ("{cv: 1, correlation: {B: 0.5}}", "Did you mean 'b'"),
        ("{cv: 1, correlation: {listed: 0.5}}", "'listed', which has no cv"),
        ("{values: [1], correlation: {b: 0.5}}", "needs a 'cv'"),
        ("{cv: 1, correlation: {d: 0.2}}", "both 0.2 and 0"),
    ],
)
def test_mistakes_are_named(tmp_path, entry, message):
    others = "b: {cv: 1}, c: {cv: 1}, d: {cv: 1, correlation: {a: 0}}, listed: {values: [1]}"
    (tmp_path / "block.yaml").write_text(f"vary: {{a: {entry}, {others}}}")
    with pytest.raises(BurstgenError, match=message):
        read_record(tmp_path / "block.yaml", Block)
