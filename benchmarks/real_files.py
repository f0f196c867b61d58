"""The studies of examples/screen, each in a folder with its data from BURSTGEN_SHARED.

python benchmarks/real_files.py FOLDER [NAME ...]
"""

import shutil
import sys
from pathlib import Path

from timing import BIOMODELS

DATA, EXAMPLES = BIOMODELS.parent, Path(__file__).resolve().parents[1] / "examples" / "screen"
_MRNAS = ("translation.yaml", "lab/two-mrnas/*.xlsx")
NEEDS = {
    "theophylline": ("one_compartment.yaml", "lab/theophylline/theo_sd.rda"),
    "mrna_red": _MRNAS,
    "mrna_green": _MRNAS,
    "two_mrnas": _MRNAS,
    "caspase": ("caspase_doses.yaml", "lab/caspase/*.[mx][am][tl]"),
    "hes5": ("hes5_rates.yaml", "lab/hes5/*.xlsx"),
    "erk": ("minutes.yaml", "lab/erk-codex/*.zip", "biomodels/BIOMD0000000084/model.xml"),
    "smad": ("smad/*.mat",),
}
"""For each study its other files: examples, and patterns under the shared data."""
_RENAMED = {"model.xml": "hornberg.xml"}


def lay_out(name: str, folder: Path) -> Path:
    """Returns the study's file."""
    folder.mkdir(parents=True, exist_ok=True)
    for pattern in NEEDS[name]:
        files = [*EXAMPLES.glob(pattern), *DATA.glob(pattern)]
        if not files:
            raise FileNotFoundError(f"{name} needs {DATA / pattern}. {name}.yaml says where to get it.")
        for file in files:
            shutil.copyfile(file, folder / _RENAMED.get(file.name, file.name))
    return Path(shutil.copyfile(EXAMPLES / f"{name}.yaml", folder / "study.yaml"))


if __name__ == "__main__":
    for name in sys.argv[2:] or NEEDS:
        print(lay_out(name, Path(sys.argv[1]) / name))
