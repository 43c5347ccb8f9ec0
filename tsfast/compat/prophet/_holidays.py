"""Turns a model's holidays into flags: a column for each name and each day of its window."""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsfast.base.checks import Floats
from tsfast.compat.prophet._checks import positive_prior_scale
from tsfast.compat.prophet._rows import Times
from tsfast.compat.prophet._state import ModelState
from tsfast.compat.prophet.make_holidays import holidays_in_years

_EPOCH = datetime.date(1970, 1, 1).toordinal()


class Occurrence(NamedTuple):
    """One date of a holiday."""

    name: str
    day: int  # counted from 1970
    offsets: range  # the days around it that have an effect
    prior_scale: float


class HolidayColumns(NamedTuple):
    """The holidays' columns, in Prophet's order."""

    days: dict[str, list[int]]  # by the column's label, such as "Easter_delim_-1"
    prior_scales: dict[str, float]  # by the holiday's name, in order of first mention


def _optional_numbers(frame: pd.DataFrame, name: str) -> list[float]:
    if name not in frame:
        return [math.nan] * len(frame)
    return frame[name].to_numpy(float, na_value=np.nan).tolist()


def _listed_occurrences(frame: pd.DataFrame, default_scale: float) -> Iterator[Occurrence]:
    dates: Any = frame["ds"]
    if not isinstance(dates.dtype, np.dtype) or dates.dtype.kind != "M":
        dates = pd.DatetimeIndex(pd.to_datetime(dates)).tz_localize(None)
    for name, day, lower, upper, scale in zip(
        frame["holiday"].tolist(),
        dates.to_numpy().astype("datetime64[D]").view(np.int64).tolist(),
        _optional_numbers(frame, "lower_window"),
        _optional_numbers(frame, "upper_window"),
        _optional_numbers(frame, "prior_scale"),
        strict=True,
    ):
        offsets = range(1) if math.isnan(lower + upper) else range(int(lower), int(upper) + 1)
        yield Occurrence(name, day, offsets, default_scale if math.isnan(scale) else scale)


def _occurrences(model: ModelState, ds: Times) -> Iterator[Occurrence]:
    """Yield the listed holidays, and then the country's in the years of `ds`."""
    if model.holidays is not None:
        yield from _listed_occurrences(model.holidays, model.holidays_prior_scale)
    if model.country_holidays is not None:
        years = np.unique(ds.astype("datetime64[Y]").view(np.int64)) + 1970
        for date, name in holidays_in_years(model.country_holidays, years):
            yield Occurrence(name, date.toordinal() - _EPOCH, range(1), model.holidays_prior_scale)


def holiday_columns(model: ModelState, ds: Times) -> HolidayColumns:
    """List the days of each holiday column. A fitted model keeps the holidays that it has met."""
    fitted_names = None if model.train_holiday_names is None else set(model.train_holiday_names)
    if fitted_names is None and model.history is not None:
        fitted_names = set()
    days = defaultdict(list)
    prior_scales: dict[str, float] = {}
    for name, day, offsets, scale in _occurrences(model, ds):
        if fitted_names is not None and name not in fitted_names:
            continue
        if prior_scales.setdefault(name, positive_prior_scale(name, scale)) != scale:
            raise ValueError(
                f"the holiday {name!r} has the prior scales {prior_scales[name]:g} and {scale:g}; "
                "give all of its rows the same one"
            )
        for offset in offsets:
            days[f"{name}_delim_{offset:+d}"].append(day + offset)
    for name in sorted((fitted_names or set()) - prior_scales.keys()):
        prior_scales[name] = model.holidays_prior_scale
        days[f"{name}_delim_+0"] = []
    return HolidayColumns(dict(sorted(days.items())), prior_scales)


def holiday_flags(columns: HolidayColumns, ds: Times) -> Floats:
    """Return an array (rows, columns) that is 1 where a row's date is one of a column's days."""
    dates, date_of_row = np.unique(ds.astype("datetime64[D]").view(np.int64), return_inverse=True)
    days = np.array([day for days in columns.days.values() for day in days], np.int64)
    counts = [len(days) for days in columns.days.values()]
    column_of_day = np.repeat(np.arange(len(counts)), counts)
    places = np.minimum(dates.searchsorted(days), len(dates) - 1)
    is_present = dates[places] == days
    flags = np.zeros((len(dates), len(counts)))
    flags[places[is_present], column_of_day[is_present]] = 1
    return flags[date_of_row]
