import pytest

from burstgen.base.errors import ModelError
from burstgen.codegen.read.reading import read_model
from support.sbml import document, listed, parameters, read_text, rules


def test_all_are_reported_at_once_with_lines_that_mend_the_model(tmp_path):
    ids = [f"k{n}" for n in range(250)]
    species = (
        '<species id="A" name="x&#10;k0: 5" compartment="c" hasOnlySubstanceUnits="true" boundaryCondition="false" '
        'constant="false"/>'
    )
    text = document(
        listed("Compartments", '<compartment id="c" constant="true"/>')
        + listed("Species", species)
        + parameters(**dict.fromkeys([*ids, "y", "idle"]))
        + rules(y=" + ".join([*ids, "A", "c"]))
    )
    with pytest.raises(ModelError, match=r"252 ids are used but have no value.*m\.yaml") as refusal:
        read_text(tmp_path, text)
    assert "A: 0  # initial amount" in str(refusal.value)
    (tmp_path / "m.yaml").write_text(str(refusal.value).partition("\n")[2])
    assert read_model(tmp_path / "m.xml").spec.set == {"A": 0, "c": 1, **dict.fromkeys(ids, 1)}
