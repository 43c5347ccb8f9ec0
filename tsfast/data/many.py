"""Sorts the rows of many series in one table, and groups the series that share their times."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tsfast.base.checks import Floats, Ints, quoted
from tsfast.data.calendar import Clock
from tsfast.data.notices import NO_STEP, UNSORTED, Changes, counted, notify


def is_in_order(series: Ints, ticks: Ints) -> bool:
    """Return whether the rows are sorted by series and then by time."""
    is_later = (series[1:] == series[:-1]) & (ticks[1:] >= ticks[:-1])
    return bool((is_later | (series[1:] > series[:-1])).all())


def row_order(series: Ints, ticks: Ints) -> Ints:
    """Return the order by series and then by time, with a notice if a series was out of order."""
    if is_in_order(series, ticks):
        return np.arange(len(series), dtype=np.int64)
    order = np.argsort(series, kind="stable")
    ticks_by_series = ticks[order]
    if ((ticks_by_series[1:] < ticks_by_series[:-1]) & (np.diff(series[order]) == 0)).any():
        notify(UNSORTED)
        return np.lexsort((ticks, series))
    return order


def alike(
    chosen: Ints, bounds: Ints, ticks: Ints, table: Floats
) -> Iterator[tuple[list[int], Ints, Floats]]:
    """Group the chosen series by their times, so that one calendar can serve each group.

    `bounds` gives the row at which each series begins. Yields each group's members, its ticks, and
    the members' columns side by side.
    """
    groups = defaultdict(list)
    edges = bounds.tolist()
    for member in chosen.tolist():
        groups[ticks[edges[member] : edges[member + 1]].tobytes()].append(member)
    for times, members in groups.items():
        shared_ticks = np.frombuffer(times, dtype=np.int64)
        rows = bounds[members] + np.arange(len(shared_ticks))[:, None]
        yield members, shared_ticks, table[rows].reshape(len(shared_ticks), -1)


def notify_once(changed: list[tuple[list[int], Changes]], ids: Sequence[Any], clock: Clock) -> None:
    """Give one notice for each kind of change to the times of many series."""
    if len(ids) == 1:
        for _, changes in changed:
            changes.notify(clock)
        return
    time_counts: Counter[tuple[str, str]] = Counter()
    series_counts: Counter[tuple[str, str]] = Counter()
    firsts: dict[tuple[str, str], tuple[int, int]] = {}
    for members, changes in changed:
        for kind, count in changes.counts.items():
            time_counts[kind] += count * len(members)
            series_counts[kind] += len(members)
            firsts.setdefault(kind, (changes.firsts[kind], members[0]))
    for (noun, fate), (tick, member) in firsts.items():
        notify(
            f"{counted(time_counts[noun, fate], noun)} {fate}, "
            f"in {series_counts[noun, fate]:,} series; "
            f"the first is {clock.name(tick)} in {quoted(str(ids[member]))}"
        )
    stepless = [member for members, changes in changed if changes.stepless for member in members]
    if stepless:
        notify(f"in {len(stepless):,} series, such as {quoted(str(ids[stepless[0]]))}, {NO_STEP}")
