import pytest

from burstgen.base.errors import ModelError
from burstgen.codegen.read.reading import read_model
from burstgen.codegen.read.sources import fingerprint
from support.sbml import document, evaluate, parameters, read_text

MODEL = """
compartments: {cell: 2}
species: {A: {value: 1, name: Kinase}, B: {}}
parameters: {k_on: 1, switched: 0, growing: 1, negative: -1}
rules: {B: 2 * A, follows: k_on}
rate_rules: {growing: 1}
reactions: {decay: {equation: A ->, mass_action: k_on}}
events: {flip: {when: time > 1, set: {switched: 1}}}
"""


def with_spec(folder, spec):
    (folder / "s.yaml").write_text(spec)
    return read_text(folder, MODEL, "m.yaml", [folder / "s.yaml"])


def noise(id_):
    return f"blocks:\n  b:\n    noise:\n      {id_}: {{sigma: 1, theta: 1}}"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (noise("kon"), r"s.yaml:4: blocks.b.noise.kon: .*Did you mean 'k_on'\?"),
        (noise("A"), "'A' is a species, not a parameter"),
        (noise("cell"), "is a compartment"),
        (noise("follows"), "a rule sets 'follows'"),
        (noise("growing"), "a rate rule changes"),
        (noise("switched"), "the event 'flip' changes"),
        (noise("negative"), "process: ou"),
        ("shared: [Kinase]", r"shared\[0\]: .*Did you mean 'A'"),
        ("shared: [B]", "a rule sets 'B'"),
        ("shared: [A, A]", "twice"),
        ("set: {decay: 1}", "is a reaction"),
        ("experiments: {e: {vary: {follows: {cv: 1}}}}", "a rule sets"),
        ("experiments: {e: {subpopulations: {s: {scale: {x: 1}}}}}", "subpopulations.s.scale.x"),
        ("experiments: {e: {changes: [{at: 1, wash_out: [k_on]}]}}", "not a species"),
        ("experiments: {e: {changes: [{at: 1, add: {A: k_onn}}]}}", "'k_on'"),
        ("blocks: {b: {jumps: {j: {rate: 1, moves: [{source: A, target: C, share: 1}]}}}}", r"\[0\].target"),
        ("experiments: {e: {changes: [{at: 1, scale: {cell: 2}}]}}", "cannot resize"),
        ("observables: {A: 2 * B}", "already a species"),
        ("observables: {x: y, y: x}", "circular"),
        ("observables: {a/b: A}", "only letters"),
        ("observables: {x: amount(k_on)}", "one species"),
        ("observables:\n  x: A + C", "s.yaml:2: observables.x: 'C' is not declared"),
        ("experiments: {e: {vary: {A: {table: ../t.csv}}}}", "outside the folder"),
    ],
)
def test_mistakes(tmp_path, spec, message):
    with pytest.raises(ModelError, match=message):
        with_spec(tmp_path, spec)


def test_observables_use_each_other_and_amounts(tmp_path):
    model = with_spec(tmp_path, "observables:\n  y: x + concentration(A)\n  x: amount(A) * time")
    assert evaluate(model.observables["y"], A=3, cell=2, time=10) == 63


def test_each_spec_is_laid_over_the_last_key_by_key(tmp_path):
    inside = "set: {a: 1, b: 1, c: 1}\nblocks: {n: {noise: {a: {sigma: 1, theta: 2, mean: 3}}}}"
    annotation = f'<annotation><spec xmlns="urn:burstgen:spec">{inside}</spec></annotation>'
    (tmp_path / "m.yaml").write_text("set: {b: 2, c: 2}\nblocks:\nexperiments: {e: {vary: {a: {cv: 1}}}}")
    (tmp_path / "s.yaml").write_text(
        "set: {c: 3}\nblocks: {n: {noise: {a: {sigma: 5, mean: null}}}}\n"
        "experiments: {e: {vary: {a: {values: [1]}}}}"
    )
    spec = read_text(
        tmp_path, document(annotation + parameters(a=0, b=0, c=0)), specs=[tmp_path / "s.yaml"]
    ).spec
    assert spec.set == {"a": 1, "b": 2, "c": 3}
    assert spec.blocks["n"].noise["a"].model_dump(exclude={"cv", "tau"}) == {
        "process": "cir",
        "mean": None,
        "sigma": 5,
        "theta": 2,
    }
    assert spec.experiments["e"].vary["a"].values == (1,)


def test_a_mistake_in_the_annotation_has_its_line_in_the_sbml_file(tmp_path):
    annotation = '<annotation><spec xmlns="urn:burstgen:spec">\n  set:\n    b: 1\n</spec></annotation>'
    with pytest.raises(ModelError, match=r"m\.xml:5: set\.b"):
        read_text(tmp_path, document(annotation + parameters(a=0)))


VARY = "experiments: {e: {vary: {A: {table: t.csv, column: level}}}}"


@pytest.mark.parametrize(
    "table",
    ["n,level\n1,0.5\n\n2,2e3\n", "\ufeffn; level\r\n1;0,5\r\n;\r\n2;2000", "level\tn\n.5\t1\n2000\t2"],
)
def test_a_table_is_read_in_and_is_part_of_the_fingerprint(tmp_path, table):
    (tmp_path / "t.csv").write_text(table, encoding="utf-8", newline="")
    assert with_spec(tmp_path, VARY).spec.experiments["e"].vary["A"].values == (0.5, 2000)
    before = fingerprint(tmp_path / "m.yaml", [tmp_path / "s.yaml"])
    (tmp_path / "t.csv").write_text("level\n1")
    assert fingerprint(tmp_path / "m.yaml", [tmp_path / "s.yaml"]) != before


@pytest.mark.parametrize(
    ("table", "message"),
    [("levels\n1", "Did you mean 'levels'"), ("level\n0,5", "t.csv:2"), ("n,level\n1,", "t.csv:2")],
)
def test_faulty_tables(tmp_path, table, message):
    (tmp_path / "t.csv").write_text(table)
    with pytest.raises(ModelError, match=message):
        with_spec(tmp_path, VARY)


def test_a_spec_is_not_a_model(tmp_path):
    (tmp_path / "s.yaml").write_text("shared: [A]")
    with pytest.raises(ModelError, match="not a whole model"):
        read_model(tmp_path / "s.yaml")
