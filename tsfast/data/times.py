"""Finds the times of what a caller passes, and turns them into ticks."""

import re
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base.checks import Ints
from tsfast.data.calendar import Clock
from tsfast.data.notices import notify

_YEARS = (1700, 2200)  # whole numbers in this range may be years
_TIME_NAMES = {"ds", "t", "time", "year", "date", "step", "period", "timestamp"}
_SMALLEST_STAMP = 170_001  # January 1700, written as 170001


@dataclass(frozen=True)
class Times:
    """The times of some rows as they were given, with no calendar.

    `offset` is the `freq` of a pandas index. `labels` marks an index of whole numbers, which may be
    no more than the row numbers of the frame that the values came from.
    """

    ticks: Ints
    clock: Clock
    offset: Any = None
    labels: bool = False


def _zone_name(zone: Any) -> str:
    """Return a name that pandas turns back into the zone."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if "zoneinfo/" in (path := str(getattr(zone, "_filename", ""))):
        return path.rpartition("zoneinfo/")[2]
    offset = zone.utcoffset(None)
    if offset is None:
        raise ValueError(f"the time zone {zone!r} has no name; use one such as 'Europe/Berlin'")
    minutes = int(offset.total_seconds()) // 60
    hours, rest = divmod(abs(minutes), 60)
    return f"{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}" if minutes else "UTC"


def as_ticks(times: Any, name: str) -> tuple[Ints, Clock]:
    """Convert dates, periods or whole numbers to ticks and their clock.

    `name` says whose times they are, for an error.
    """
    import pandas as pd

    index = pd.Index(times)
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if index.hasnans:
        raise ValueError(f"{name} has no time at row {int(np.argmax(index.isna()))}")
    if isinstance(index, pd.PeriodIndex):
        return index.astype("int64").to_numpy(), Clock(period=index.freqstr)
    if index.inferred_type in ("integer", "floating") and (index.to_numpy() % 1 == 0).all():
        return index.to_numpy(dtype=np.int64), Clock()
    if index.inferred_type not in ("datetime64", "datetime", "date", "string"):
        raise TypeError(f"{name} must hold dates or whole numbers, not values such as {index[0]!r}")
    try:
        dates = pd.DatetimeIndex(
            pd.to_datetime(index, format="ISO8601", cache=index.dtype.kind != "M")
        )
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{name} holds text such as {index[0]!r}, which is not all ISO dates in one time zone; "
            "parse it first, or read the file with tsfast.read"
        ) from error
    zone = None if dates.tz is None else _zone_name(dates.tz)
    ticks = np.asarray(dates if zone is None else dates.tz_convert(None)).view(np.int64)
    return ticks, Clock(dates.unit, zone)


def on_clock(ticks: Ints, given: Clock, wanted: Clock, whose: str) -> Ints:
    """Convert ticks from one clock to another, or raise if their kinds of time differ."""
    kinds = [clock.describe() for clock in (given, wanted)]
    if kinds[0] != kinds[1]:
        raise ValueError(
            f"{whose} times are {kinds[0]}, but the series' are {kinds[1]}; make them of one kind"
        )
    if given.resolution == wanted.resolution:
        return ticks
    times = ticks.astype(f"datetime64[{given.resolution}]")
    return times.astype(f"datetime64[{wanted.resolution}]").view(np.int64)


def time_column(frame: Any, name: str) -> Any:
    """Return a column of any kind of frame in a form that `as_ticks` takes, with its time zone."""
    import narwhals as nw
    import pandas as pd

    column = nw.from_native(frame, eager_only=True)[name]
    if column.implementation.is_pandas_like():
        return column.to_native()
    if isinstance(column.dtype, nw.Datetime) and (zone := column.dtype.time_zone):
        in_utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(in_utc).tz_localize("UTC").tz_convert(zone)
    return column.to_numpy()


def are_years(numbers: Any) -> bool:
    """Return whether all the numbers could be years."""
    return bool(_YEARS[0] <= numbers.min() and numbers.max() <= _YEARS[1])


def _numbered(index: Any) -> Times:
    """Read an index of whole numbers, and mark it as labels unless it is clearly the time.

    Sorting or filtering a frame leaves its row numbers in any order, so few indexes are time.
    """
    ticks = index.to_numpy(dtype=np.int64)
    steps = np.abs(np.diff(ticks))
    # Row numbers lie one apart throughout, which 202312, 202401 and the like do not.
    are_falling_stamps = (
        ticks.min() >= _SMALLEST_STAMP and (np.diff(ticks) < 0).all() and (steps > 1).any()
    )
    are_falling_years = (
        are_years(ticks) and len(np.unique(ticks)) == len(ticks) and ticks[0] > ticks[-1]
    )
    is_named_as_time = str(index.name).lower() in _TIME_NAMES and len(np.unique(ticks)) == len(
        ticks
    )
    return Times(
        ticks, Clock(), labels=not (is_named_as_time or are_falling_years or are_falling_stamps)
    )


def _written(index: Any, name: str) -> Times | None:
    """Read an index of ISO dates. Other text gives None, with a notice if it looks like dates."""
    first = index[0]
    if not re.search(r"\d[-/. ]\w|\w[-/. ]\d|^\d{4}", first):
        return None
    if not first.isdecimal() or _YEARS[0] <= int(first[:4]) <= _YEARS[1]:
        try:
            return Times(*as_ticks(index, name))
        except ValueError:
            pass
    notify(
        f"the index of {name} holds text such as {first!r}, which is not an ISO date, so the rows "
        "are taken as oldest first; parse it if it is the time"
    )
    return None


def index_times(data: Any, name: str) -> Times | None:
    """Return the times in the index of a pandas object, or None if it holds none."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(data, pandas.Series | pandas.DataFrame) or not len(data):
        return None
    index = data.index
    kind = data.index.inferred_type
    if kind in ("datetime64", "datetime", "date", "period"):
        # Periods have a freq whether or not they follow one another.
        offset = getattr(index, "freq", None) if kind != "period" or len(index) == 1 else None
        forward = -offset if offset is not None and offset.n < 0 else offset
        return Times(*as_ticks(index, name), forward)
    if kind == "string":
        return _written(index, name)
    if kind not in ("integer", "floating", "timedelta64") or index.hasnans:
        return None
    if kind == "integer" or (kind == "floating" and are_years(index) and not (index % 1).any()):
        return _numbered(index)
    if not index.is_monotonic_increasing:
        notify(f"the index of {name} does not rise, but the rows are taken as oldest first")
    return None
