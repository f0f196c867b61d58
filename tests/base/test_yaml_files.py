import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.base.errors import ModelError
from burstgen.base.spec import Block, Spec
from burstgen.base.yaml_files import read_record, to_record, write_yaml, yaml_text
from burstgen.base.yaml_parsing import MAX_BYTES, parse_yaml, read_yaml

TEXT = "# µM\nshared: [NO, on]\nset: {k: 1e-3, n: 010}\nexperiments:\n  5:\n  1.50: {}\nblocks:\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    (tmp_path / "s.yaml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    spec = read_record(tmp_path / "s.yaml", Spec)
    assert (spec.shared, spec.set) == (("NO", "on"), {"k": 0.001, "n": 10})
    assert list(spec.experiments) == ["5", "1.50"]


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "blocks:\n  b:\n    noise:\n      k: {sigma: -1, theta: 1}",
            r":4: blocks.b.noise.k.sigma: .* 0.*-1",
        ),
        ("time:\n  untill: 3", r":2: time.untill: unknown key 'untill'. Did you mean 'until'\?"),
        ("experiments: {e: {changes: [{at: 1, sett: {}}]}}", r"changes\[0\].sett: .*'set'"),
        ("experiments: {e: {changes: [{at: 1, set: {a: []}}]}}", r"set.a: a number [^\n]*$"),
        ("blocks: {b: {noise: {k: {sigma: 1}}}}", "'theta' is missing"),
        ("time: {until: 1,5}", "point, not a comma"),
        ("set: {a: true}", "not true or false"),
        ("set: {a: .nan}", "finite"),
        ("set:\n  a: 1\n  a: 2", r":3: the key 'a' is also at .*:2"),
        ("set:\n\ta: 1", ":2: .*tabs"),
        ("set: {a: 1", "not valid YAML"),
        ("set: \x00 a", "not valid YAML"),
        ("set: {}\n---\nset: {}", "second document"),
        ("format: 2", "newer"),
        ("- a", "'key: value' pairs"),
        ("time: {unit: µs}", ":1: .*UTF-8"),
        ("set: !!python/object/apply:print [1]", "tag"),
        ("set: &a [*a]", "no complete value"),
        pytest.param("[" * 100, "nested deeper", id="deep"),
        pytest.param(BOMB, "aliases expanded", id="aliases"),
        pytest.param("#" * (MAX_BYTES + 1), "larger than", id="large"),
    ],
)
def test_mistakes_are_placed_and_explained(tmp_path, text, message):
    (tmp_path / "s.yaml").write_bytes(text.encode("cp1252"))
    with pytest.raises(ModelError, match=message) as caught:
        read_record(tmp_path / "s.yaml", Spec)
    assert "s.yaml" in str(caught.value)


def test_aliases_and_merge_keys():
    data = parse_yaml("a: &n {x: 1, y: 2}\nb: {<<: *n, y: 3}\n---\n", "text").data
    assert data["b"] == {"x": 1, "y": 3}


def test_dicts_from_python_are_left_as_they_were():
    data = {"noise": None, "burn_in": 3}
    assert to_record(data, Block, "block") == Block(burn_in=3)
    assert data["noise"] is None
    with pytest.raises(ModelError, match=r"^block: nois: .*'noise'"):
        to_record({"nois": {}}, Block, "block")


def test_numpy_values_and_comments_are_written(tmp_path):
    write_yaml(tmp_path / "s.yaml", {"set": {"k": np.float64(1e-7)}, "shared": ("A",)}, "two\nlines")
    assert (tmp_path / "s.yaml").read_text().startswith("# two\n# lines\n")
    assert read_yaml(tmp_path / "s.yaml").data == {"set": {"k": 1e-7}, "shared": ["A"]}


WORDS = st.sampled_from(["NO", "null", "1e3", "true", "5", "a: b", "β", "2020-01-01", ""])


@given(st.dictionaries(WORDS, st.floats(allow_nan=False) | WORDS | st.booleans()))
def test_what_is_written_is_read_back(data):
    assert parse_yaml(yaml_text(data), "text").data == data
