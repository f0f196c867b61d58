import re
import sys
from pathlib import Path

import numpy as np
import pytest

from burstgen.base.errors import BurstgenWarning, ModelError, UnsupportedError
from burstgen.codegen import build
from burstgen.codegen.read.antimony_files import copies_of
from burstgen.codegen.read.reading import read_model
from burstgen.codegen.read.sources import fingerprint
from support import ROOT

pytest.importorskip("antimony")
pytestmark = pytest.mark.filterwarnings("error::burstgen.base.errors.BurstgenWarning")
PART = "model decay()\n  R: A => ; k * A\n  A = 2; k = 0.5\nend\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    (tmp_path / "models").mkdir()
    monkeypatch.chdir(tmp_path / "models")

    def save(text, name="m.ant", encoding="utf-8"):
        (tmp_path / "models" / name).write_text(text, encoding=encoding, newline="")
        return name

    return save


def test_a_model_runs_with_its_spec_and_can_be_exported(write, cli):
    write("time: {until: 4, every: 1}", "m.yaml")
    run = build(write(PART + "// β-catenin")).run()
    np.testing.assert_allclose(run["A"][0], 2 * np.exp(-0.5 * np.arange(5)), rtol=1e-6)
    assert cli("export", "m.ant", "-o", "out.xml")[0] == 0
    assert read_model("out.xml").reactions == read_model("m.ant").reactions
    assert read_model(write(PART.replace("\n", "\r\n"), "m.txt", "utf-16")).species[0].value == 2


def test_imports_are_followed_within_the_folder_only(write, tmp_path):
    write(PART, "part.ant")
    write('import "part.ant"\n# import "gone.ant"\nmodel *two()\n  x: decay(); y: decay(); y.k = 3\nend')
    assert sorted(p.value for p in read_model("m.ant").parameters if p.kind == "parameter") == [0.5, 3]
    before = fingerprint("m.ant")
    write(PART + "\n", "part.ant")
    assert fingerprint("m.ant") != before
    (tmp_path / "outside.ant").write_text(PART)
    for name in ("../outside.ant", tmp_path / "outside.ant"):
        with pytest.raises(ModelError, match=r"m\.ant:2: .* is outside the folder"):
            read_model(write(f'\nimport "{name}"'))


def test_a_comment_deletes_no_reaction():
    run = build(ROOT / "tests/cases/models/import_comment.ant").run(until=20)
    assert run["N"][0, -1] == pytest.approx(0.5)


PROSE = [
    'J1 is "nuclear import"',
    'J1 is "import"; C is "a # b /* c"',
    'J1 is "the \\"import\\" step"',
    '// import "gone.ant',
    "# import /* of Smad",
    '/* import\n"gone.ant" " ``` */',
    '/*/ import "gone.ant" **/',
    'J1 notes ```See\nimport "gone.ant"\n" and /* and `import` ```',
    'J1 identity "http://example.org/import"',
    "importin = 1; k_import = 2; import2 = 3",
]


def test_the_word_import_is_only_a_word_in_comments_strings_notes_and_names(write, cli):
    reactions = "".join(f"{text}\nR{k}: N -> C; N\n" for k, text in enumerate(PROSE))
    model = read_model(write(f"C = 1; N = 0\nJ1: C -> N; \N{MINUS SIGN}C\n{reactions}"))
    assert len(model.reactions) == 1 + len(PROSE) and "k_import" in [p.id for p in model.parameters]
    assert cli("export", "m.ant", "-o", "out.xml")[0] == 0
    assert 'name="the &quot;import&quot; step"' in Path("out.xml").read_text()


@pytest.mark.parametrize(
    "statement",
    ['import"{}"', "import ```{}```", 'import /* import "a" */ \\\n "{}"', 'a = 1; a is "#"; import "{}"'],
)
def test_every_spelling_of_an_import_is_followed_and_confined(write, tmp_path, statement):
    write(PART, "part.ant")
    assert read_model(write(statement.format("part.ant") + "\nx: decay()")).reactions
    (tmp_path / "outside.ant").write_text(PART)
    with pytest.raises(ModelError, match="outside the folder"):
        read_model(write(statement.format(tmp_path / "outside.ant")))


def test_the_package_sees_no_import_but_those_that_were_redirected(write):
    write(PART, "part.ant")
    text = copies_of(Path(write("\n".join([*PROSE[:-1], 'import "part.ant"'])))).texts[Path("m.ant")]
    assert re.findall("import.*", text) == ['import "copy-1.txt"']


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("/* A -> B; 1", "never ends"),
        ('import "gone.ant"', "gone.ant"),
        ("import: A -> B; 1", "another name"),
        ("β = 1", "unknown character"),
    ],
)
def test_slips_are_refused_with_their_line(write, text, words):
    with pytest.raises(ModelError, match=rf"^m\.ant:2: .*{words}"):
        read_model(write(f"A = 1\n{text}\nB = 2"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A = 1; B = 0\nJ: A -> B; A\nJ: B => A; B", "3: reaction 'J' replaces that of line 2"),
        (PART + "A = 1; A -> ; A", "5: .* not 'decay'"),
        (PART.replace("decay", "*decay") + "k = 3", "5: .* it is not used"),
    ],
)
def test_a_part_that_antimony_drops_is_named_at_every_build(write, text, words):
    write(text)
    for _ in range(2):
        with pytest.warns(BurstgenWarning, match=words):
            build("m.ant")


def test_models_functions_and_annotations_side_by_side_are_no_slip(write):
    main = PART.replace("decay()", "*main()").replace("  A = 2", '  model notes "x"\n  A = 2')
    assert read_model(write(f'function f(x) x end\n{PART}{main}main is "a: b"\nmain.sboTerm = 62')).reactions
    assert read_model(write(f"function f(x)\n x\nend\n{PART}x: decay()\nx.k = f(2)")).reactions


def test_errors_have_the_users_file_and_line(write):
    with pytest.raises(ModelError, match=r"^m\.ant:3: not valid Antimony"):
        read_model(write("A = 1\n\nA -> B; k *\n"))
    with pytest.raises(ModelError, match="no model in this file"):
        read_model(write("// nothing"))


def test_missing_values_are_pasted_as_antimony(write):
    text = "A -> B; k * A\nA = 1\n"
    with pytest.raises(ModelError, match="2 ids") as refusal:
        read_model(write(text))
    assert read_model(write(text + str(refusal.value).partition("\n")[2])).species[1].value == 0


def test_without_the_package_the_remedy_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "antimony", None)
    with pytest.raises(UnsupportedError, match="pip install antimony"):
        read_model(write(PART))
