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

PEAK = 1
VALLEY = -1
# The scan looks for moves this share short of a threshold, and then checks them by division.
_ROUNDING = 1e-12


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
    """Return the rule of turns. As in ZigZag, a quotient's rounding decides a borderline move."""
    up = check.real("up_thresh", up_thresh, -math.inf)
    down = check.real("down_thresh", down_thresh, -math.inf)
    if up <= 0 or down >= 0:
        raise ValueError(
            "up_thresh must be positive and down_thresh negative, such as 0.2 and -0.2, "
            f"not {up_thresh} and {down_thresh}"
        )
    rise = 1 + up
    fall = 1 + down
    return Rule(rise * (1 - _ROUNDING), fall * (1 + _ROUNDING), 0.0, SMALLEST_POSITIVE, rise, fall)


def peak_valley_pivots(X: Any, up_thresh: float, down_thresh: float) -> Ints:
    """Mark the peaks and valleys of some prices.

    Parameters
    ----------
    X : array-like
        Prices above zero.
    up_thresh, down_thresh : float
        The rise that confirms a valley and the fall that confirms a peak, such as 0.2 and -0.2.

    Returns
    -------
    numpy.ndarray
        1 at each peak, -1 at each valley, and 0 elsewhere. The first and the last price are always
        marked. Of equal extremes, the first counts.

    Examples
    --------
    >>> peak_valley_pivots([10, 11, 13, 9, 12], 0.2, -0.2).tolist()
    [-1, 0, 1, -1, 1]
    """
    return peak_valley_pivots_detailed(X, up_thresh, down_thresh, True, False)


def peak_valley_pivots_detailed(
    X: Any,
    up_thresh: float,
    down_thresh: float,
    limit_to_finalized_segments: bool,
    use_eager_switching_for_non_final: bool,
) -> Ints:
    """Mark peaks and valleys as `peak_valley_pivots` does, with a choice of how to end.

    The switches mean what they do in ZigZag, whatever their names suggest. Without the first,
    nothing after the last confirmed pivot is marked. With both, the pending extreme is marked too.
    NaN before the first price gets 0.
    """
    prices = _prices(X)
    first = int(np.argmax(~np.isnan(prices)))
    pivots, pending_row, pending_kind = _confirmed(prices[first:], _rule(up_thresh, down_thresh))
    if limit_to_finalized_segments:
        is_eager = use_eager_switching_for_non_final
        if pending_row == len(pivots) - 1 or (is_eager and pending_row == 0):
            pivots[-1] = pending_kind
        else:
            pivots[-1] = -pending_kind
            if is_eager:
                pivots[pending_row] = pending_kind
    return np.pad(pivots, (first, 0))


def _confirmed(prices: Floats, rule: Rule) -> tuple[Ints, int, int]:
    """Mark the first price and the confirmed pivots. Return the pending one's row and kind too."""
    turns, state = scan(rule, ScanState(), prices)
    if len(turns):
        pending_kind = state.kind
        last_rows = np.append(turns.index, state.high_at)
        kinds = np.append(turns.kind, pending_kind)
    else:
        pending_kind = PEAK if prices[0] < prices[-1] else VALLEY
        last_rows = np.array([state.high_at if pending_kind == PEAK else state.low_at])
        kinds = np.array([pending_kind])
    # Of equal extremes the scan gives the last, and ZigZag the first.
    leg_lengths = np.diff(last_rows, prepend=-1)
    extremes = prices[last_rows].repeat(leg_lengths)
    rows_at_extreme = np.flatnonzero(prices[: last_rows[-1] + 1] == extremes)
    first_rows = rows_at_extreme[np.searchsorted(rows_at_extreme, last_rows + 1 - leg_lengths)]
    pivots = np.zeros(len(prices), dtype=np.int64)
    pivots[0] = -kinds[0]
    pivots[first_rows[:-1]] = kinds[:-1]
    return pivots, int(first_rows[-1]), pending_kind


def identify_initial_pivot(X: Any, up_thresh: float, down_thresh: float) -> int:
    """Return whether the first price counts as a PEAK or a VALLEY."""
    pivots = peak_valley_pivots_detailed(X, up_thresh, down_thresh, False, False)
    return int(pivots[np.argmax(pivots != 0)])


def pivots_to_modes(pivots: Any) -> Ints:
    """Return 1 after a valley, up to and including the next pivot, and -1 after a peak."""
    marks = _pivots(pivots)
    latest = np.maximum.accumulate(np.where(marks != 0, np.arange(len(marks)), 0))
    return np.append(marks[:1], -marks[latest[:-1]])


def compute_segment_returns(X: Any, pivots: Any) -> Floats:
    """Return the change in price from each pivot to the next, as a fraction."""
    prices = _prices(X)
    marks = _pivots(pivots)
    if len(prices) != len(marks):
        raise ValueError(f"X has {len(prices)} values, but pivots has {len(marks)}")
    ends = prices[np.flatnonzero(marks)]
    return ends[1:] / ends[:-1] - 1


def max_drawdown(X: Any) -> float:
    """Return the largest fall from an earlier high, as a fraction of that high."""
    prices = _prices(X)
    highs = np.fmax.accumulate(prices)
    return float(np.nanmax((highs - prices) / highs))
