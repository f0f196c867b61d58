"""`screen`: from a study to the source of its cells' differences."""

from contextlib import closing
from pathlib import Path
from typing import Any

from burstgen.analysis.jobs.executors import executor, side_by_side, thread_count
from burstgen.analysis.jobs.folder import claim
from burstgen.analysis.results import screen_files as storage
from burstgen.analysis.results.screen import Screen
from burstgen.analysis.study.file import Study, as_study, complaint, inputs_of, simulator_of
from burstgen.analysis.study.paths import portable
from burstgen.analysis.study.reading import read_recordings
from burstgen.analysis.study.recording import Recordings
from burstgen.base.files import PathLike, protect_inputs
from burstgen.runtime.simulator import Simulator

_SETTINGS = {
    "reporter",
    "candidates",
    "average",
    "parameters",
    "hold",
    "bounds",
    "step",
    "implicitness",
    "seed",
}
"""What a screen takes from a study besides the model and the cells."""


def screen(
    study: Study | PathLike | dict[str, Any],
    simulator: Simulator | None = None,
    *,
    out: PathLike | None = None,
    seed: int | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Screen:
    """Find which constant or initial amount makes a study's cells differ, and how far to believe it.

    Args:
        study: A study, its file, or its content as a dict. It needs no blocks.
        simulator: `build(study.model, spec=study.spec)`. Not needed where the study names a built folder.
        out: A folder for the results. The same call continues an interrupted screen in it.
        seed: Replaces the study's. It fixes the result, wherever the simulations run.
        threads: How many simulations run side by side. Default: one a core.
        workers: Start this many local Dask workers instead.
        scheduler: Use the Dask cluster at this address instead.
        progress: Tell on standard error how far it has come.
    """
    # These bring matplotlib and much of scipy, which importing the package should not wait for.
    from burstgen.analysis.inference.screening import findings
    from burstgen.analysis.inference.screening import stages as verdict
    from burstgen.analysis.inference.screening.measured import measured_of
    from burstgen.analysis.inference.screening.problem import Inquiry, with_reporter
    from burstgen.analysis.inference.screening.survey import candidates_of
    from burstgen.analysis.jobs.runner import Runner
    from burstgen.analysis.jobs.store import open_store
    from burstgen.analysis.reports import screen_page as page

    study = with_reporter(as_study(study, seed=seed))
    simulator, folder = simulator_of(study, simulator), None if out is None else Path(out)
    if study.method not in (None, "theta", "adaptive"):
        message = (
            f"a screen varies the model's constants, and cannot use method {study.method}. Remove this key."
        )
        raise complaint(study, ("method",), message)
    if folder is not None:
        protect_inputs(inputs_of(study), *(folder / name for name in storage.RESULT_FILES))
    candidates, untestable = candidates_of(simulator, study)
    recordings = read_recordings(simulator, study, once=True)
    measured = [measured_of(study, recording) for recording in recordings.fitted]
    with (
        executor(threads=threads, workers=workers, scheduler=scheduler) as pool,
        claim(folder, _identity(simulator, study, recordings)),
    ):
        if folder is not None and all((folder / name).is_file() for name in storage.RESULT_FILES):
            return storage.read_screen(folder)
        with (
            side_by_side(),
            open_store(folder) as store,
            closing(Runner(pool, store, study.seed, progress)) as runner,
        ):
            inquiry = Inquiry(
                runner, simulator, study, recordings, measured, candidates, thread_count(threads)
            )
            ground = verdict.lay_groundwork(inquiry)
            outcome = verdict.decide(inquiry, ground, *verdict.calibrated(inquiry, ground))
            content = portable(study.model_dump(mode="json"), folder or Path.cwd())
            result, portraits = findings.result_of(inquiry, outcome, untestable, content)
        if folder is not None:
            report = page.screen_page(result, measured, portraits, recordings.data_unit)
            storage.write_screen(folder, result, report.html())
    return result


def _identity(simulator: Simulator, study: Study, recordings: Recordings) -> dict[str, Any]:
    return study.model_dump(mode="json", include=_SETTINGS, exclude_defaults=True) | {
        "command": "screen",
        "model": simulator.hash,
        "observable": recordings.observable,
        "data": recordings.hash,
        "experiments": [(one.name, one.shift, _protocol(one.experiment)) for one in recordings.fitted],
    }


def _protocol(experiment: Any) -> Any:
    return (
        experiment
        if experiment is None or isinstance(experiment, str)
        else experiment.model_dump(mode="json", exclude_defaults=True)
    )
