"""A commented starting point for a new pathway, which runs as it is."""

import json
import math
import os
from pathlib import Path

import jinja2

from burstgen.base.errors import OutputError
from burstgen.base.files import PathLike, write_text
from burstgen.base.spec import Spec
from burstgen.codegen.derive.system import changing
from burstgen.codegen.emit.printing import comment
from burstgen.codegen.export import sbml_text, spec_text
from burstgen.codegen.model import Model, Parameter
from burstgen.codegen.read import sources
from burstgen.codegen.read.dependencies import needs
from burstgen.codegen.read.reading import Reading, examine

_TEMPLATES = Path(__file__).resolve().parents[1] / "templates"
_CV, _THETA = 0.3, 0.1


def scaffold(name: str, sbml: PathLike | None = None) -> list[Path]:
    """Write NAME.yaml: a whole model, or the spec of a copy of `sbml` in NAME.xml. Gives the files."""
    base = Path(name)
    if base.suffix.lower() in (*sources.YAML_SUFFIXES, ".xml", ".sbml"):
        base = base.with_suffix("")
    if base.name in ("", ".."):
        raise OutputError(f"'{name}' is not a name for a file. Give one such as my_pathway.")
    yaml, xml = (base.with_name(base.name + suffix) for suffix in (".yaml", ".xml"))
    if sbml is None:
        if xml.exists():
            raise OutputError(
                f"{xml}: already exists. Add `--from {xml}` to start its spec, or choose another name."
            )
        texts = {yaml: _render("new_model.yaml.j2", file=yaml.name)}
    else:
        reading = examine(sbml)
        texts = {yaml: _spec_for(reading, xml.name)}
        if xml.resolve() != reading.path.resolve():
            texts = {xml: sbml_text(reading, None), **texts}
    for path in (*texts, yaml.with_suffix(".yml")):
        if os.path.lexists(path):
            raise OutputError(f"{path}: already exists, and is left as it is. Choose another name.")
    for path, text in texts.items():
        write_text(path, text)
    return list(texts)


def _render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    environment.filters |= {"comment": comment, "quoted": json.dumps}
    return environment.get_template(template).render(values)


def _spec_for(reading: Reading, file: str) -> str:
    model = reading.checked()
    constants = _rate_constants(model)
    noisy = constants[0] if constants else None
    return _render(
        "new_spec.yaml.j2",
        file=file,
        model=model,
        existing=spec_text(model.spec) if model.spec != Spec() else "",
        unit=reading.declared_time_unit,
        constants=constants,
        noisy=noisy,
        theta=_THETA,
        cv=_CV,
        sigma=f"{_CV * math.sqrt(2 * _THETA * (noisy.value or 0)):.3g}" if noisy else "",
    )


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
