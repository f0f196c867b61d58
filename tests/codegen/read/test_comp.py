import pytest

from burstgen.base.errors import ModelError
from burstgen.codegen.algebra import symbol
from burstgen.codegen.read.sources import fingerprint
from support.sbml import COMP, document, parameters, read_text, rules


def submodels(*names):
    items = (f'<comp:submodel comp:id="s{n}" comp:modelRef="{name}"/>' for n, name in enumerate(names))
    return f"<comp:listOfSubmodels>{''.join(items)}</comp:listOfSubmodels>"


def importing(source):
    external = f'<comp:externalModelDefinition comp:id="e" comp:source="{source}"/>'
    after = f"<comp:listOfExternalModelDefinitions>{external}</comp:listOfExternalModelDefinitions>"
    return document(submodels("e"), attributes=COMP, after=after)


def test_an_import_is_flattened_with_all_its_digits_and_is_part_of_the_fingerprint(tmp_path):
    (tmp_path / "β parts").mkdir()
    inner = document(parameters(k=0.1 + 0.2, y=None) + rules(y="2 * k"))
    (tmp_path / "β parts/inner.xml").write_text(inner, encoding="utf-16")
    model = read_text(tmp_path, importing("β%20parts/inner.xml"))
    assert model.assignment_rules == {"s0__y": 2 * symbol("s0__k")}
    assert model.parameters[0].value == 0.1 + 0.2
    before = fingerprint(tmp_path / "m.xml")
    (tmp_path / "β parts/inner.xml").write_text(document(parameters(k=1)))
    assert fingerprint(tmp_path / "m.xml") != before


@pytest.mark.parametrize(
    "source",
    ["../out.xml", "%2e%2e/out.xml", "link.xml", "{}/out.xml", "file://{}/out.xml", "http://x.invalid/m"],
)
def test_imports_stay_in_the_folder(tmp_path, source):
    (tmp_path / "out.xml").write_text(document(parameters(k=1)))
    (tmp_path / "in").mkdir()
    (tmp_path / "in/link.xml").symlink_to(tmp_path / "out.xml")
    with pytest.raises(ModelError, match="outside the folder"):
        read_text(tmp_path / "in", importing(source.format(tmp_path)))


def test_a_cycle_of_imports(tmp_path):
    (tmp_path / "other.xml").write_text(importing("m.xml"))
    with pytest.raises(ModelError, match="contains itself"):
        read_text(tmp_path, importing("other.xml"))


def defining(bodies):
    items = (
        f'<comp:modelDefinition id="d{n}">{body}</comp:modelDefinition>' for n, body in enumerate(bodies)
    )
    return f"<comp:listOfModelDefinitions>{''.join(items)}</comp:listOfModelDefinitions>"


def test_a_hierarchy_that_doubles_at_each_level_is_refused_before_it_is_built(tmp_path):
    after = defining([submodels(f"d{n + 1}", f"d{n + 1}") for n in range(18)] + [parameters(k=1)])
    with pytest.raises(ModelError, match="limit of 500 submodels"):
        read_text(tmp_path, document(submodels("d0"), attributes=COMP, after=after))


def test_a_faulty_replacement_is_an_error(tmp_path):
    replaced = '<comp:replacedElement comp:idRef="absent" comp:submodelRef="s0"/>'
    body = parameters(k=1).replace(
        "/>", f"><comp:listOfReplacedElements>{replaced}</comp:listOfReplacedElements></parameter>"
    )
    with pytest.raises(ModelError, match=r"m\.xml:3: invalid SBML.*absent"):
        read_text(
            tmp_path, document(body + submodels("d0"), attributes=COMP, after=defining([parameters(k=1)]))
        )
