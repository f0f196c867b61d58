"""Opening pickles that earlier releases made. They name each class by the module that it was in then."""

import importlib
import sys
from types import ModuleType

_PACKAGE = "burstgen.analysis"
_STUDY = ("study.file", "study.keys")
_RESULTS = ("results.fit", "results.assessment", "results.provenance")
_MOVED = {
    "bursts": (),
    "calibration": (),
    "reading": (),
    "scoring": (),
    "screening": (),
    **{
        f"{folder}{name}": (f"features.bursts.{name}",)
        for folder in ("", "bursts.")
        for name in ("detector", "synthetic", "tuning")
    },
    "calibration.average_result": ("results.average",),
    "calibration.results": _RESULTS,
    "calibration.scores": _RESULTS,
    "calibration.study": _STUDY,
    "calibration.study_keys": _STUDY,
    "distance": ("features.distance.components",),
    "reading.tracks": ("data.options",),
    "scoring.components": ("features.distance.components",),
    "scoring.verdict": ("checks.sampling_error",),
    "screening.results": ("results.screen",),
}
"""Each former module, and those that hold its classes now."""
_RENAMED = {
    "Entry": "DataEntry",
    "FittedReporter": "Reporter",
    "Reporter": "ReporterSettings",
    "Source": "SourceEstimate",
    "Window": "TimeWindow",
}


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> type:
        homes = _MOVED[self.__name__.removeprefix(f"{_PACKAGE}.")] if name[:1].isupper() else ()
        for home in homes:
            if found := getattr(
                importlib.import_module(f"{_PACKAGE}.{home}"), _RENAMED.get(name, name), None
            ):
                return found
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def register_former_modules() -> None:
    for name in _MOVED:
        sys.modules.setdefault(f"{_PACKAGE}.{name}", _FormerModule(f"{_PACKAGE}.{name}"))
