import importlib
import sys

import pytest
from numba import types

from burstgen.runtime.native import jit


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """Compiles a function in a module of its own anew, and gives its result and whether the cache served it."""
    monkeypatch.setenv("BURSTGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def call(constant):
        text = f"from burstgen.runtime.native.jit import jit\nK = {constant}\n@jit\ndef f():\n    return K\n"
        (tmp_path / "cached_module.py").write_text(text)
        sys.modules.pop("cached_module", None)
        importlib.invalidate_caches()
        jit._source.cache_clear()
        jit.source_stamp.cache_clear()
        function = importlib.import_module("cached_module").f
        return function(), bool(function.stats.cache_hits)

    return call


def test_an_edited_constant_is_never_served_from_the_cache(answer):
    assert [answer(1), answer(1), answer(2)] == [(1, False), (1, True), (2, False)]


def test_a_damaged_entry_is_compiled_again(answer, tmp_path):
    answer(3)
    (entry,) = (tmp_path / "cache" / "native").iterdir()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [answer(3), answer(3)] == [(3, False), (3, True)]


def test_a_cache_that_cannot_be_written_is_done_without(answer, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    assert [answer(4), answer(4)] == [(4, False), (4, False)]


def test_a_listener_hears_of_what_the_cache_lacks(answer, monkeypatch):
    heard = []
    monkeypatch.setattr(jit, "before_compiling", [heard.append])
    answer(5), answer(5)
    assert heard == ["cached_module"]


def test_only_what_python_reaches_becomes_machine_code(tmp_path, monkeypatch):
    monkeypatch.setenv("BURSTGEN_CACHE", str(tmp_path))

    @jit.internal
    def inner(x):
        return 3.0 * x

    @jit.entry
    def outer(x):
        return inner(x) + 1.0

    assert outer(2.0) == 7.0
    assert len(list((tmp_path / "native").iterdir())) == 1
    assert jit.address_of(inner, types.float64) == jit.address_of(inner, types.float64) != 0
    assert len(list((tmp_path / "native").iterdir())) == 2
