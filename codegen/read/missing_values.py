"""One message for all the values that a model uses and does not give, with the lines that supply them."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from burstgen.codegen.emit.printing import comment
from burstgen.codegen.model import Model, Parameter, Species
from burstgen.codegen.read import antimony_files, sources
from burstgen.codegen.read.dependencies import used_ids
from burstgen.codegen.read.problems import Problems


def _lacking(model: Model) -> Iterator[tuple[str, int, str]]:
    """Each id, a number to hold its place, and what it is."""
    used = used_ids(model) - {*model.initial_assignments, *model.assignment_rules}
    items: list[Species | Parameter] = [*model.species, *model.parameters]
    for item in items:
        if isinstance(item, Species):
            number, kind = 0, "initial amount" if item.symbol_is_amount else "initial concentration"
        else:
            number, kind = 1, "compartment size" if item.kind == "compartment" else item.kind
        if item.value is None and item.id in used:
            what = ", ".join(
                filter(None, [kind, item.name * (item.name != item.id), model.units.get(item.id)])
            )
            yield item.id, number, comment(what)


def check(model: Model, places: Mapping[str, str], path: Path, problems: Problems) -> None:
    if not (lacking := list(_lacking(model))):
        return
    if len(lacking) == 1:
        place, problem = places[lacking[0][0]], f"'{lacking[0][0]}' is used but has no value."
    else:
        place, problem = str(path), f"{len(lacking)} ids are used but have no value."
    if antimony_files.is_antimony(path):
        where, lines = "the model", [f"{id_} = {number}  # {what}" for id_, number, what in lacking]
    else:
        own = path if sources.is_yaml(path) else sources.sibling(path)
        names = [path.with_name(sources.model_name(path) + suffix) for suffix in sources.YAML_SUFFIXES]
        where = str(own or f"a new file {min(names, key=Path.exists)}")  # A study may have the first name.
        where += ", under the `set:` that it has" if own and model.spec.set else ""
        lines = ["set:"] + [f"  {id_}: {number}  # {what} ({places[id_]})" for id_, number, what in lacking]
    advice = f"Paste these lines into {where}, and put the true values in place of the numbers:"
    problems.add(place, "\n".join([f"{problem} {advice}", *lines]))
