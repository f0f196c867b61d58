import sqlite3
import warnings

import numpy as np
import pytest

from burstgen.analysis.jobs import store
from burstgen.analysis.jobs.folder import claim
from burstgen.analysis.jobs.runner import open_jobs
from burstgen.base.errors import BurstgenWarning, OutputError

KEYS = list("abcdef")


def run(folder, function, batches=(KEYS[:3], KEYS[3:])):
    """The results, the tasks that had to be computed, and the warnings."""
    computed = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BurstgenWarning)
        with open_jobs(0, claim(folder, {}), threads=1) as jobs:
            found = [
                result
                for keys in batches
                for result in jobs.remembered(
                    lambda _, key: computed.append(key) or function(key), None, keys, keys
                )
            ]
    return found, "".join(computed), " ".join(str(one.message) for one in caught)


def arrays(key):
    return {"values": np.full(500, ord(key))}


@pytest.mark.parametrize("function", [ord, arrays])
def test_nothing_is_computed_twice(tmp_path, function):
    run(tmp_path, function, [KEYS[1:4]])
    found, computed, told = run(tmp_path, function)
    np.testing.assert_equal(found, list(map(function, KEYS)))
    assert (computed, told) == ("aef", "")


@pytest.mark.parametrize("damage", ["header", "cut", "table", "value"])
def test_a_damaged_store_is_rebuilt(tmp_path, damage):
    run(tmp_path, arrays)
    content = (path := tmp_path / "simulations.sqlite").read_bytes()
    damaged = {
        "header": b"x" * 100 + content[100:],
        "cut": content[: len(content) // 2],
        "table": content.replace(b"arrays BLOB", b"others BLOB"),
        "value": content.replace(np.full(4, ord("b")).tobytes(), bytes(32), 1),
    }
    path.write_bytes(damaged[damage])
    found, computed, told = run(tmp_path, arrays)
    np.testing.assert_equal(found, list(map(arrays, KEYS)))
    assert computed == "b" if damage == "value" else "damaged" in told
    assert run(tmp_path, arrays)[1] == ""


def test_a_full_disk_is_no_reason_to_drop_the_store(tmp_path, monkeypatch):
    run(tmp_path, arrays, [KEYS[:1]])
    connect = sqlite3.connect

    def cramped(*given, **options):
        (connection := connect(*given, **options)).execute("PRAGMA max_page_count = 1")
        return connection

    with monkeypatch.context() as patch, pytest.raises(OutputError, match="Free some space"):
        patch.setattr(sqlite3, "connect", cramped)
        run(tmp_path, arrays)
    assert "a" not in run(tmp_path, arrays)[1]


def test_arrays_of_another_version_are_made_again(tmp_path, monkeypatch):
    run(tmp_path, arrays)
    monkeypatch.setattr(store, "source_version", lambda: "another")
    _, computed, told = run(tmp_path, arrays)
    assert computed == "abcdef" and "another version" in told
    assert run(tmp_path, arrays)[1:] == ("", "")


@pytest.mark.parametrize(("factor", "expected"), [(1, "abc"), (1.0001, "abcdef")])
def test_scores_of_another_version_are_kept_only_if_this_one_reproduces_them(
    tmp_path, monkeypatch, factor, expected
):
    run(tmp_path, ord)
    monkeypatch.setattr(store, "source_version", lambda: "another")
    found, computed, told = run(tmp_path, lambda key: factor * ord(key))
    assert found == [factor * ord(key) for key in KEYS] and computed == expected
    assert ("began anew" in told) == (factor != 1) and run(tmp_path, ord)[1] == ""
