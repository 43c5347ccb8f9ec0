"""The scan for turning points against a plain compiled loop, its twin, and one read of memory."""

from collections.abc import Iterator

import numba
import numpy as np

from bench.timing import race, table
from bench.workloads import price_walk
from tsfast.base.turn_rule import checked_rule
from tsfast.kernels.turns import turning_points
from tsfast.reference import turns as twin

POINTS = 10_000_000


@numba.njit
def plain_loop(y: np.ndarray, rise: float, fall: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the turns and of their confirmations. It does not check its input."""
    index, confirmed_at = np.empty(len(y), np.int64), np.empty(len(y), np.int64)
    high = low = y[0]
    high_at = low_at = kind = count = 0
    for t in range(1, len(y)):
        value = y[t]
        if kind >= 0:
            if value >= high:
                high, high_at = value, t
            elif value <= high * fall:
                index[count], confirmed_at[count] = high_at, t
                low, low_at, kind, count = value, t, -1, count + 1
                continue
        if kind <= 0:
            if value <= low:
                low, low_at = value, t
            elif value >= low * rise:
                index[count], confirmed_at[count] = low_at, t
                high, high_at, kind, count = value, t, 1, count + 1
    return index[:count], confirmed_at[:count]


def row(y: np.ndarray, threshold: float) -> list[object]:
    rule = checked_rule(threshold, "relative")
    found = turning_points(y, threshold)
    assert np.array_equal((found.index, found.confirmed_at), plain_loop(y, rule.rise, rule.fall))
    assert np.array_equal(found.index, twin.turning_points(y, threshold).index)
    times = race(
        {
            "tsfast": lambda: turning_points(y, threshold),
            "numba": lambda: plain_loop(y, rule.rise, rule.fall),
            "twin": lambda: twin.turning_points(y, threshold),
            "max": y.max,
        },
        rounds=15,
        patience=1.0,
    )
    milliseconds = [1e3 * each for each in times.values()]
    return [threshold, f"{len(found):,}", *milliseconds, times["numba"] / times["tsfast"]]


def rows() -> Iterator[list[object]]:
    y = price_walk(POINTS)
    return (row(y, threshold) for threshold in (0.01, 0.003, 0.001))


def main() -> None:
    table(
        f"Turning points of a geometric random walk, {POINTS:,} points, ms",
        ["Lambda", "Turns", "tsfast", "numba loop", "numpy twin", "ndarray.max", "numba / tsfast"],
        rows(),
    )
