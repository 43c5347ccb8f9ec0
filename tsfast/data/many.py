"""The rows of many series in one table: their order, and those that share their times."""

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
    """Sort by series and then by time, with a notice if any series' own rows were out of order."""
    if is_in_order(series, ticks):
        return np.arange(len(series), dtype=np.int64)
    order = np.argsort(series, kind="stable")
    in_turn = ticks[order]
    if ((in_turn[1:] < in_turn[:-1]) & (np.diff(series[order]) == 0)).any():
        notify(UNSORTED)
        return np.lexsort((ticks, series))
    return order


def alike(
    chosen: Ints, bounds: Ints, ticks: Ints, table: Floats
) -> Iterator[tuple[list[int], Ints, Floats]]:
    """Series often share their times, and then one calendar serves them all. Yields the members of
    each such group, its ticks, and the members' columns side by side."""
    groups, edges = defaultdict(list), bounds.tolist()
    for member in chosen.tolist():
        groups[ticks[edges[member] : edges[member + 1]].tobytes()].append(member)
    for times, members in groups.items():
        shared = np.frombuffer(times, dtype=np.int64)
        rows = bounds[members] + np.arange(len(shared))[:, None]
        yield members, shared, table[rows].reshape(len(shared), -1)


def notify_once(changed: list[tuple[list[int], Changes]], ids: Sequence[Any], clock: Clock) -> None:
    """Give one notice for each kind of change to the times of many series."""
    if len(ids) == 1:
        for _, changes in changed:
            changes.notify(clock)
        return
    times: Counter[tuple[str, str]] = Counter()
    series: Counter[tuple[str, str]] = Counter()
    firsts: dict[tuple[str, str], tuple[int, int]] = {}
    for members, changes in changed:
        for what, count in changes.counts.items():
            times[what] += count * len(members)
            series[what] += len(members)
            firsts.setdefault(what, (changes.firsts[what], members[0]))
    for what, (tick, member) in firsts.items():
        notify(
            f"{counted(times[what], what[0])} {what[1]}, in {series[what]:,} series; "
            f"the first is {clock.name(tick)} in {quoted(str(ids[member]))}"
        )
    if stepless := [each for members, changes in changed if changes.stepless for each in members]:
        notify(f"in {len(stepless):,} series, such as {quoted(str(ids[stepless[0]]))}, {NO_STEP}")
