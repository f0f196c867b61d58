"""Fetches the public files that the checks need, from the repositories of their authors.

Usage: python tests/conformance/fetch.py [--clones FOLDER] [NAME ...]

They go to BURSTGEN_SHARED, by default ../shared. A part that is there already is left alone. With --clones, the
repositories are read from FOLDER/OWNER/NAME and nothing is downloaded. Each keeps its authors' licence.
"""

import argparse
import csv
import fnmatch
import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support import SHARED

END_TIMES = {
    **{
        5: 100,
        7: 300,
        9: 150,
        11: 500,
        12: 600,
        14: 500,
        26: 1000,
        33: 60,
        40: 300,
        48: 120,
        49: 3600,
        84: 40,
    },
    **{93: 28800, 98: 10, 101: 3000, 122: 1777, 139: 2400, 140: 2400, 156: 50, 157: 50, 158: 50, 163: 480},
    **{173: 2600, 175: 1800, 188: 1e5, 189: 1e5, 205: 1000, 230: 2e4, 235: 71, 243: 360, 270: 70, 329: 30},
    **{342: 480, 410: 1000, 489: 2e4, 496: 1900, 591: 240, 600: 36000, 786: 4e5, 943: 3e6, 989: 1440},
    **{997: 1440, 998: 1440, 1006: 990},
}
"""The BioModels of `make conformance`, and how long each is run."""
HARD_MODELS = (18, 183, 285, 493, 618, 826)


class Failure(Exception):
    pass


class Part(NamedTuple):
    folder: str
    repository: str
    revision: str
    patterns: tuple[str, ...]
    """The files to check out."""
    arrange: Callable[[list[Path], Path], None]
    """Puts them into a folder as the checks expect them."""
    beside: tuple["Part", ...] = ()
    """What other repositories add to the same folder."""


def git(*arguments, given=None):
    done = subprocess.run(["git", *map(str, arguments)], input=given, capture_output=True, check=False)
    if done.returncode:
        raise Failure(done.stderr.decode(errors="replace").strip())
    return done.stdout


def check_out(part, address, clone):
    """Only the wanted files are downloaded: some of these repositories hold gigabytes."""
    depth = ["--depth=1"] if part.revision == "HEAD" else []
    git(
        "clone",
        "--quiet",
        "--no-checkout",
        "--filter=blob:none",
        *depth,
        "--config=core.autocrlf=false",
        address,
        clone,
    )
    names = git("-C", clone, "ls-tree", "-r", "-z", "--name-only", part.revision).decode().split("\0")
    wanted = [name for name in names if any(fnmatch.fnmatchcase(f"/{name}", p) for p in part.patterns)]
    if not wanted:
        raise Failure("it has none of the expected files")
    from_input = ("--pathspec-from-file=-", "--pathspec-file-nul")
    git(
        "-C",
        clone,
        "--literal-pathspecs",
        "checkout",
        part.revision,
        *from_input,
        given="\0".join(wanted).encode(),
    )
    return [clone / name for name in wanted if not (clone / name).is_symlink()]


def side_by_side(files, folder):
    for file in files:
        shutil.copyfile(file, folder / file.name)


def lab(name, repository, revision, file, digest):
    """The digest is the start of the file's SHA-256, which tells it from others of that name."""

    def arrange(files, folder):
        right = [path for path in files if hashlib.sha256(path.read_bytes()).hexdigest().startswith(digest)]
        if not right:
            raise Failure(f"its {file} is not the one that the tests were written for")
        side_by_side([right[0], *(path for path in files if path.name != file)], folder)

    return Part(f"data/lab/{name}", repository, revision, (f"*/{file}", "/LICENSE*"), arrange)


def suite(files, folder):
    """The time courses in their oldest and newest SBML level, and an index of their tags."""
    rows = [("suite", "case", "tags")]
    for description in (file for file in files if file.name.endswith("-model.m")):
        fields = dict(re.findall(r"(?m)^(\w+):(.*)", description.read_text(errors="replace"))[::-1])
        case, kind = description.parent, description.parent.parent.name
        if fields.get("testType", "").strip() in ("TimeCourse", "StochasticTimeCourse"):
            (folder / kind / case.name).mkdir(parents=True)
            between = sorted(case.glob("*-sbml-l?v?.xml"))[1:-1]
            kept = [
                file
                for file in case.iterdir()
                if file not in (*between, description) and "sedml" not in file.name
            ]
            side_by_side(kept, folder / kind / case.name)
            tags = f"{fields.get('componentTags', '')},{fields.get('testTags', '')}".replace(",", " ").split()
            rows.append((kind, case.name, " ".join(tags)))
    side_by_side([file for file in files if file.name.startswith("LICENSE")], folder)
    with (folder / "index.csv").open("w", newline="") as index:
        csv.writer(index).writerows(rows)


def sbml_of(number, files):
    own = [
        file
        for file in files
        if file.parent.name == f"BIOMD{number:010}" and b"<sbml" in file.read_bytes()[:2000]
    ]
    if not own:
        raise Failure(f"it has no SBML file of model {number}")
    return min(
        own, key=lambda file: (not file.name.endswith("_url.xml"), file.name.endswith("_urn.xml"), file.name)
    )


def biomodels(files, folder):
    """Each model with the concentrations that change, at 101 times, as libRoadRunner computes them."""
    import roadrunner

    for number, end in END_TIMES.items():
        (home := folder / f"BIOMD{number:010}").mkdir()
        peer = roadrunner.RoadRunner(str(shutil.copyfile(sbml_of(number, files), home / "model.xml")))
        peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-14
        peer.integrator.maximum_num_steps = 10**6
        ids = [*peer.model.getFloatingSpeciesIds(), *peer.model.getBoundarySpeciesIds()]
        values = np.array(peer.simulate(0, end, 101, ["time", *(f"[{id_}]" for id_ in ids)]))
        table = pd.DataFrame(values, columns=["time", *ids])
        table.loc[:, np.ptp(values, axis=0) > 0].to_csv(home / "reference.csv", index=False)
    (folder / "index.csv").write_text(
        "id,t_end\n" + "".join(f"BIOMD{n:010},{t:g}\n" for n, t in END_TIMES.items())
    )


def hard_models(files, folder):
    for number in HARD_MODELS:
        shutil.copyfile(sbml_of(number, files), folder / f"BIOMD{number:010}.xml")


def caspase_model(files, folder):
    shutil.copyfile(sbml_of(523, files), folder / "BIOMD0000000523.xml")


def curated(folder, numbers, arrange):
    patterns = tuple(f"/final/BIOMD{number:010}/*.{end}" for number in numbers for end in ("xml", "sbml"))
    return Part(folder, "sys-bio/temp-biomodels", "HEAD", patterns, arrange)


_SMAD = ("/data/Stimulation_*.mat", "/data/Centered_Controls.mat", "/LICENSE*")
_CASES = [
    f"/cases/{kind}/*{end}"
    for kind in ("semantic", "stochastic")
    for end in (".xml", "-results.csv", "-settings.txt", "-model.m")
]
PARTS = {
    "smad": Part("data/smad", "nklb/stochastic-smad", "07025c0", _SMAD, side_by_side),
    "erk": lab(
        "erk-codex", "pertzlab/CODEX", "cd149a0", "GrowthFactor_ErkAkt_Bivariate.zip", "6f9685022edacf93"
    ),
    "nfkb": lab("nfkb-d2fc", "recleelab/D2FCSquared", "de9b32a", "ExpData.mat", "37dbc9f7748bce13"),
    "trackmate": lab(
        "trackmate", "stjude-biohackathon/KIDS24-team20", "d540164", "spots.csv", "807d0238c0f9664b"
    ),
    "cellprofiler": lab(
        "cellprofiler", "CellMigStandOrg/biotracks", "5c7d067", "overlap15_embryos.csv", "84d0ed253c8933d3"
    ),
    "theophylline": lab("theophylline", "nlmixr2/nlmixr2data", "f7bd1f7", "theo_sd.rda", "394c4c2a669a9764"),
    "two-mrnas": lab(
        "two-mrnas",
        "SoftmatterLMU-RaedlerGroup/silencing_siRNA",
        "d03e721",
        "2016-12-20_seq4_A549_control_#molecules.xlsx",
        "b0bac4750d67ed04",
    ),
    "caspase": lab(
        "caspase",
        "ICB-DCM/Extrinsic-apoptosis-Conversion-reaction-model",
        "cc7f843",
        "ExpData.mat",
        "a2037ccf09729e85",
    )._replace(beside=(curated("data/lab/caspase", [523], caspase_model),)),
    "hes5": lab(
        "hes5",
        "kursawe/hesdynamics",
        "8d9aea1",
        "040417_VH5_corrected_tissmean_Zpos_correctstartt.xlsx",
        "6cb84f8efd5e4a58",
    ),
    "sbml-suite": Part("data/sbml-suite", "sbmlteam/sbml-test-suite", "HEAD", (*_CASES, "/LICENSE*"), suite),
    "biomodels": curated("data/biomodels", END_TIMES, biomodels),
    "hard-models": curated("cases/biomodels", HARD_MODELS, hard_models),
}


def fetch(part, shared, clones=None):
    """A part's folder appears whole or not at all."""
    target = shared / part.folder
    if target.exists():
        return "was there already"
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, ignore_cleanup_errors=True) as scratch:
        folder, sources = Path(scratch, "files"), []
        folder.mkdir()
        for number, one in enumerate((part, *part.beside)):
            clone, address = Path(scratch, str(number)), f"https://github.com/{one.repository}"
            if clones:
                address = (clones / one.repository).resolve().as_uri()
            one.arrange(check_out(one, address, clone), folder)
            sources.append(
                f"{one.repository} at {git('-C', clone, 'rev-parse', one.revision).decode().strip()}"
            )
        (folder / "SOURCE.txt").write_text("".join(f"From github.com/{source}\n" for source in sources))
        folder.rename(target)
    return f"fetched from {' and '.join(sources)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name", nargs="*", help=f"Default: all of {', '.join(PARTS)}.")
    parser.add_argument("--clones", type=Path)
    arguments = parser.parse_args()
    if unknown := set(arguments.name) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
    failed = False
    for part in (PARTS[name] for name in arguments.name or PARTS):
        try:
            print(f"{SHARED / part.folder}: {fetch(part, SHARED, arguments.clones)}", flush=True)
        except (Failure, OSError, RuntimeError) as error:
            failed = True
            print(f"error: {part.repository}: {error}", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
