"""The authors' data files, and the spec files that are laid over the model."""

from pathlib import Path

from burstgen.base.errors import DataError

MODELS = Path(__file__).resolve().parents[2] / "models"
LIGAND_BATCH = MODELS / "tgfb_ligand_batch.yaml"
VESICLE = MODELS / "tgfb_vesicle.yaml"

EVERY = 5
CONTROL = "Centered_Controls.mat"
RESTIMULATED = "Stimulation_2x5pM_2014.mat"
DOSES = ("1pM", "2.5pM", "5pM", "25pM", "100pM")
FILES = {
    **{dose: [f"Stimulation_{dose.replace('.', '_')}_{year}.mat" for year in (2013, 2014)] for dose in DOSES},
    "2x5pM": [RESTIMULATED],
    "control": [CONTROL],
}
VARIANTS = {
    "2x5pM": "best fit",
    "2x5pM_low_feedback": "feedback at 30 %",
    "2x5pM_low_smad4": "SMAD4 at 60 %",
    "2x5pM_mixed": "mix of SMAD4 levels",
}
"""The restimulation experiments, with their labels."""


def check_folder(folder: Path) -> None:
    if missing := [name for names in FILES.values() for name in names if not (folder / name).is_file()]:
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise DataError(
            f"{folder} lacks {missing[0]}{more}. Name the folder data/ of github.com/nklb/stochastic-smad."
        )
