"""What a study observes, and where each observable stands in its files."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.cells import Reading, read_measured
from burstgen.analysis.data.labels import shown
from burstgen.analysis.data.options import Options
from burstgen.analysis.study.file import Study, study_error
from burstgen.base.errors import DataError
from burstgen.base.yaml_files import to_record
from burstgen.runtime.simulator import Simulator


class Observable(NamedTuple):
    id: str
    """The model's name for it."""
    name: str | None = None
    """The data's, if the study states one."""
    options: Options = Options()
    """Those that the study states for reading it."""


def observables_of(simulator: Simulator, study: Study) -> list[Observable]:
    if isinstance(study.observable, dict):
        return [
            Observable(id_, given) if isinstance(given, str) else Observable(id_, None, given)
            for id_, given in study.observable.items()
        ]
    known = list(simulator.spec.observables)
    if study.observable is None and len(known) != 1:
        choices = ", ".join((known or list(simulator.species))[:12])
        raise study_error(study, (), f"'observable' is missing. Name what the data measure: {choices}.")
    return [Observable(study.observable or known[0])]


def read_observable(
    observable: Observable,
    files: Sequence[str] | Mapping[str, Sequence[str]],
    given: dict[str, Any],
    apart: Sequence[str] = (),
) -> Reading:
    """`files` are those of all observables, or each one's own. `given` are the options.

    The data's name is tried in place of a star, as a file, as a variable, and as a sheet, a member or a channel.
    """
    paths, name = files[observable.id] if isinstance(files, Mapping) else files, observable.name
    options = to_record(given, Options, "reading")
    if name is None:
        return _read_preferring(observable.id, paths, options, apart)
    for key in ("variable", "sheet", "member"):
        before, star, after = (getattr(options, key) or "").rpartition("*")
        try:
            if star:
                return _read_preferring(name, paths, _with(options, **{key: before + name + after}), apart)
        except ReadingError as error:  # Where no sheet or member has the name, the star pools them.
            if key == "variable" or all(advice.option != key for advice in error.advice):
                raise
    own = [path for path in paths if _is_called(Path(path).as_posix(), name)]
    if own or isinstance(files, Mapping):
        return _read_preferring(name, own or paths, options, apart)
    try:
        return read_measured(paths, _with(options, variable=options.variable or name), apart)
    except ReadingError as error:
        if not (choice := _choice(error, name, options)):
            raise
    return _read_preferring(name, paths, _with(options, **choice), apart)


def _with(options: Options, **changes: Any) -> Options:
    return options.model_copy(update=changes)


def _is_called(path: str, name: str) -> bool:
    """With or without its folders and its suffix."""
    return f"/{path}".endswith(f"/{name}") or PurePosixPath(path).stem == name


def _choice(error: ReadingError, name: str, options: Options) -> dict[str, Any]:
    """The option that takes the sheet, the member or the channel of this name, if the reader offers one."""
    for advice in error.advice:
        for value in advice.values:
            if advice.option in ("sheet", "member") and getattr(options, advice.option) is None:
                if value == name or (advice.option == "member" and _is_called(value, name)):
                    return {advice.option: value}
            elif advice.option == "where" and list(map(shown, value.values())) == [name]:
                return {"where": dict.fromkeys(value, (name,)) | (options.where or {})}
        if advice.option == "sheet" and options.sheet is None:
            return {"sheet": name}  # whose refusal suggests the nearest
    return {}


def _read_preferring(name: str, paths: Sequence[str], options: Options, apart: Sequence[str]) -> Reading:
    """Where the files hold several variables and none is chosen, the name chooses."""
    try:
        return read_measured(paths, options, apart)
    except ReadingError as error:
        if options.variable is None and any(advice.option == "variable" for advice in error.advice):
            with suppress(DataError):
                return read_measured(paths, _with(options, variable=name), apart)
        raise
