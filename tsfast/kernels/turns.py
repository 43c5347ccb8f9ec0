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
    """`kind` is that of the next turn, or 0 before the first. After it, `high` and `low` both
    hold the running extreme. The last three carry the average true range on."""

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
        return self.high_at if self.kind else None


def scan(
    rule: Rule, state: ScanState, y: Floats, name: str = "y", bars: Bars | None = None
) -> tuple[Turns, ScanState]:
    """The turns that `y` confirms after `state`, and the state after it."""
    room = min(len(y), _SLICE)
    buffers = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    pieces = [[buffer[:0] for buffer in buffers]]
    for first in range(0, len(y), _SLICE):
        values = y[part := slice(first, first + _SLICE)]
        high, low = (
            (bars[0][part], bars[1][part])
            if bars
            else (values, values)
            if rule.window
            else (None, None)
        )
        accepted, count, after = core.turns_scan(rule, state, values, high, low, *buffers)
        if accepted < len(values):
            row, at = state.seen + accepted, first + accepted
            raise (
                bar_refusal(rule, y[at], bars[0][at], bars[1][at], row)
                if bars
                else rule.refusal(name, y[at], row)
            )
        pieces.append([buffer[:count].copy() for buffer in buffers])
        state = ScanState(*after)
    index, confirmed_at, value = map(np.concatenate, zip(*pieces, strict=True))
    kind = np.full(len(index), state.kind, dtype=np.int64)
    kind[::-2] = -state.kind
    return Turns(index, value, kind, confirmed_at, state.pending), state


def _unchecked_series(name: str, data: Any) -> Floats:
    """The scan refuses infinity itself: a pass of its own would take as long as the scan."""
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
    """The tops and bottoms of `y`: extremes from which it then moved back by `threshold` or more.

    mode: how the move between a top a and a bottom b is measured.
        "relative": 2 (a - b) / (a + b), the lambda of Suzuki and Ota (2008), for values of zero
            or more.
        "percent": as a fraction of the extreme that it starts from (0.2 is 20%), for values above
            zero.
        "absolute": a - b, for any values.
        "atr": in Wilder's average true range over `window` bars, as known before the bar that is
            tested. No turn is confirmed within the first `window`.
    window: the bars of the average true range.
    high, low: of bars that close at `y`. A top is then a bar's high, and is confirmed by a later
        bar's low; and the reverse for a bottom.

    The first turn is the extreme from which the first full move starts. Among equal extremes the
    latest counts. NaN is a gap. Later values never move or remove a turn.
    """
    rule, closes = checked_scan_rule(threshold, mode, window), _unchecked_series("y", y)
    return scan(rule, ScanState(), closes, "y", checked_bars(closes, high, low))[0]


class TurnScanner:
    """`turning_points` for a stream: the same turns however it is cut, in constant memory.

    Rows count from the first value ever pushed. A scanner can be pickled and carried on.

    threshold, mode, window: as in `turning_points`. `push` takes `high` and `low`.
    """

    def __init__(self, threshold: float, mode: str = "relative", *, window: int = 14) -> None:
        self._rule = checked_scan_rule(threshold, mode, window)
        self._settings = f"{threshold}, mode={mode!r}" + f", window={window}" * (mode == ATR)
        self._state = ScanState()

    def push(self, values: Any, *, high: Any = None, low: Any = None) -> Turns:
        """The turns that these values, or this one value, confirm. A failure changes nothing."""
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
