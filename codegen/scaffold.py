"""A commented starting point for a new pathway, which runs as it is."""

import json
import math
import os
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import jinja2

from burstgen.base.errors import OutputError
from burstgen.base.files import PathLike, write_text
from burstgen.base.spec import Spec, Time
from burstgen.codegen.algebra import symbol
from burstgen.codegen.derive.system import changing
from burstgen.codegen.emit.printing import comment
from burstgen.codegen.export import sbml_text, spec_text
from burstgen.codegen.model import Model, Parameter
from burstgen.codegen.ordering import needed
from burstgen.codegen.read import sources
from burstgen.codegen.read.dependencies import needs
from burstgen.codegen.read.reading import Reading, examine
from burstgen.codegen.read.summary import equation_text

_TEMPLATES = Path(__file__).resolve().parents[1] / "templates"
_CV, _UNTIL, _EVERY = 0.3, 100, 1


class Candidate(NamedTuple):
    """A constant that can carry noise."""

    parameter: Parameter
    heading: str
    reactions: list[str]
    """Those whose rates it enters, directly or through rules, and likewise the rate rules."""


def scaffold(name: str, sbml: PathLike | None = None) -> tuple[list[Path], list[Candidate]]:
    """Write NAME.yaml: a whole model, or the spec of a copy of `sbml` in NAME.xml.

    Gives the files, and the constants that the spec lists.
    """
    base = Path(name)
    if base.suffix.lower() in (*sources.YAML_SUFFIXES, ".xml", ".sbml"):
        base = base.with_suffix("")
    if base.name in ("", ".."):
        raise OutputError(f"'{name}' is not a name for a file. Give one such as my_pathway.")
    yaml, xml = (base.with_name(base.name + suffix) for suffix in (".yaml", ".xml"))
    constants = []
    if sbml is None:
        if xml.exists():
            raise OutputError(
                f"{xml}: already exists. Add `--from {xml}` to start its spec, or choose another name."
            )
        texts = {yaml: _render("new_model.yaml.j2", file=yaml.name)}
    else:
        reading = examine(sbml)
        constants = _candidates(reading.checked())
        texts = {yaml: _spec_for(reading, xml.name, constants)}
        if xml.resolve() != reading.path.resolve():
            texts = {xml: sbml_text(reading, None), **texts}
    for path in (*texts, yaml.with_suffix(".yml")):
        if os.path.lexists(path):
            raise OutputError(f"{path}: already exists, and is left as it is. Choose another name.")
    for path, text in texts.items():
        write_text(path, text)
    return list(texts), constants


def _render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    environment.filters |= {"comment": comment, "quoted": json.dumps}
    return environment.get_template(template).render(values)


def _spec_for(reading: Reading, file: str, constants: list[Candidate]) -> str:
    model = reading.checked()
    time, noisy = model.spec.time, constants[0].parameter if constants else None
    only_times = model.spec == Spec(time=Time(until=time.until, every=time.every))
    until = time.until or _UNTIL
    theta = float(f"{10 / until:.2g}")
    return _render(
        "new_spec.yaml.j2",
        file=file,
        model=model,
        existing="" if only_times else spec_text(model.spec),
        until=until,
        every=time.every or (until / 100 if time.until else _EVERY),
        unit=reading.declared_time_unit,
        constants=constants,
        noisy=noisy,
        theta=theta,
        cv=_CV,
        sigma=f"{_CV * math.sqrt(2 * theta * (noisy.value or 0)):.3g}" if noisy else "",
    )


def _candidates(model: Model) -> list[Candidate]:
    rates = {f"{r.id}: {equation_text(r).strip()}": r.rate for r in model.reactions}
    rates |= {f"the rate of {id_}": rate for id_, rate in model.rate_rules.items()}
    definitions = {symbol(id_): rule for id_, rule in model.assignment_rules.items()}
    definitions |= {symbol(reaction.id): reaction.rate for reaction in model.reactions}
    entered = defaultdict(list)
    for text, rate in rates.items():
        for id_ in needs(rate).union(*(needs(definitions[name]) for name in needed([rate], definitions))):
            entered[id_].append(comment(text))

    def heading(p: Parameter) -> str:
        value = f"{model.spec.set.get(p.id, p.value)} {model.units.get(p.id, '')}".strip()
        return comment(f"{p.id} = {value}" + f" ({p.name})" * (p.name != p.id))

    return [Candidate(p, heading(p), entered[p.id] or ["no reaction"]) for p in _rate_constants(model)]


def _rate_constants(model: Model) -> list[Parameter]:
    """The positive constants that may carry noise, those of the first reactions first."""
    taken = {*model.initial_assignments, *changing(model)}
    free = {p.id: p for p in model.parameters if p.kind == "parameter" and p.id not in taken}
    formulas = (
        *(r.rate for r in model.reactions),
        *model.rate_rules.values(),
        *model.assignment_rules.values(),
    )
    # A factor of a whole rate is a better first guess than a Hill coefficient or a Michaelis constant.
    factors = [x.name for rate in formulas for x in rate.as_ordered_factors() if x.is_Symbol]
    ids = dict.fromkeys([*factors, *(id_ for formula in formulas for id_ in sorted(needs(formula)))])
    return [free[id_] for id_ in ids if id_ in free and 0 < (free[id_].value or 0) < math.inf]
