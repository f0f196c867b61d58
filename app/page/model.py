"""Step 2: the model, and what was done to each condition."""

from functools import partial
from typing import Any

from nicegui import background_tasks, ui

from burstgen.app.draft import AS_WRITTEN, Draft
from burstgen.app.page import courses
from burstgen.app.page.parts import UNITS, box, button, card, choice, drop_zone, named, notice, number
from burstgen.app.page.tab import Drawing, Part, Tab
from burstgen.base.errors import BurstgenError
from burstgen.base.time_units import known_unit
from burstgen.codegen import shipped_models
from burstgen.runtime import Simulator

_SHIPPED = {
    "tgfb": "TGF-β and SMAD",
    "erk": "The ERK cascade",
    "p53": "p53 and Mdm2",
    "hes1": "The Hes1 oscillator",
}
_UNIT_SPEC = "time-in-{}.yaml"


def prepare(tab: Tab) -> Drawing:
    draft, simulator, refusal = tab.session.draft(), None, ""
    if not draft.entries:
        raise BurstgenError("There are no data yet. Drop a file in the first step.")
    try:
        simulator = tab.session.study()[1] if draft.model else None
    except BurstgenError as error:
        refusal = tab.worded(error)
    return partial(_draw, tab, draft, simulator, refusal, list(tab.session.model_warnings))


def _draw(tab: Tab, draft: Draft, simulator: Simulator | None, refusal: str, warnings: list[str]) -> None:
    if simulator is None:
        with box("welcome"):
            if refusal:
                notice(refusal, "error")
            with card(
                "Which model describes the pathway?",
                "Its constants need not fit yet: the screen adjusts them.",
            ):
                with box("line"):
                    for name in shipped_models():
                        button(_SHIPPED.get(name, name), partial(tab.edit, partial(_choose, tab, model=name)))
                _drop(tab)
        return
    with box("columns"):
        side = box("stack")
        pictures = Part(tab, courses.prepare)
    with pictures.area:
        ui.label("Running the model. The first time, this compiles it.").classes("hint waiting")
    with side:
        with card("The model"):
            models = {name: _SHIPPED.get(name, name) for name in (*shipped_models(), str(draft.model))}
            choice("Model", models, draft.model, lambda name: tab.edit(partial(_choose, tab, model=name)))
            ui.label(f"{len(simulator.species)} species, {len(simulator.constants)} constants").classes(
                "hint"
            )
            if draft.model not in shipped_models():
                unit = known_unit(simulator.time_unit)
                units = list(dict.fromkeys(filter(None, [*UNITS, unit])))
                choice(
                    "Its rates count time in",
                    units,
                    unit,
                    lambda unit: tab.edit(partial(_set_unit, unit)),
                )
            for text in warnings:
                notice(tab.session.folder.shortened(text))
            _drop(tab)
        _treatments(tab, draft, simulator, pictures)
    background_tasks.create(pictures.refresh())


def _drop(tab: Tab) -> None:
    text = "Drop a model of your own: SBML as from BioModels, YAML, .omex or Antimony"
    drop_zone(text, lambda files: tab.edit_with_files(files, partial(_choose, tab)), multiple=False)


def _choose(tab: Tab, draft: Draft, model: str) -> None:
    draft.choose_model(model, tab.session.build(model).spec.experiments)


def _set_unit(unit: str, draft: Draft) -> None:
    """Only a spec file can say so."""
    specs = draft.content.get("spec") or []
    ours = [_UNIT_SPEC.format(one) for one in UNITS]
    file = draft.folder.keep(_UNIT_SPEC.format(unit), [f"time: {{unit: {unit}}}\n".encode()])
    draft.content["spec"] = [
        *(one for one in ([specs] if isinstance(specs, str) else specs) if one not in ours),
        file,
    ]


def _treatments(tab: Tab, draft: Draft, simulator: Simulator, pictures: Part) -> None:
    values, dose = simulator.constants | simulator.species, draft.dose
    experiments = {AS_WRITTEN: "the model as written"} | {name: name for name in simulator.spec.experiments}

    def choose_dose(id_: str | None, draft: Draft) -> None:
        for name, entry in draft.entries.items():
            if id_:
                draft.set_dose(name, id_, _likely_dose(entry, simulator, id_, values[id_]))
            else:
                entry["experiment"] = AS_WRITTEN

    def set_dose(name: str, value: float) -> Any:
        return tab.edit(lambda draft: draft.set_dose(name, str(dose), value), pictures)

    def set_experiment(name: str, experiment: str) -> Any:
        return tab.edit(lambda draft: draft.entries[name].update(experiment=experiment), pictures)

    with card(
        "What was done to the cells?", "Say which of the model's values is the dose, or pick its experiments."
    ):
        ids = named(simulator, dict.fromkeys([*values, *filter(None, [dose])]))
        choice("The dose is", ids, dose, lambda id_: tab.edit(partial(choose_dose, id_)), clearable=True)
        for name, entry in draft.entries.items():
            given: Any = entry.get("experiment") or (name if name in experiments else AS_WRITTEN)
            if dose:
                number(name, given["set"][dose], partial(set_dose, name), simulator.label_of(dose)[1] or None)
            elif isinstance(given, dict) or given not in experiments:
                ui.label(f"{name}: as the study file says").classes("hint")
            elif len(experiments) > 1:
                choice(name, experiments, given, partial(set_experiment, name))


def _likely_dose(entry: dict[str, Any], simulator: Simulator, id_: str, otherwise: float) -> float:
    """That of its experiment so far, or else the model's own. The data's labels may be in other units."""
    given = entry.get("experiment")
    known = simulator.spec.experiments.get(given) if isinstance(given, str) else None
    return known.set.get(id_, otherwise) if known else otherwise
