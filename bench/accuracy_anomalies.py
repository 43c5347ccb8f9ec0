"""How often `anomalies` flags ordinary values, how much it flags of real events, and its cost."""

import time
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from bench import data
from bench.clean_series import KINDS, clean
from bench.timing import table
from tsfast import Auto, Naive, fit_panel, read, threads
from tsfast.data.inputs import as_series
from tsfast.methods.anomalies import Verdicts

ROWS_A_KIND = 200_000
RUNS = 100


def tail_probabilities(y: pd.Series, level: float = 99.9) -> np.ndarray:
    """Return `p` for every row, with NaN where it is not judged."""
    return Verdicts.of(Auto(), as_series(y), level).table[:, -1]


def clean_rows() -> Iterator[list[str]]:
    """Yield the share of the judged rows that is flagged, at two levels."""
    for name, (_, length, _) in KINDS.items():
        series = [clean(name, seed) for seed in range(ROWS_A_KIND // length)]
        row = [name]
        for level in (99.9, 99):
            p = np.concatenate([tail_probabilities(y, level) for y in series])
            row.append(f"{100 * np.mean(p[~np.isnan(p)] < 1 - level / 100):.2f}")
        yield row


def event_rows() -> Iterator[list[object]]:
    """Yield the flags in an outage of 24 hours, and in and after the first two days of a shift."""
    for name in (name for name in KINDS if name.startswith("Hours")):
        counts = []
        for seed in range(RUNS):
            y = clean(name, seed)
            since = np.arange(len(y)) - (400 + 5 * seed)
            is_out = (since >= 0) & (since < 24)
            outage = tail_probabilities(y.mask(is_out, 0)) < 0.001
            shift = tail_probabilities(y + 100 * (since >= 0)) < 0.001
            first_days = shift[(since >= 0) & (since < 48)]
            counts.append([outage[is_out].sum(), first_days.sum(), 100 * shift[since >= 48].mean()])
        means = np.mean(counts, axis=0)
        yield [name, means[0], int(np.min(counts, axis=0)[0]), means[1], f"{means[2]:.2f}"]


def seasonal_naive_flags(y: pd.Series, week: int, share: float) -> pd.Series:
    """Flag this share of the rows: those that differ most from a week before, in hindsight."""
    changes = (y / y.shift(week) - 1).abs()
    return changes > changes.quantile(1 - share)


def real_rows() -> Iterator[list[object]]:
    """Yield the public holidays with a flag, and the share of other rows flagged."""
    import holidays

    victoria = data.frame("victoria")
    tokyo = data.frame("tepco")["y"]
    japan = pd.to_datetime(list(holidays.country_holidays("JP", years=range(2008, 2015))))
    pjm = read(data.FOLDER / "as-saved" / "PJME_hourly.csv").set_index("ds")["y"]
    america = pd.to_datetime(list(holidays.country_holidays("US", years=range(2002, 2019))))
    storm = pd.to_datetime(["2012-10-29", "2012-10-30"])  # hurricane Sandy
    for name, y, is_holiday, week in (
        ("Victoria, half-hourly", victoria["y"], victoria["holiday"] == 1, 336),
        ("Tokyo, hourly", tokyo, pd.Series(tokyo.index.normalize().isin(japan), tokyo.index), 168),
        ("PJM East, hourly", pjm, pd.Series(pjm.index.normalize().isin(america), pjm.index), 168),
        ("The same: a storm", pjm, pd.Series(pjm.index.normalize().isin(storm), pjm.index), 168),
    ):
        flags = pd.Series(y.index.isin(Naive().fit(y).anomalies()["ds"]), y.index)
        share = is_holiday.iloc[2 * week :].resample("D").mean()
        days = share.index[(share > 0.5) & (share.index.dayofweek < 5)]
        rival = seasonal_naive_flags(y, week, flags.mean())
        for method, marks in (("`anomalies`", flags), ("Change from a week before", rival)):
            hits = marks.resample("D").max()[days].sum()
            yield [name, method, f"{hits} of {len(days)}", f"{100 * marks[~is_holiday].mean():.2f}"]


def cpu_seconds(job: Callable[[], object]) -> float:
    """Return the least processor time of three runs on one thread."""
    times = []
    for _ in range(3):
        start = time.process_time()
        with threads(1):
            job()
        times.append(time.process_time() - start)
    return min(times)


def cost_rows() -> Iterator[list[object]]:
    """Yield the time of `anomalies`, and that of fitting `Auto` and forecasting."""
    for name, series in (
        ("1,000 series of 500 days", [clean("Days: a week and a trend", n) for n in range(1000)]),
        ("200 series of 1,344 hours", [clean("Hours: counts", n) for n in range(200)]),
        ("Victoria, 52,608 half-hours", [data.frame("victoria")["y"]]),
    ):
        frame = pd.concat(dict(enumerate(series)), names=["unique_id", "ds"]).reset_index(name="y")
        forecast = cpu_seconds(lambda frame=frame: fit_panel(frame).predict(24, level=[80]))
        yield [name, cpu_seconds(fit_panel(frame).anomalies), forecast]


def main() -> None:
    """Print the tables."""
    table("Ordinary rows flagged, in %", ["Series", "At 99.9", "At 99"], clean_rows())
    header = ["Series", "Outage: mean", "Outage: fewest", "Shift: first 48 hours", "Later, in %"]
    table("Hours flagged", header, event_rows())
    header = ["Series", "Method", "Weekday holidays flagged", "Other rows flagged, in %"]
    table("Electricity demand", header, real_rows())
    table("Seconds", ["Data", "`anomalies`", "Fit and forecast"], cost_rows())
