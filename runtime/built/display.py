"""How a simulator shows itself in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from burstgen.runtime.built.manifest import Manifest


def _section(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{text}</{tag}>' for text in texts) + "</tr>"

    lines = [line("td", row) for row in rows]
    table = f"<table>{line('th', header)}{''.join(lines)}</table>"
    return f"<details><summary>{title} ({len(lines)})</summary>{table}</details>" if lines else ""


def simulator_html(manifest: Manifest, values: Mapping[str, float]) -> str:
    spec, species_ids = manifest.spec, {species.id for species in manifest.species}
    species = (
        (s.id, s.name, s.compartment, values.get(s.id, "by rule"), "yes" if s.id in spec.shared else "")
        for s in manifest.species
    )
    blocks: list[tuple[object, ...]] = [
        (
            name,
            id_,
            noise.process,
            values[id_] if noise.mean is None else noise.mean,
            *noise.cv_and_tau(values[id_] if noise.mean is None else noise.mean),
        )
        for name, block in spec.blocks.items()
        for id_, noise in block.noise.items()
    ]
    blocks += [
        (name, id_, f"jumps at rate {jump.rate:g}", "", "", "")
        for name, block in spec.blocks.items()
        for id_, jump in block.jumps.items()
    ]
    blocks += [
        (name, id_, "stable", "", "" if variation.cv is None else variation.cv, "")
        for name, block in spec.blocks.items()
        for id_, variation in block.vary.items()
    ]
    sections = (
        _section("Species", ("id", "name", "compartment", "initial value", "shared"), species),
        _section(
            "Parameters", ("id", "value"), (item for item in values.items() if item[0] not in species_ids)
        ),
        _section("Noise", ("block", "parameter", "process", "mean", "cv", "tau"), blocks),
        _section(
            "Experiments", ("name", "what"), ((name, e.description) for name, e in spec.experiments.items())
        ),
        _section("Equations", ("what", "formula"), manifest.equations),
    )
    return f"<div><strong>{escape(manifest.name)}</strong>: {escape(manifest.title)}{''.join(sections)}</div>"
