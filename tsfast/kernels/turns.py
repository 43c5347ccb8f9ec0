"""Tops and bottoms of a whole series, or of a stream."""

import math
from typing import Any, NamedTuple

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.base.turn_rule import (
    ATR,
    Bars,
    Rule,
    Turns,
    bar_refusal,
    checked_bars,
    checked_scan_rule,
)
from tsfast.kernels.native import core

# Ctrl-C gets through between slices, and the room for their turns is used again.
_SLICE = 500_000


class ScanState(NamedTuple):
    """Where a scan stands after `seen` rows.

    `kind` is that of the next turn, or 0 before the first. After the first, `high` and `low` both
    hold the running extreme. The last three fields carry the average true range on.
    """

    seen: int = 0
    kind: int = 0
    high: float = -math.inf
    high_at: int = -1
    low: float = math.inf
    low_at: int = -1
    ranges: int = 0
    mean_range: float = 0.0
    close: float = math.nan

    @property
    def pending(self) -> int | None:
        """The row of the running extreme, or None before the first turn."""
        return self.high_at if self.kind else None


def scan(
    rule: Rule, state: ScanState, y: Floats, name: str = "y", bars: Bars | None = None
) -> tuple[Turns, ScanState]:
    """Return the turns that `y` confirms after `state`, and the state after it."""
    room = min(len(y), _SLICE)
    buffers = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    pieces = [[buffer[:0] for buffer in buffers]]
    # Without bars, the average true range is that of bars whose highs and lows are their closes.
    ranges = (y, y) if bars is None and rule.window else bars
    for first in range(0, len(y), _SLICE):
        part = slice(first, first + _SLICE)
        high = ranges[0][part] if ranges else None
        low = ranges[1][part] if ranges else None
        accepted, count, after = core.turns_scan(rule, state, y[part], high, low, *buffers)
        if accepted < len(y[part]):
            row = state.seen + accepted
            refused = first + accepted
            if bars:
                raise bar_refusal(rule, y[refused], bars[0][refused], bars[1][refused], row)
            raise rule.refusal(name, y[refused], row)
        pieces.append([buffer[:count].copy() for buffer in buffers])
        state = ScanState(*after)
    index, confirmed_at, value = map(np.concatenate, zip(*pieces, strict=True))
    kind = np.full(len(index), state.kind, dtype=np.int64)
    kind[::-2] = -state.kind  # the kinds alternate, back from the last
    return Turns(index, value, kind, confirmed_at, state.pending), state


def _unchecked_series(name: str, data: Any) -> Floats:
    """Return one series as floats. The scan refuses infinity, which saves a pass over them."""
    return check.one_dimensional(name, check.as_floats(name, data))


def turning_points(
    y: Any,
    threshold: float,
    mode: str = "relative",
    *,
    high: Any = None,
    low: Any = None,
    window: int = 14,
) -> Turns:
    """Find the tops and bottoms: extremes from which `y` then moved back by `threshold` or more.

    The first turn is the extreme from which the first full move starts. Among equal extremes the
    latest counts. Later values never move or remove a turn.

    Parameters
    ----------
    y : series
        The values, or the closes of bars. NaN is a gap.
    threshold : float
        The size of the move that confirms a turn.
    mode : {"relative", "percent", "absolute", "atr"}
        How the move between a top a and a bottom b is measured.
        "relative" is 2 (a - b) / (a + b), the lambda of Suzuki and Ota (2008), for values of zero
        or more.
        "percent" is a fraction of the extreme that it starts from (0.2 is 20%), for values above
        zero.
        "absolute" is a - b, for any values.
        "atr" counts in Wilder's average true range, as known before the bar that is tested. No turn
        is confirmed within the first `window` bars.
    high, low : series, optional
        The highs and lows of the bars. A top is then a bar's high, and is confirmed by a later
        bar's low; and the reverse for a bottom.
    window : int
        The number of bars in the average true range.

    Returns
    -------
    Turns
        The row, level and kind of each turn, and the row that confirmed it.

    Examples
    --------
    >>> import tsfast
    >>> turns = tsfast.turning_points([10, 12, 11, 15, 10, 14], 3, "absolute")
    >>> turns.index, turns.confirmed_at
    (array([0, 3, 4]), array([3, 4, 5]))
    """
    rule = checked_scan_rule(threshold, mode, window)
    closes = _unchecked_series("y", y)
    return scan(rule, ScanState(), closes, "y", checked_bars(closes, high, low))[0]


class TurnScanner:
    """Finds the turns of a stream: those of `turning_points` however it is cut, in fixed memory.

    Rows count from the first value ever pushed. A scanner can be pickled and carried on.

    Parameters
    ----------
    threshold, mode, window
        As in `turning_points`. `push` takes `high` and `low`.

    Examples
    --------
    >>> import tsfast
    >>> scanner = tsfast.TurnScanner(3, "absolute")
    >>> scanner.push([10, 12, 11, 15]).index, scanner.push(10).index
    (array([0]), array([3]))
    """

    def __init__(self, threshold: float, mode: str = "relative", *, window: int = 14) -> None:
        self._rule = checked_scan_rule(threshold, mode, window)
        self._settings = f"{threshold}, mode={mode!r}"
        if mode == ATR:
            self._settings += f", window={window}"
        self._state = ScanState()

    def push(self, values: Any, *, high: Any = None, low: Any = None) -> Turns:
        """Return the turns that these values, or this one, confirm. A failure changes nothing."""
        values = _unchecked_series("values", [values] if np.isscalar(values) else values)
        turns, self._state = scan(
            self._rule, self._state, values, "the stream", checked_bars(values, high, low)
        )
        return turns

    @property
    def pending(self) -> int | None:
        """The row of the running extreme, or None before the first turn."""
        return self._state.pending

    def __repr__(self) -> str:
        return f"TurnScanner({self._settings})"
