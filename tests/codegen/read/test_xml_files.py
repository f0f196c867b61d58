import gzip
import subprocess
import sys

import pytest

from burstgen.base.errors import ModelError
from burstgen.codegen.read import xml_files
from burstgen.codegen.read.reading import read_model
from burstgen.codegen.read.sources import fingerprint, locate
from support.sbml import document, evaluate, functions, parameters, read_text, rules

TEXT = document(parameters(k=2), model='name="5 µM"')


@pytest.mark.parametrize(
    ("name", "declared", "encoding"),
    [
        ("TGF β.sbml", "UTF-8", "utf-8-sig"),
        ("TGF β.XML", "ISO-8859-1", "latin-1"),
        ("TGF β.xml", "windows-1252", "cp1252"),
        ("TGF β.xml", "UTF-16", "utf-16"),
        ("TGF β.xml", "UTF-16", "utf-16-be"),
        ("TGF β.xml", "UTF-16", "utf-8"),
        ("TGF β.xml.gz", "GB18030", "gb18030"),
    ],
)
def test_files_as_people_save_them(tmp_path, name, declared, encoding):
    content = f'\n<?xml version="1.0" encoding="{declared}"?>\n{TEXT}'.replace("\n", "\r\n").encode(encoding)
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    (tmp_path / "TGF β.yaml").write_text("set: {k: 3}")
    model = read_model(tmp_path / name)
    assert (model.name, model.title, model.parameters[0].value, model.spec.set) == (
        "TGF β",
        "5 µM",
        2,
        {"k": 3},
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid XML"),
        (b"<!DOCTYPE html><html></html>", "not SBML"),
        (b'<!DOCTYPE sbml [<!ENTITY x SYSTEM "beside.txt">]><sbml>&x;</sbml>', "DOCTYPE"),
        (b'<!DOCTYPE sbml SYSTEM "beside.dtd"><sbml/>', "DOCTYPE"),
        (b'<?xml version="1.0" encoding="hex"?><sbml/>', "unknown encoding"),
        (b"<sbml/>", "invalid SBML"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-20], "damaged gzip"),
        (b"PK\x03\x04", "archive"),
    ],
    ids=range(8),
)
def test_files_that_are_not_read(tmp_path, content, message):
    (tmp_path / "m.xml").write_bytes(content)
    with pytest.raises(ModelError, match=message):
        read_model(tmp_path / "m.xml")


def assigning(formula, defined=""):
    return document(defined + parameters(x=1, y=None) + rules(y=formula))


def nested(operator, depth, rest=""):
    return f"<apply><{operator}/>" * depth + "<ci>x</ci>" + f"{rest}</apply>" * depth


def test_a_long_sum_is_not_a_deep_formula(tmp_path):
    model = read_text(tmp_path, assigning(nested("minus", 600, "<ci>x</ci>")))
    assert evaluate(model.assignment_rules["y"], x=1) == -599


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from burstgen.codegen.read.reading import examine
for path in sys.argv[1:]:
    print(examine(path).problems.messages[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a memory cap")
@pytest.mark.slow
def test_limits_hold_under_a_memory_cap(tmp_path):
    doubling = {f"f{n + 1}": f"lambda(a, f{n}(sin(a)) + f{n}(cos(a)))" for n in range(40)}
    squaring = {f"f{n + 1}": f"lambda(a, f{n}(f{n}(a)))" for n in range(40)}
    texts = [
        assigning(nested("sin", 200)),
        assigning(nested("sin", 100_000)),
        assigning(f"<apply><plus/>{'<ci>x</ci>' * 100_000}</apply>"),
        assigning(nested("rem", 60, "<ci>x</ci>")),
        assigning("f40(x)", functions(f0="lambda(a, a)", **doubling)),
        assigning("f40(3 * x)", functions(f0="lambda(a, a * a)", **squaring)),
        document(f'<listOfRules><parameterRule name="k" formula="{"(" * 50_000}"/></listOfRules>', 1),
        document(f"<notes>{'<p>' * 100_000}</notes>"),
    ]
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.xml").write_text(text)
    (tmp_path / "bomb.xml.gz").write_bytes(gzip.compress(b" " * 2**23) * 256)
    with (tmp_path / "large.xml").open("wb") as large:
        large.truncate(2**32)
    (tmp_path / "aliases.yaml").write_text(
        "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(20))
    )
    files = sorted(tmp_path.iterdir())
    done = subprocess.run([sys.executable, "-c", CAPPED, *files], capture_output=True, text=True, check=True)
    assert ["the limit of" in line for line in done.stdout.splitlines()] == [True] * len(files), done.stdout


def test_the_number_of_elements_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(xml_files, "MAX_ELEMENTS", 3)
    with pytest.raises(ModelError, match="limit of 3 elements"):
        read_text(tmp_path, TEXT)


def test_the_fingerprint_follows_every_input_but_not_the_folder(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    for name in ("m.xml", "n.xml", "elsewhere/m.xml"):
        (tmp_path / name).write_text(TEXT)
    model, a, b = tmp_path / "m.xml", tmp_path / "a.yaml", tmp_path / "b.yaml"
    a.write_text("set: {k: 1}")
    b.write_text("set: {k: 2}")
    assert fingerprint(model) == fingerprint(tmp_path / "elsewhere/m.xml")
    seen = [
        fingerprint(model),
        fingerprint(tmp_path / "n.xml"),
        fingerprint(model, [a, b]),
        fingerprint(model, [b, a]),
    ]
    for path, text in ((tmp_path / "m.yaml", ""), (tmp_path / "m.yaml", "shared: []"), (model, TEXT + " ")):
        path.write_text(text)
        seen.append(fingerprint(model))
    assert len(set(seen)) == len(seen)


def test_a_fingerprint_needs_no_parser():
    code = (
        "import sys; from burstgen.codegen.read.sources import fingerprint; fingerprint('tgfb');"
        "print(*{'sympy', 'libsbml', 'ruamel.yaml'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


@pytest.mark.parametrize("name", ["absent.xml", "", "x" * 5000, "a\0b"], ids=range(4))
def test_what_is_not_a_file_lists_the_shipped_models(name):
    with pytest.raises(ModelError, match="erk, hes1, p53, tgfb"):
        locate(name)
