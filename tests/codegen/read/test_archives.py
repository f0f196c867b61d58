import zipfile
from contextlib import nullcontext

import numpy as np
import pytest

from burstgen.base.errors import BurstgenWarning, ModelError, UnsupportedError
from burstgen.codegen import build
from burstgen.codegen.read import zip_files
from burstgen.codegen.read.reading import read_model
from support import ROOT
from support.sbml import COMP, document, listed, math, parameters

pytestmark = pytest.mark.filterwarnings("error")

SBML = document(
    listed("Compartments", '<compartment id="c" size="2" constant="true"/>')
    + listed(
        "Species",
        '<species id="A" compartment="c" initialConcentration="1" hasOnlySubstanceUnits="false" '
        'boundaryCondition="false" constant="false"/>',
    )
    + parameters("true", k=1, idle=None)
    + listed("InitialAssignments", f'<initialAssignment symbol="idle">{math("2")}</initialAssignment>')
    + listed(
        "Reactions",
        '<reaction id="R" reversible="false">'
        + listed("Reactants", '<speciesReference species="A" stoichiometry="1" constant="true"/>')
        + f"<kineticLaw>{math('c * k * f * A')}"
        + listed("LocalParameters", '<localParameter id="f" value="1"/>')
        + "</kineticLaw></reaction>",
    )
)
MODEL = "/sbml:sbml/sbml:model/sbml:listOf"
K = f"{MODEL}Parameters/sbml:parameter[@id='k']/@value"
AMOUNT = f"{MODEL}Species/sbml:species[@id='A']/@initialAmount"
SPECIES = AMOUNT.partition("/@")[0]
LOCAL = f"{MODEL}Reactions/sbml:reaction[1]/sbml:kineticLaw//sbml:localParameter[@id=&quot;f&quot;]/@value"
SPAN = 'initialTime="0" outputStartTime="0" outputEndTime="4" numberOfPoints="8"'
TASK = '<task id="t" modelReference="m" simulationReference="s"/>'


def change(target, value):
    return f'<changeAttribute target="{target}" newValue="{value}"/>'


def sedml(*changes, span=SPAN, tasks=TASK, source="model.xml", models="", algorithm="0000019", more=""):
    course = f'<uniformTimeCourse id="s" {span}><algorithm kisaoID="KISAO:{algorithm}"/></uniformTimeCourse>'
    model = f'<model id="m" language="urn:sedml:language:sbml" source="{source}">{listed("Changes", *changes)}</model>'
    return (
        '<?xml version="1.0"?><!-- made by a tool --><sedML xmlns="http://sed-ml.org/sed-ml/level1/version3">'
        + listed("Simulations", course, '<steadyState id="rest"/>')
        + listed("Models", model, models)
        + f"{listed('Tasks', tasks)}{more}</sedML>"
    )


def manifest(master):
    return f'<omexManifest><content location="./{master}" format="application/xml" master="true"/></omexManifest>'


@pytest.fixture
def pack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(experiment=None, files=None, method=zipfile.ZIP_DEFLATED):
        members = ({"model.xml": SBML} if files is None else files) | (
            {"run.sedml": experiment} if experiment else {}
        )
        with zipfile.ZipFile("a.omex", "w", method) as archive:
            for name, text in members.items():
                archive.writestr(name, text)
        return "a.omex"

    return write


def values(model):
    return {part.id: part.value for part in (*model.parameters, *model.species)}


def test_the_span_and_the_changes_are_defaults_that_a_spec_and_a_run_replace(pack, tmp_path, cli):
    run = build(pack(sedml(change(K, 0.5), change(AMOUNT, 6), change(LOCAL, 3)))).run()
    np.testing.assert_array_equal(run["time"], np.linspace(0, 4, 9))
    np.testing.assert_allclose(run["A"][0], 3 * np.exp(-1.5 * run["time"]), rtol=1e-6)
    assert [path.name for path in tmp_path.iterdir()] == ["a.omex"]
    (tmp_path / "a.yaml").write_text("time: {until: 1}\nset: {k: 2}")
    run = build("a.omex").run(set={"A": 1})
    np.testing.assert_allclose(run["A"][0], np.exp(-6 * np.array([0, 0.5, 1])), rtol=1e-6)
    assert "3 changed values of SED-ML task 't'" in cli("check", "a.omex")[1]
    assert cli("export", "a.omex", "-o", "out.xml")[0] == cli("new", "copy", "--from", "a.omex")[0] == 0
    for copy in map(read_model, ("out.xml", "copy.xml")):
        assert (values(copy), copy.spec.time.every) == (values(read_model("a.omex")), 0.5)
    assert cli("simulate", "a.omex#t", "-o", "a.omex")[0] == 2


def test_further_tasks_are_named_at_every_build_and_can_be_chosen(pack):
    derived = f'<model id="n" source="#m">{listed("Changes", change(LOCAL, 7))}</model>'
    tasks = TASK + '<task id="u" modelReference="n" simulationReference="s"/><repeatedTask id="scan"/>'
    pack(sedml(change(K, 5), change(LOCAL, 6), models=derived, tasks=tasks))
    for _ in range(2):
        with pytest.warns(
            BurstgenWarning, match=r"uniformTimeCourse 'u', repeatedTask 'scan'.*a\.omex#u"
        ) as heard:
            assert build("a.omex").parameters["R.f"] == 6
        assert len(heard) == 1
    assert build("a.omex#u").parameters.items() >= {"k": 5, "R.f": 7}.items()
    assert values(read_model("a.omex#model.xml"))["k"] == 1
    with pytest.raises(UnsupportedError, match="'scan' is a repeatedTask"):
        read_model("a.omex#scan")
    with pytest.raises(ModelError, match="Did you mean 'scan'"):
        read_model("a.omex#scam")


def test_an_archive_as_jws_online_writes_them():
    run = build(ROOT / "tests/cases/models/element.omex").run()
    np.testing.assert_allclose(run["A"][0], 4 * np.exp(-0.1 * np.arange(11)), rtol=1e-6)


@pytest.mark.parametrize("ending", ["", "/@value"])
def test_a_change_may_name_an_element(pack, ending):
    targets = {K: 0.5, LOCAL: 3, AMOUNT: 6, f"{MODEL}Compartments/sbml:compartment[@id='c']": 5}
    changes = [change(target.partition("/@")[0] + ending, value) for target, value in targets.items()]
    stoichiometry = change("//sbml:speciesReference[@species='A']" + ending, 2)
    run = build(pack(sedml(*changes, stoichiometry))).run(record=["amount(A)"])
    np.testing.assert_allclose(run["amount(A)"][0], 30 * np.exp(-3 * run["time"]), rtol=1e-4)


def test_an_elements_new_value_replaces_its_initial_assignment(pack):
    model = read_model(pack(sedml(change("//*[@id='idle']", 3))))
    assert values(model)["idle"] == 3 and not model.initial_assignments


@pytest.mark.parametrize("stated", ["initialAmount", "initialConcentration"])
@pytest.mark.parametrize(
    ("only_substance", "meant", "amount"),
    [("true", "initialAmount", 6), ("false", "initialConcentration", 12)],
)
def test_a_species_is_set_as_formulas_mean_it(pack, stated, only_substance, meant, amount):
    sbml = SBML.replace("initialConcentration", stated).replace('Units="false"', f'Units="{only_substance}"')
    with nullcontext() if stated == meant else pytest.warns(BurstgenWarning, match=f"taken as its {meant}"):
        simulator = build(pack(sedml(change(SPECIES, 6)), {"model.xml": sbml}))
    assert simulator.run(record=["amount(A)"])["amount(A)"][0, 0] == amount


@pytest.mark.parametrize(("start", "first"), [(0, 0.7), (-2, -2), (-2, 0), (0.3, 0.3), (1, 2.2)])
def test_a_run_starts_and_is_recorded_when_the_task_says(pack, cli, start, first):
    span = f'initialTime="{start}" outputStartTime="{first}" outputEndTime="4" numberOfSteps="7"'
    simulator, times = build(pack(sedml(span=span))), np.linspace(first, 4, 8)
    assert cli("new", "copy", "--from", "a.omex")[0] == 0
    for run in (simulator.run(), build("copy.xml").run()):
        np.testing.assert_allclose(run["time"], times, atol=1e-12)
        np.testing.assert_allclose(run["A"][0], np.exp(start - times), rtol=1e-5)
    half = simulator.run(until=times[3], keep_state=True)
    np.testing.assert_allclose(simulator.run(after=half)["time"], times[3:])
    assert simulator.run(start=-5, until=-4)["time"].values[-1] == -4


def test_the_master_sed_ml_file_leads(pack):
    files = {"model.xml": SBML, "a.sedml": sedml(change(K, 2)), "b.sedml": sedml(change(K, 3))}
    files |= {"broken.sedml": "<sedML><", "manifest.xml": manifest("b.sedml")}
    with pytest.warns(BurstgenWarning, match=r"a\.omex#a\.sedml|broken"):
        assert values(read_model(pack(files=files)))["k"] == 3
    assert values(read_model("a.omex#a.sedml"))["k"] == 2
    files["own.xml"] = document(parameters(k=7))
    files["b.sedml"] = sedml(source="own.xml", tasks=TASK.replace('"s"', '"rest"'))
    with pytest.warns(BurstgenWarning, match="master file has no plain time course|broken"):
        assert values(read_model(pack(files=files)))["k"] == 7


def test_a_master_model_is_not_passed_over_for_a_task_of_another(pack):
    files = {"model.xml": SBML, "main.xml": document(parameters(k=7)), "manifest.xml": manifest("main.xml")}
    with pytest.warns(BurstgenWarning, match=r"a\.omex#t"):
        assert values(read_model(pack(sedml(), files)))["k"] == 7
    other = f'<model id="n" source="main.xml">{listed("Changes", change(K, 8))}</model>'
    with pytest.warns(BurstgenWarning, match="task 'u' is taken"):
        tasks = TASK + '<task id="u" modelReference="n" simulationReference="s"/>'
        assert values(read_model(pack(sedml(models=other, tasks=tasks), files)))["k"] == 8
    with pytest.warns(BurstgenWarning, match=r"main model, main\.xml"):
        assert values(read_model(pack(sedml(change(K, 9), source="urn:miriam:x"), files)))["k"] == 9


DOUBTS = {
    "KISAO:0000029": sedml(algorithm="0000029"),
    "KISAO:0000488": sedml(
        more=listed("AlgorithmParameters", '<algorithmParameter kisaoID="KISAO:0000488"/>')
    ),
    "computed output 'a'": sedml(
        more=listed(
            "DataGenerators",
            '<dataGenerator id="a">'
            + listed("Variables", f'<variable target="{SPECIES}" symbol="KISAO:0000836"/>')
            + "</dataGenerator>",
        )
    ),
    "steadyState 't'": sedml(tasks=TASK.replace('"s"', '"rest"')),
    "'idle' to no effect": sedml(change(K.replace("'k'", "'idle'"), 3)),
    "'urn:miriam:x', which is not in the archive": sedml(source="urn:miriam:x"),
    "dataDescription 'd'": sedml(more=listed("DataDescriptions", '<dataDescription id="d"/>')),
    "computed output 'g'": sedml(
        more=listed("DataGenerators", f'<dataGenerator id="g">{math("2 * x")}</dataGenerator>')
    ),
}


@pytest.mark.parametrize("words", DOUBTS)
def test_what_is_not_followed_is_warned_of_by_name(pack, words):
    with pytest.warns(BurstgenWarning, match=words):
        read_model(pack(DOUBTS[words]))


def test_a_file_that_is_no_xml_is_not_passed_over_in_silence(pack):
    with pytest.warns(BurstgenWarning, match=r"run\.xml: this is empty"):
        read_model(pack(files={"model.xml": SBML, "run.xml": ""}))


REFUSALS = {
    "computeChange of model 'm'": sedml("<computeChange/>"),
    "removeXML": sedml("<removeXML/>"),
    "only changes of one value": sedml(change(K.replace("@value", "@id"), 2)),
    "fits 0 parts": sedml(change(K.replace("'k'", "'absent'"), 2)),
    "fits 2 parts": sedml(change(K.replace("[@id='k']", ""), 2)),
    "'1,5', which is not a number": sedml(change(K, "1,5")),
    "cellml": sedml().replace("language:sbml", "language:cellml"),
    "number as its outputEndTime": sedml(span=SPAN.replace('"4"', '"INF"')),
    "whole numberOfPoints": sedml(span=SPAN.replace('"8"', '"0"')),
    "defined by itself": sedml(source="#n", models='<model id="n" source="#m"/>'),
    "not valid XML": sedml()[:-20],
    "DOCTYPE": '<!DOCTYPE sedML [<!ENTITY a "b">]><sedML>&a;</sedML>',
}


@pytest.mark.parametrize("words", REFUSALS)
def test_what_would_change_the_numbers_is_refused_with_a_way_out(pack, words):
    with pytest.raises(ModelError, match=rf"run\.sedml.*{words}.*a\.omex#model\.xml"):
        read_model(pack(REFUSALS[words]))
    assert values(read_model("a.omex#model.xml"))["k"] == 1


def test_the_model_is_found_among_other_files(pack):
    other = document(parameters(z=1))
    layouts = [
        {"x/B_url.xml": SBML, "x/B_urn.xml": SBML, "x/biopax.xml": "<rdf/>", "__MACOSX/x/._B_url.xml": "\0"},
        {"other.xml": other, "my model": SBML, "manifest.xml": manifest("my%20model").replace("xml", "sbml")},
        {
            "other.xml": other,
            "m\\model.xml": SBML.encode("utf-16"),
            "s/run.xml": sedml(source="../m/model.xml"),
        },
    ]
    for files in layouts:
        assert "k" in values(read_model(pack(files=files)))
    with pytest.raises(ModelError, match=r"several models .*a\.omex#other\.xml"):
        read_model(pack(files={"other.xml": other, "model.xml": SBML}))
    assert read_model(pack(files={"model.xml": SBML, "model.yaml": "set: {k: 3}"})).spec.set == {"k": 3}


def importing(source):
    definition = f'<comp:externalModelDefinition comp:id="e" comp:source="{source}"/>'
    return document(
        '<comp:listOfSubmodels><comp:submodel comp:id="sub" comp:modelRef="e"/></comp:listOfSubmodels>',
        attributes=COMP,
        after=f"<comp:listOfExternalModelDefinitions>{definition}</comp:listOfExternalModelDefinitions>",
    )


def test_imports_stay_inside_the_archive(pack, tmp_path):
    files = {"parts/inner.xml": document(parameters(z=3)), "top.xml": importing("parts/inner.xml")}
    assert values(read_model(pack(files=files))) == {"sub__z": 3}
    (tmp_path / "inner.xml").write_text(SBML)
    with pytest.raises(ModelError, match="outside"):
        read_model(pack(files={"top.xml": importing("../inner.xml")}))
    with pytest.raises(ModelError, match=r"no 'inner\.xml' in this archive"):
        read_model(pack(files={"top.xml": importing("inner.xml")}))


@pytest.mark.parametrize("name", ["../evil.xml", "/evil.xml", "x\\..\\..\\evil.xml", "C:/evil.xml"])
def test_a_file_that_points_outside_is_refused(pack, name):
    with pytest.raises(ModelError, match="points outside the archive"):
        read_model(pack(files={"model.xml": SBML, name: SBML}))


def test_limits_and_damage(pack, tmp_path, monkeypatch):
    with pytest.raises(ModelError, match="unusually compressed"):
        read_model(pack(method=zipfile.ZIP_BZIP2))
    with pytest.raises(ModelError, match=r"no SBML file, only notes\.txt"):
        read_model(pack(files={"notes.txt": ""}))
    whole = (tmp_path / pack(sedml())).read_bytes()
    for damaged in (whole[:-30], whole[:60] + bytes(40) + whole[100:], b"<html>Not found</html>"):
        (tmp_path / "a.omex").write_bytes(damaged)
        with pytest.raises(ModelError, match="Download it again"):
            read_model("a.omex")
    monkeypatch.setattr(zip_files, "MAX_BYTES", 2**20)
    with pytest.raises(ModelError, match="unpacks to more than the limit"):
        read_model(pack(sedml() + " " * 600_000, {"model.xml": SBML + " " * 600_000}))
