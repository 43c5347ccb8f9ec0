"""The functions of the ZigZag package, with its habits. docs/turns.md lists them.

Its pivots repaint: the last one moves as values arrive. `tsfast.turning_points` does not.
"""

import math
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.base.turn_rule import SMALLEST_POSITIVE, Rule
from tsfast.kernels.turns import ScanState, scan

__all__ = [
    "PEAK",
    "VALLEY",
    "compute_segment_returns",
    "identify_initial_pivot",
    "max_drawdown",
    "peak_valley_pivots",
    "peak_valley_pivots_detailed",
    "pivots_to_modes",
]

PEAK, VALLEY = 1, -1
_LOOSER = 1e-12


def _prices(data: Any) -> Floats:
    prices = check.as_series("X", data)
    if np.isnan(prices).all():
        raise ValueError("X must hold a price, but is empty or all NaN")
    if (refused := prices <= 0).any():
        row = int(refused.argmax())
        raise ValueError(
            f"X must hold prices above zero, but is {prices[row]:g} at row {row}; "
            "for other values use tsfast.turning_points in absolute mode"
        )
    return prices


def _pivots(data: Any) -> Ints:
    pivots = check.as_series("pivots", data)
    if not np.isin(pivots, (PEAK, 0, VALLEY)).all():
        raise ValueError("pivots must hold only 1, 0 and -1, as peak_valley_pivots returns them")
    return pivots.astype(np.int64)


def _rule(up_thresh: Any, down_thresh: Any) -> Rule:
    """ZigZag divides, and so decides moves of just the threshold by the quotient's rounding."""
    up = check.real("up_thresh", up_thresh, -math.inf)
    down = check.real("down_thresh", down_thresh, -math.inf)
    if up <= 0 or down >= 0:
        raise ValueError(
            "up_thresh must be positive and down_thresh negative, such as 0.2 and -0.2, "
            f"not {up_thresh} and {down_thresh}"
        )
    rise, fall = 1 + up, 1 + down
    return Rule(rise * (1 - _LOOSER), fall * (1 + _LOOSER), 0.0, SMALLEST_POSITIVE, rise, fall)


def peak_valley_pivots(X: Any, up_thresh: float, down_thresh: float) -> Ints:
    """1 at each peak, -1 at each valley, and 0 elsewhere. The thresholds are fractions, the second
    negative. The first and last points are always marked. Of equal extremes the first counts."""
    return peak_valley_pivots_detailed(X, up_thresh, down_thresh, True, False)


def peak_valley_pivots_detailed(
    X: Any,
    up_thresh: float,
    down_thresh: float,
    limit_to_finalized_segments: bool,
    use_eager_switching_for_non_final: bool,
) -> Ints:
    """The switches mean what they do in ZigZag, whatever their names suggest. Without the first,
    nothing after the last confirmed pivot is marked. With both, the pending extreme is marked too.
    NaN before the first price gets 0."""
    prices = _prices(X)
    first = int(np.argmax(~np.isnan(prices)))
    pivots, pending, trend = _confirmed(prices[first:], _rule(up_thresh, down_thresh))
    if limit_to_finalized_segments and pending == len(pivots) - 1:
        pivots[-1] = trend
    elif limit_to_finalized_segments and use_eager_switching_for_non_final:
        pivots[[pending, -1] if pending else -1] = (trend, -trend) if pending else trend
    elif limit_to_finalized_segments:
        pivots[-1] = -trend
    return np.pad(pivots, (first, 0))


def _confirmed(prices: Floats, rule: Rule) -> tuple[Ints, int, int]:
    """The first point and the confirmed pivots; and the row and the kind of the pending extreme."""
    turns, state = scan(rule, ScanState(), prices)
    pivots = np.zeros(len(prices), dtype=np.int64)
    if len(turns):
        trend, latest = state.kind, np.append(turns.index, state.high_at)
        kinds = np.append(turns.kind, trend)
    else:
        trend = PEAK if prices[0] < prices[-1] else VALLEY
        latest = np.array([state.high_at if trend == PEAK else state.low_at])
        kinds = np.array([trend])
    lengths = np.diff(latest, prepend=-1)
    equal = np.flatnonzero(prices[: latest[-1] + 1] == prices[latest].repeat(lengths))
    earliest = equal[np.searchsorted(equal, latest + 1 - lengths)]
    pivots[0] = -kinds[0]
    pivots[earliest[:-1]] = kinds[:-1]
    return pivots, int(earliest[-1]), trend


def identify_initial_pivot(X: Any, up_thresh: float, down_thresh: float) -> int:
    """Whether the first point counts as a PEAK or a VALLEY."""
    pivots = peak_valley_pivots_detailed(X, up_thresh, down_thresh, False, False)
    return int(pivots[np.argmax(pivots != 0)])


def pivots_to_modes(pivots: Any) -> Ints:
    """1 after a valley up to and including the next pivot, and -1 after a peak."""
    marks = _pivots(pivots)
    latest = np.maximum.accumulate(np.where(marks != 0, np.arange(len(marks)), 0))
    return np.append(marks[:1], -marks[latest[:-1]])


def compute_segment_returns(X: Any, pivots: Any) -> Floats:
    """The return from each pivot to the next, as a fraction."""
    prices, marks = _prices(X), _pivots(pivots)
    if len(prices) != len(marks):
        raise ValueError(f"X has {len(prices)} values, but pivots has {len(marks)}")
    ends = prices[np.flatnonzero(marks)]
    return ends[1:] / ends[:-1] - 1


def max_drawdown(X: Any) -> float:
    """The largest fall from an earlier high, as a fraction of that high."""
    prices = _prices(X)
    highs = np.fmax.accumulate(prices)
    return float(np.nanmax((highs - prices) / highs))
