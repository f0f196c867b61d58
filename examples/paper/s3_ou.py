"""S3 Table and S4 Fig: Ornstein–Uhlenbeck noise"""

import math
import tempfile
from pathlib import Path
from typing import Any

import libsbml
import pandas as pd

from burstgen.analysis.reports.page import Page
from burstgen.base.spec import Block
from burstgen.codegen import build
from burstgen.runtime import Simulator

from .drawing import show_scores, single_cells
from .lab import BEST, Finding, Lab
from .material import MODELS


def as_ou(block: Block, *, same_variance: bool) -> dict[str, Any]:
    """CIR's stationary variance is mean σ² / 2θ and OU's is σ² / 2θ, so σ √mean matches them."""
    changed = block.model_dump()
    for noise in changed["noise"].values():
        noise.update(process="ou", sigma=noise["sigma"] * (math.sqrt(noise["mean"]) if same_variance else 1))
    return changed


def floored(source: Path, names: list[str]) -> str:
    """SBML in which reactions and rules read max(p, 0), smoothed over 1e-6, for each named parameter p."""
    document = libsbml.readSBMLFromFile(str(source))
    model = document.getModel()
    readers = [
        *model.getListOfRules(),
        *(reaction.getKineticLaw() for reaction in model.getListOfReactions()),
    ]
    for name in names:
        for reader in readers:
            reader.renameSIdRefs(name, f"{name}_floored")
        parameter, rule = model.createParameter(), model.createAssignmentRule()
        parameter.setId(f"{name}_floored")
        parameter.setConstant(False)
        rule.setVariable(f"{name}_floored")
        rule.setMath(libsbml.parseL3Formula(f"({name} + sqrt({name}^2 + 1e-12)) / 2"))
    return libsbml.writeSBMLToString(document)


def _floored_simulator(block: Block) -> Simulator:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tgfb_floored.xml"
        path.write_text(floored(MODELS / "tgfb.xml", list(block.noise)), encoding="utf-8")
        return build(path, spec=MODELS / "tgfb.yaml")


def show(page: Page, lab: Lab) -> list[Finding]:
    block, cells = lab.simulator.spec.blocks[BEST], lab.sizes.cells
    same, matched = as_ou(block, same_variance=False), as_ou(block, same_variance=True)
    failed = lab.run(lab.sizes.costly_cells, block=same)["failed"]
    page.text(
        "The paper gives the OU process the values fitted for CIR. The rates then turn negative, and "
        f"{int(failed.sum())} of {len(failed)} cells blow up within 24 h. The paper's scheme clips negative "
        "values, so the rows below come from a copy of the model whose reactions read a negative rate as 0. "
        "Since σ means something else in OU, the last row takes σ √mean, which gives it CIR's variance."
    )
    simulator = _floored_simulator(block)
    variants = {"OU, same values": same, "OU, same variance": matched}
    rows = {"deterministic": lab.table1().loc["deterministic"], "CIR": lab.table1().loc[BEST]}
    rows |= {name: lab.mean_score(cells, simulator=simulator, block=ou) for name, ou in variants.items()}
    show_scores(
        page, rows, f"{cells} cells at 100 pM: two rows of Table 1, and means over {lab.sizes.seeds} seeds."
    )
    shown = {
        name: lab.as_measured(lab.ratio(cells, simulator=simulator, block=ou))
        for name, ou in variants.items()
    }
    page.figure(
        single_cells(shown, dict.fromkeys(shown, lab.measured["100pM"]), columns=2),
        "S4: four cells and the mean.",
    )
    totals = pd.DataFrame(rows).loc["total"]
    ou, cir, none = totals[["OU, same values", "CIR", "deterministic"]]
    return [
        Finding(
            "Negative rates make the OU model unstable.",
            f"{float(failed.mean()):.0%} of cells fail",
            failed.any(),
        ),
        Finding(
            "OU scores worse than CIR, but comparably (our test: better than no noise).",
            f"{ou:.2f}, against {cir:.2f} for CIR and {none:.2f} without noise",
            cir < ou < none,
        ),
        Finding("The scores stand only in the supplement, which we lack.", "See the table", None),
    ]
