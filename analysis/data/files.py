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
from burstgen.analysis.data.repeats import with_repeats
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
    except RecursionError as error:
        raise DataError(
            f"{path}: its contents are nested too deeply. Save the tracks by themselves."
        ) from error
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
        sheets = read_workbook(source, options).items()
        parts = ((name, tracks) for name, sheet in sheets for tracks in sheet_tracks(sheet, options))
        return [tracks.labelled("sheet", name) if name else tracks for name, tracks in parts]
    return text_tracks(source.file, source.name, options)


def _all_tracks(path: Path, options: Options) -> Iterator[tuple[Source, Tracks]]:
    matched, values = matching_members(path, options.member), 0
    chosen: Sequence[str | None] = matched or (options.member,)
    for member in chosen:
        with opened(path, options.model_copy(update={"member": member})) as source:
            for tracks in _tracks(source, options):
                values += tracks.value.size
                check_size(path, values)
                tracks = tracks.labelled("member", Path(str(member)).stem) if matched else tracks
                yield source, with_repeats(source, looked_up(tracks, source.lookups), options)


def read_files(paths: Sequence[Path], options: Options) -> list[tuple[Path, Tracks]]:
    """The selected cells: a set of tracks for each file, or for each of its parts, such as the matches of a star.

    `where` may leave nothing of some, but not of all.
    """
    found, misses = list[tuple[Path, Tracks]](), list[NoMatch]()

    @contextmanager
    def may_miss() -> Iterator[None]:
        try:
            yield
        except NoMatch as miss:
            misses.append(miss)

    for path in paths:
        parts = []
        with guarded(path), may_miss():
            for source, tracks in _all_tracks(path, options):
                with may_miss():
                    parts.append(selected(source, tracks, options))
        found += [(path, tracks) for tracks in one_signal(path, parts, options)]
    if not found:
        raise misses[0]
    return found
