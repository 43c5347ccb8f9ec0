"""Saves and pickles Auto in each kind of job, and records what it then forecasts.

    python tests/saved/record_auto.py tests/saved/vN/auto

Run it once, at the release of a format. It uses public names only, so that any release can run it.
"""

import json
import pickle
import sys
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

import tsfast

STEPS = 30
UPDATED_ROWS = 10
OWN_DATES = ["2021-03-09", "2021-11-26", "2022-03-08", "2022-11-25", "2023-03-07", "2023-11-24"]


@dataclass
class Job:
    """The last rows of `y` and `x` are kept for an update and two forecasts."""

    y: pd.Series
    x: pd.DataFrame | None = None
    settings: dict = field(default_factory=dict)

    @property
    def fitted_rows(self):
        return len(self.y) - UPDATED_ROWS - STEPS

    def columns(self, first, count):
        return None if self.x is None else self.x.iloc[first : first + count]


def noise(count):
    return np.sin(np.arange(count) ** 2)


def sales(days):
    """Has a week, a year, a peak on the first of each month, and dips on some holidays."""
    year = 1 + 0.3 * np.sin(2 * np.pi * days.day_of_year / 365.25)
    thanksgiving = (days.month == 11) & (days.day_of_week == 3) & (days.day > 21) & (days.day < 29)
    closed = thanksgiving | days.isin(pd.to_datetime(OWN_DATES))
    truth = 100 * year * (1 + 0.3 * (days.day_of_week == 4)) * (1 + (days.day == 1))
    return pd.Series(truth * (1 - 0.6 * closed) + 3 * noise(len(days)), days)


def plan(index):
    rows = np.arange(len(index))
    columns = {"price": 3 + np.cos(rows**1.5), "display": np.where(rows % 11 == 3, "end", "none")}
    return pd.DataFrame(columns, index)


def promoted(y):
    x = plan(y.index)
    return y * (x["price"] / 3) ** -0.7 * np.where(x["display"] == "end", 1.5, 1), x


def load(hours):
    day = 20 * np.sin(2 * np.pi * hours.hour / 24)
    return pd.Series(100 + day - 15 * (hours.day_of_week > 4) + noise(len(hours)), hours)


def jobs():
    days = pd.date_range("2021-01-01", "2023-12-20")
    weeks = pd.date_range("2020-01-05", periods=200, freq="W")
    workdays = pd.bdate_range("2022-01-03", "2023-12-20").delete([20, 95, 171, 300])
    zoned = pd.date_range("2023-09-20", periods=960, freq="h", tz="Europe/Berlin")
    sparse = (noise(200) > 0.7) * np.round(3 + 2 * np.cos(np.arange(200)))
    return {
        "country": Job(sales(days), settings={"holidays": "US"}),
        "own-dates": Job(sales(days), settings={"holidays": OWN_DATES}),
        "weekly-holidays": Job(sales(weeks), settings={"holidays": "US"}),
        "columns": Job(*promoted(sales(days)), settings={"holidays": "US"}),
        "absent-days": Job(*promoted(sales(workdays))),
        "clock-change": Job(load(zoned)),
        "long": Job(load(pd.date_range("2023-01-01", periods=4400, freq="h"))),
        "nonlinear": Job(pd.Series(tsfast.datasets.chaotic_periodic(500))),
        "sparse": Job(pd.Series(sparse)),
        "pooled": Job(sales(days), settings={"pooled": True}),
    }


def answers(model, job):
    """Returns the model's forecast as it stands, and then after an update."""
    first = job.fitted_rows
    now = model.predict(STEPS, job.columns(first, STEPS), level=[80])
    model.update(job.y.iloc[first : first + UPDATED_ROWS], job.columns(first, UPDATED_ROWS))
    later = model.predict(STEPS, job.columns(first + UPDATED_ROWS, STEPS), level=[80])
    return {
        "repr": repr(model),
        "seasons": model.seasons_,
        "outliers": model.outliers_.tolist(),
        "members": sorted(set(model.summary()["model"])),
        "forecast": [*now.mean, *later.mean],
    }


def record(folder):
    folder.mkdir(parents=True)
    expected = {}
    for name, job in jobs().items():
        model = tsfast.Auto(**job.settings)
        model.fit(job.y.iloc[: job.fitted_rows], job.columns(0, job.fitted_rows))
        model.save(folder / f"{name}.tsfast")
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model, protocol=4))
        expected[name] = answers(model, job)
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tsfast.Notice)
    record(Path(sys.argv[1]))
