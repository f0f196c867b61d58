"""SED-ML, the format that says how a model is to be simulated. Only plain time courses are taken from it.

A task is plain if it runs an SBML model over evenly spaced times, after changing nothing but values.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from burstgen.base.errors import ModelError, UnsupportedError
from burstgen.base.yaml_parsing import Document

_ODE_SOLVERS = {19, 30, 32, 33, 64, 71, 86, 87, 88, 89, 94, 280, 283, 288, 304, 433, 435, 496, 560, 694}
_SOLVER_CONTROLS = {209, 211, 216, 219, 220, 332, 415, 467, 483, 485, 559, 571}
"""Terms of the KiSAO ontology: the tolerances, steps and orders, which do not change what is solved."""


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _listed(parent: Element, name: str) -> list[Element]:
    entries = parent.iterfind(f"{{*}}listOf{name}/*")
    return [entry for entry in entries if _tag(entry) not in ("notes", "annotation")]


def _term(element: Element) -> int | None:
    digits = element.get("kisaoID", "")[-7:]
    return int(digits) if digits.isdecimal() else None


@dataclass
class TimeCourse:
    id: str
    file: str
    """The SED-ML file, as messages name it."""
    source: str
    changes: list[tuple[str, str]]
    """Each target, an XPath, and its new value, in the order in which they are made."""
    start: float
    first: float
    """The time of the first output."""
    until: float
    every: float
    notes: list[str] = field(default_factory=list)
    """Where a run differs from what the task asks for."""

    def spec(self) -> Document:
        data: dict[str, Any] = {"time": {"until": self.until, "every": self.every}}
        if self.first or self.start:
            data["time"]["record_from"] = self.first
        if self.start:
            data["time"]["start"] = self.start
            data["experiments"] = {self.id: {"start": self.start}}
        return Document(data, {(): self.file})


class SedFile:
    def __init__(self, root: Element, name: str) -> None:
        self.name, self._root = name, root
        self._models = {model.get("id"): model for model in _listed(root, "Models")}
        self._simulations = {one.get("id"): one for one in _listed(root, "Simulations")}
        self.tasks = {task.get("id", ""): task for task in _listed(root, "Tasks")}

    def kind(self, id_: str) -> str:
        """SED-ML's word for what a task does, such as uniformTimeCourse, steadyState or repeatedTask."""
        task = self.tasks[id_]
        if _tag(task) != "task":
            return _tag(task)
        if (simulation := self._simulations.get(task.get("simulationReference"))) is None:
            raise ModelError(f"{self.name}: task '{id_}' refers to a simulation that is not there.")
        return _tag(simulation)

    def time_course(self, id_: str) -> TimeCourse:
        task, place = self.tasks[id_], f"{self.name}: task '{id_}'"
        if self.kind(id_) != "uniformTimeCourse":
            raise UnsupportedError(
                f"{place} is a {self.kind(id_)}, and only plain time courses are supported."
            )
        simulation = self._simulations[task.get("simulationReference")]
        start, first, until = (
            _number(simulation, key, place) for key in ("initialTime", "outputStartTime", "outputEndTime")
        )
        # Earlier versions call the same number of intervals numberOfPoints.
        key = "numberOfPoints" if "numberOfPoints" in simulation.attrib else "numberOfSteps"
        steps = _number(simulation, key, place)
        if not (start <= first < until and until > 0 and steps >= 1 and steps.is_integer()):
            raise ModelError(f"{place} needs times that increase and end after 0, and a whole {key} above 0.")
        source, changes = self._model(task.get("modelReference", ""), place)
        course = TimeCourse(id_, self.name, source, changes, start, first, until, (until - first) / steps)
        course.notes += [f"{place} {doubt}" for doubt in _doubts(self._root, simulation)]
        return course

    def source(self, id_: str) -> str:
        """The file of the model that a task runs, or nothing if the task names none."""
        return self._ancestry(self.tasks[id_].get("modelReference", ""))[0]

    def _ancestry(self, id_: str) -> tuple[str, dict[str, Element]]:
        """A model may be another one with further changes. The file that they start from, and the models."""
        chain: dict[str, Element] = {}
        while (model := self._models.get(id_)) is not None and id_ not in chain:
            chain[id_] = model
            id_ = model.get("source", "").removeprefix("#")
        return id_, chain

    def _model(self, id_: str, place: str) -> tuple[str, list[tuple[str, str]]]:
        id_, chain = self._ancestry(id_)
        if not chain or (id_ in chain and len(chain) > 1):
            raise ModelError(f"{place} refers to a model that is not there, or is defined by itself.")
        changes = []
        for name, model in reversed(chain.items()):
            if "sbml" not in (language := model.get("language", "sbml")).lower():
                raise UnsupportedError(f"{place} runs a model in '{language}', and only SBML is supported.")
            for change in _listed(model, "Changes"):
                if _tag(change) != "changeAttribute":
                    raise UnsupportedError(
                        f"{place} needs a {_tag(change)} of model '{name}', and only changeAttribute is supported."
                    )
                changes.append((change.get("target", ""), change.get("newValue", "")))
        return id_, changes

    def unused_parts(self) -> Iterator[str]:
        """What the file holds besides tasks and plain plots and reports of them."""
        yield from (f"{_tag(data)} '{data.get('id')}'" for data in _listed(self._root, "DataDescriptions"))
        for generator in _listed(self._root, "DataGenerators"):
            # Beside a target, a symbol or a term asks for such things as an amount or a rate.
            derived = any(
                variable.get("target") and any(map(variable.get, ("symbol", "term", "dimensionTerm")))
                for variable in _listed(generator, "Variables")
            )
            if derived or generator.find("{*}math/{*}apply") is not None:
                yield f"computed output '{generator.get('name') or generator.get('id')}'"


def _number(element: Element, key: str, place: str) -> float:
    try:
        if math.isfinite(value := float(element.get(key, ""))):
            return value
    except ValueError:
        pass
    raise ModelError(f"{place} needs a number as its {key}, not {element.get(key)!r:.40}.")


def _doubts(root: Element, simulation: Element) -> Iterator[str]:
    for algorithm in simulation.iterfind("{*}algorithm"):
        if _term(algorithm) not in _ODE_SOLVERS:
            yield (
                f"asks for the algorithm {algorithm.get('kisaoID')}, but the model is solved as differential "
                "equations unless you choose a method. For Gillespie's algorithm, add `--method ssa`."
            )
    for holder in (root, *simulation.iterfind("{*}algorithm")):
        for setting in holder.iterfind("{*}listOfAlgorithmParameters//{*}algorithmParameter"):
            if _term(setting) not in _SOLVER_CONTROLS:
                yield f"sets the algorithmParameter {setting.get('kisaoID')}, which is not used."
