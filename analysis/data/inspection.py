"""What a data file holds and how to read it, found by trying: each refusal says which option is wanting."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from burstgen.analysis.data.advice import Advice, ReadingError, ReadingWarning
from burstgen.analysis.data.cells import read_measured, read_pooled
from burstgen.analysis.data.files import LOADERS, guarded
from burstgen.analysis.data.formats.archives import matching_members, members, opened
from burstgen.analysis.data.formats.contents import candidates
from burstgen.analysis.data.formats.variables import variables
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tracks import Roles
from burstgen.analysis.trajectories import times_of
from burstgen.base.errors import BurstgenWarning
from burstgen.base.yaml_files import to_record

_MOST_QUESTIONS = 8


class Window(NamedTuple):
    start: float
    until: float
    tracks: int
    """How many are unbroken from start to until."""


def common_window(cells: xr.DataArray) -> Window | None:
    """Of the windows that more than half the tracks cover, the one in which they have most samples.

    If no window is covered by so many, the one with most samples of all; None if no track has two in a row.
    """
    present = np.isfinite(cells.values)
    stride = max(1, present.shape[1] // 500)
    ahead = np.zeros(len(present), int)  # how many samples each track has in a row from here on
    best: tuple[bool, int, int, int, int] | None = None
    for start in range(present.shape[1] - 1, -1, -1):
        ahead = (ahead + 1) * present[:, start]
        if start % stride == 0 and ahead.max() > 1:
            lengths = np.sort(ahead[ahead > 1])[::-1]
            counts = np.arange(1, len(lengths) + 1)
            most = 2 * counts > len(present)
            k = int((lengths * counts * (most if most.any() else 1)).argmax())
            found = bool(most[k]), int(lengths[k] * counts[k]), -start, int(lengths[k]), int(counts[k])
            best = max(best or found, found)
    if best is None:
        return None
    times, start = times_of(cells), -best[2]
    return Window(float(times[start]), float(times[start + best[3] - 1]), best[4])


@dataclass(frozen=True)
class Inspection:
    path: Path
    contents: dict[str, str]
    """The members of an archive and the variables of a binary file, each with its size."""
    cells: xr.DataArray
    """Read with `options`; the times count frames if `every` is among the questions."""
    form: str
    roles: Roles
    options: dict[str, Any]
    """Those given, and the likeliest answer to each question that has one."""
    questions: list[ReadingError]
    """What the file cannot be read without."""
    cautions: list[Warning]

    @property
    def notes(self) -> list[str]:
        """The cautions, as the command line words them."""
        said = (one.worded("flag") if isinstance(one, ReadingWarning) else str(one) for one in self.cautions)
        return list(dict.fromkeys(said))

    @property
    def counts_frames(self) -> bool:
        return any(question.advice[0].option == "every" for question in self.questions)


def _contents(path: Path, options: Options) -> dict[str, str]:
    found = {}
    member = next(iter(matching_members(path, options.member)), options.member)
    with guarded(path), opened(path, options.model_copy(update={"member": member})) as source:
        if path.suffix.casefold() == ".zip":
            with zipfile.ZipFile(path) as archive:
                found = {name: f"{archive.getinfo(name).file_size:,} bytes" for name in members(archive)}
        if source.suffix in LOADERS:
            stored = variables(LOADERS[source.suffix](source, options))
            likely = candidates(stored, options)
            found |= {one.path: one.described() for one in stored if one in likely or len(stored) < 20}
    return found


def inspect_file(
    path: Path, given: dict[str, Any], apart: tuple[str, ...] = (), even: bool = True
) -> Inspection:
    """Mistakes in the `given` options, and faults that no option mends, are raised as by `read_cells`.

    Unless `even`, the samples stay at their own times, as in a study.
    """
    options = dict(given)
    questions: list[ReadingError] = []
    while True:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BurstgenWarning)
            try:
                record = to_record(options, Options, "options")
                cells, forms, roles, _ = (read_pooled if even else read_measured)([path], record, apart=apart)
                break
            except ReadingError as error:
                advice = [*error.advice, Advice("", "")][0]
                answerable = advice.option not in given and (advice.values or advice.option == "every")
                if not answerable or len(questions) == _MOST_QUESTIONS:
                    raise
                questions.append(error)
                options[advice.option] = advice.values[0] if advice.values else 1.0
    said = [one.message for one in caught if isinstance(one.message, BurstgenWarning)]
    if "every" in options and "every" not in given:
        del options["every"]
        cells["time"].attrs["units"] = "frames"
    contents = _contents(path, record)
    return Inspection(path, contents, cells, "; ".join(forms), roles, options, questions, list(said))
