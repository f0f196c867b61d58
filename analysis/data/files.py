"""From a file of any supported kind to its tracks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from burstgen.analysis.data.advice import NoMatch
from burstgen.analysis.data.formats.archives import WORKBOOKS, Source, matching_members, opened
from burstgen.analysis.data.formats.arrays import load_numpy, load_parquet, load_r
from burstgen.analysis.data.formats.contents import stored_tracks
from burstgen.analysis.data.formats.matlab import load_matlab
from burstgen.analysis.data.formats.saved_runs import read_saved_run
from burstgen.analysis.data.formats.table_files import sheet_tracks, text_tracks
from burstgen.analysis.data.formats.workbooks import is_workbook, read_workbook
from burstgen.analysis.data.labels import looked_up, one_signal, selected
from burstgen.analysis.data.limits import check_size
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError

LOADERS: dict[str, Callable[[Source, Options], dict[str, Any]]] = {
    ".mat": load_matlab,
    **dict.fromkeys((".npy", ".npz"), load_numpy),
    **dict.fromkeys((".parquet", ".pq"), load_parquet),
    **dict.fromkeys((".rds", ".rdata", ".rda"), load_r),
}
_REFUSED = {
    **dict.fromkeys((".pkl", ".pickle", ".joblib"), "pickles can run code, so they are never loaded"),
    **dict.fromkeys(
        (".numbers", ".xlsb", ".pzfx", ".feather", ".h5", ".tar", ".tgz", ".7z"),
        "this kind of file cannot be read",
    ),
}


@contextmanager
def guarded(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise DataError(f"{path}: its contents do not fit in memory. Split the data.") from error
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error


def _tracks(source: Source, options: Options) -> list[Tracks]:
    if source.suffix in _REFUSED:
        raise DataError(f"{source}: {_REFUSED[source.suffix]}. Save the table as CSV.")
    if source.suffix in LOADERS:
        return stored_tracks(source.name, LOADERS[source.suffix](source, options), options)
    if source.suffix == ".nc":
        return [read_saved_run(source.file, options)]
    if source.suffix in WORKBOOKS and is_workbook(source):
        parts = {name: sheet_tracks(sheet, options) for name, sheet in read_workbook(source, options).items()}
        return [tracks.labelled("sheet", name) if name else tracks for name, tracks in parts.items()]
    return [text_tracks(source.file, source.name, options)]


def _all_tracks(path: Path, options: Options) -> Iterator[tuple[Source, Tracks]]:
    matched, values = matching_members(path, options.member), 0
    chosen: Sequence[str | None] = matched or (options.member,)
    for member in chosen:
        with opened(path, options.model_copy(update={"member": member})) as source:
            for tracks in _tracks(source, options):
                values += tracks.value.size
                check_size(path, values)
                tracks = tracks.labelled("member", Path(str(member)).stem) if matched else tracks
                yield source, looked_up(tracks, source.lookups)


def read_file(path: Path, options: Options) -> list[Tracks]:
    """The selected cells of one file: one set of tracks, or one for each match of a pattern with stars."""
    parts, misses = [], []
    with guarded(path):
        for source, tracks in _all_tracks(path, options):
            try:
                parts.append(one_signal(source, selected(source, tracks, options), options))
            except NoMatch as miss:
                misses.append(miss)
    if not parts:
        raise misses[0]
    return parts
