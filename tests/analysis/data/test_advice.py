"""Each refusal is mended by the option that it names."""

import io
import pickle
import shlex
import zipfile

import numpy as np
import pytest

from burstgen.analysis import read_cells
from burstgen.analysis.data.advice import Advice, ReadingError, flags
from burstgen.analysis.data.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")

WIDE = "Time (min),a,b\n0,1.5,3\n30,0.25,4.5\n60,2,0.5\n90,1,7\n"
BARE = "1.5,3\n0.25,4.5\n2,0.5\n1,7\n"
LONG = "cell,time_min,dose,ratio,area\n" + "".join(
    f'{cell},{5 * k},"1,5 nM",{(k * 7 + cell) % 5 + 0.5},{(k * 3 + cell) % 7 + 50}\n'
    for cell in (1, 2)
    for k in range(4)
)


def archive():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for name in ("a.csv", "b.csv"):
            file.writestr(name, WIDE)
    return content.getvalue()


REFUSED = {
    "layout every": (BARE, {}),
    "time_column": (WIDE.replace("Time (min)", "Zeit"), {}),
    "time_column time_column": (WIDE, {"time_column": "Tim"}),
    "time_column variable": (LONG.replace("time_min", "hetki"), {}),
    "time_unit": (WIDE.replace("(min)", "(m)"), {}),
    "resample": (WIDE.replace("60,", "43,"), {}),
    "resample again": (WIDE, {"resample": 500}),
    "decimal": ("time_min\ta\n0\t1,250\n5\t2,500", {}),
    "clock": ("Time,a\n0:00,1\n0:05,3\n0:10,2", {}),
    "variable": (LONG, {}),
    "variable again": (LONG, {"variable": "ration"}),
    "variable every": ("id,ERK_0,ERK_1,AKT_0,AKT_1\nu,1,2,3,4\nv,4,3,1,2", {}),
    "where": (LONG, {"variable": "ratio", "where": {"dose": "2 nM"}}),
    "where again": (LONG, {"variable": "ratio", "where": {"dosis": 1}}),
    "cell_column": (LONG, {"variable": "ratio", "cell_column": "cel"}),
    "drop": ("time_min,anna,bert,lämpö\n0,1,2,37.2\n5,2,1,37.1\n10,1.5,3,37.3", {}),
    "columns": ("cell,0,5,10,0,5,10\nu,1,2,1,7,8,6\nv,2,1,3,8,6,9", {}),
    "layout": (WIDE, {"layout": "long"}),
    "encoding": (WIDE.replace(",a", ",µ").encode("cp1252"), {"encoding": "utf-8"}),
    "time_column again": (
        "".join(f"{cell},{k},{(k * 7 + cell) % 5}.5\n" for cell in (7, 8, 9) for k in range(8)),
        {"every": 5},
    ),
    "cell_column again": (
        "solu,time_s,x\n" + "".join(f"{k % 2},{300 * (k // 2) + k % 2},{k * 7 % 5}.5\n" for k in range(16)),
        {},
    ),
    "drop again": ("time_min,ratio,lämpö\n0,1,37.2\n5,0.2,37.1\n10,0.5,37.3", {}),
    "member": (archive(), {}),
}


@pytest.mark.parametrize("case", REFUSED)
def test_following_the_advice_reads_the_file(case, save, cli):
    content, options = REFUSED[case]
    path, followed = save(content, "a.zip" if case == "member" else "a.csv"), []
    for _ in range(4):
        arguments = [part for name, value in options.items() for part in flags(name, value)]
        code, _, said = cli("bursts", path, *arguments)
        try:
            cells = read_cells(path, **options)
            break
        except ReadingError as error:
            advice = error.advice[0]
            assert code == 2 and error.worded("flag") in said and "Python" not in said
            options = options | {advice.option: advice.values[0] if advice.values else 5}
            followed.append(advice.option)
    assert followed == list(dict.fromkeys(case.removesuffix(" again").split()))
    assert code == 0 and np.isfinite(cells).all()


def test_one_error_has_three_wordings_and_pickles():
    error = pickle.loads(pickle.dumps(ReadingError("No.", Advice("Try", "where", ({"dose": "5 nM"},)))))
    assert shlex.split(error.worded("flag")) == ["No.", "Try", "--where", "dose=5 nM."]
    assert error.worded("python") == 'No. Try where={"dose": "5 nM"}.'
    assert error.worded("study") == 'No. Try `reading: {where: {"dose": "5 nM"}}`.'


def test_the_call_the_command_and_a_study_take_the_same_options():
    import inspect

    from burstgen.cli.data_options import _READING

    assert list(Options.model_fields) == list(_READING) == list(inspect.signature(read_cells).parameters)[1:]
    assert list(Options().model_dump())[-1] == "resample"  # what was stored before is stored the same
    options = Options(where={97: np.arange(2)}, columns=range(1, 3), every="90 s")
    assert Options.model_validate_json(options.model_dump_json()) == options
