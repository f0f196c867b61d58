"""Known tracks, written in a random layout with random extras, as labs and their software do."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import scipy.io

NAMES = "anna bert carl dora emil fritz greta hans ida jan karl lena mia nina otto paul".split()


@dataclass
class Written:
    random: np.random.Generator
    values: np.ndarray
    """(cell, time), 5 min apart from 0."""
    options: dict = field(default_factory=dict)
    """What a user would give at the first try."""
    answers: dict = field(default_factory=dict)
    """What the user knows besides, and gives when asked."""
    doses: list | None = None
    """A label that must be read."""

    def maybe(self, chance=0.3):
        return self.random.random() < chance

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    @property
    def times(self):
        return 5 * np.arange(self.values.shape[1])

    def other_signal(self):
        return (self.values[::-1] * 1.3 + self.random.normal(0, 0.02, self.values.shape)).round(3)

    def clock(self):
        """A heading and its entries."""
        times = self.times
        dates = pd.Timestamp("2024-01-31 23:00") + pd.to_timedelta(times, "min")
        heading, entries = self.pick(
            ("Time (min)", times),
            ("time_s", 60 * times),
            ("t [h]", times / 60),
            ("Time", [f"{t // 60}:{t % 60:02}:00" for t in times]),
            ("Time", dates.strftime("%d-%b-%Y %H:%M:%S")),
            ("Frame", times // 5 + 1),
        )
        if heading == "Frame":
            self.options["every"] = 5
        return heading, np.asarray(entries)

    def conditions(self):
        half = len(self.values) // 2
        self.doses = ["low"] * half + ["high"] * (len(self.values) - half)
        return np.array(self.doses)


def _scatter(case, frame, extras):
    for name, column in extras.items():
        if case.maybe(0.2):
            frame.insert(case.pick(frame.shape[1], case.random.integers(frame.shape[1] + 1)), name, column)
    return frame


def columns(case):
    values, count = case.values, len(case.times)
    form = case.pick("cell {}", "ROI_{}", "Solu {}", "B{}", "names", "groups")
    names = NAMES[: len(values)] if form == "names" else [form.format(k + 1) for k in range(len(values))]
    if form == "groups":
        names = [f"{dose}_{k}" for k, dose in enumerate(case.conditions())]
    frame = pd.DataFrame(values.T, columns=names)
    extras = {
        case.pick("Mean", "keskiarvo"): np.nanmean(values, axis=0).round(4),
        case.pick("SD", "hajonta"): np.nanstd(values, axis=0, ddof=1).round(4),
        "Background": case.random.normal(0.2, 0.01, count).round(3),
        "Temperature": case.random.normal(37, 0.1, count).round(1),
        "pump": (np.arange(count) > 4) * 1,
        "file": [f"img{k:03}.tif" for k in range(count)],
    }
    case.answers |= {"layout": "columns", "drop": list(extras)}
    frame = _scatter(case, frame, extras)
    if case.maybe(0.8):
        frame.insert(0, *case.clock())
    else:
        case.options["every"] = 5
    if case.maybe(0.2):  # a camera's clock
        frame.insert(
            case.pick(0, 1), "stamp", (300 * np.arange(count) + case.random.normal(0, 9, count)).round()
        )
        case.answers["drop"].append("stamp")
    if case.maybe(0.2):
        second = frame.assign(**dict(zip(names, case.other_signal(), strict=True)))
        frame = pd.concat([frame.assign(channel="GFP"), second.assign(channel="RFP")])
        frame = frame.sort_index(kind="stable") if case.maybe(0.5) else frame
        case.answers["where"] = {"channel": "GFP"}
    return frame


def rows(case):
    times = case.times
    form, numbers = case.pick(
        ("{} min", times), ("ERK_{}", times // 5), ("X{}", times), ("x{}", times), ("t{}", times // 5)
    )
    case.options |= {"every": 5}
    frame = pd.DataFrame(case.values, columns=[form.format(number) for number in numbers])
    if form == "ERK_{}" and case.maybe():
        frame = frame.join(pd.DataFrame(case.other_signal()).add_prefix("AKT_"))
        case.answers["variable"] = "ERK"
    if case.maybe():
        frame.insert(case.pick(0, frame.shape[1]), "dose", case.conditions())
    if case.maybe():
        frame["area"] = case.random.uniform(200, 400, len(frame)).round(1)
    if case.maybe(0.8):
        frame.insert(0, case.pick("cell", "ID", "name"), [f"c{k}" for k in range(len(frame))])
    case.answers["layout"] = "rows"
    return frame


def long(case):
    cell, sample = np.indices(case.values.shape).reshape(2, -1)
    (heading, times), naming = case.clock(), case.pick("cell", "track_id", "particle", "solu")
    frame = pd.DataFrame({naming: cell + 1, heading: times[sample], "ratio": case.values.ravel()})
    if case.maybe():
        frame["dose"] = case.conditions()[cell]
        frame.loc[case.random.integers(9), "dose"] = "LOW"
    extras = {
        "x": case.random.uniform(0, 500, len(frame)).round(1),
        "phase": np.where(sample > 4, "S", "G1"),
        "plate": 7,
    }
    frame = _scatter(case, frame, extras)
    case.answers |= {"variable": "ratio", "cell_column": naming}
    if case.maybe(0.4):
        label = case.pick("channel", "movie")
        frame = pd.concat(
            [frame.assign(**{label: 1}), frame.assign(**{label: 2, "ratio": case.other_signal().ravel()})]
        )
        if label == "movie":
            case.options["where"] = {label: 1}
        case.answers["where"] = {label: 1}
    frame = frame.dropna() if case.maybe(0.5) else frame
    return frame.sample(frac=1, random_state=case.random) if case.maybe() else frame


def imagej(case):
    channels, count = case.pick(1, 2), len(case.times)
    values = np.stack([case.values, case.other_signal()][:channels], axis=2).reshape(len(case.values), -1)
    frame, channel = np.indices((count, channels)).reshape(2, -1) + 1
    where = [f"c:{c}/{channels} t:{t}/{count} - m.nd2" for c, t in zip(channel, frame, strict=True)]
    label, position = case.pick((True, True), (True, False), (False, True))
    case.options |= {"every": 5, "variable": "Mean"}
    case.answers["where"] = {"Ch": 1}
    parts = [
        pd.DataFrame({"Area": 200 + k, "Mean": track, **{"Ch": channel, "Frame": frame}}).iloc[
            :, : 2 + 2 * position
        ]
        for k, track in enumerate(values)
    ]
    if case.maybe(0.5):
        table = pd.concat([part.add_suffix(str(k + 1)) for k, part in enumerate(parts)], axis=1)
        labels = [f"m.nd2:{place}" for place in where]
    else:
        table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
        labels = [f"m.nd2:{k:04}-0100:{place}" for place in where for k in range(len(parts))]
    if label:
        table.insert(0, "Label", labels)
    table.insert(0, " ", np.arange(len(table)) + 1)
    return table


def tracker(case):
    sample, cell = np.indices(case.values.T.shape).reshape(2, -1)
    signal, serial, x = (
        case.values.T.ravel(),
        np.arange(len(cell)),
        20.0 * cell + case.random.normal(0, 1, len(cell)),
    )
    case.options |= {"every": 5, "variable": "GFP"}
    frame = case.pick(
        {"ID": serial, "TRACK_ID": cell, "POSITION_X": x, "POSITION_T": 300 * sample / 60, "FRAME": sample},
        {
            "Unit": "",
            "Category": "Spot",
            "Channel": 1,
            "Time": sample + 1,
            "TrackID": 10**9 + cell,
            "ID": serial,
        },
        {
            "ImageNumber": sample + 1,
            "ObjectNumber": cell + 1,
            "Location_Center_X": x,
            "TrackObjects_Label_50": cell + 1,
        },
    )
    frame = pd.DataFrame(frame | {"GFP": signal}).dropna()
    if case.maybe(0.5):
        loose = frame.sample(5, random_state=case.random).assign(GFP=9.9)
        frame = pd.concat([frame, loose.drop(columns=frame.filter(regex="(?i)track").columns)])
    return frame


def write(seed, folder):
    """The file, and what was written into it."""
    random = np.random.default_rng(seed)
    cells, samples = random.integers(4, 17), random.integers(14, 45)
    level, size, phase, pace = (
        random.uniform(*ends, (cells, 1)) for ends in ((1, 2), (0.2, 0.6), (0, 6), (2, 4))
    )
    values = (
        level + size * np.sin(np.arange(samples) / pace + phase) + random.normal(0, 0.03, (cells, samples))
    )
    case = Written(random, values.round(3))
    if case.maybe():
        case.values[1, :3] = case.values[2, -4:] = case.values[3, 6] = np.nan
    if case.maybe(0.1):
        matrix = np.vstack(
            [case.times] * case.maybe() + [case.values] + [np.nanmean(case.values, axis=0)] * case.maybe()
        )
        scipy.io.savemat(path := folder / f"{seed}.mat", {"x": case.pick(matrix, matrix.T)})
        case.options["every"] = 5
        return path, case
    layout = case.pick(columns, columns, rows, long, long, imagej, tracker)
    frame, (separator, decimal) = layout(case), case.pick((",", "."), (",", "."), ("\t", "."), (";", ","))
    numbered = layout in (columns, long) and case.maybe(0.2)
    text = frame.reset_index(drop=True).to_csv(
        index=numbered, sep=separator, decimal=decimal, na_rep=case.pick("", "NaN", "NA")
    )
    case.answers["decimal"] = decimal
    text = "Experiment 7\n\n" * case.maybe(0.2) + text + "Exported by the microscope\n" * case.maybe(0.2)
    (path := folder / f"{seed}.csv").write_text(text)
    return path, case
