"""What the scan for turning points and its twin share: the rule they follow, and their result."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast._records import record
from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints

MODES = ("relative", "percent", "absolute")
ATR = "atr"
Bars = tuple[Floats, Floats]  # highs and lows
SMALLEST_POSITIVE = 5e-324
# A move of exactly the threshold counts, even where rounding leaves it short: 100 * 1.1 > 110.
ALMOST = 1 - 1e-10


@record("turns")
@dataclass(frozen=True, eq=False)
class Turns:
    """Confirmed tops and bottoms, which alternate.

    `index` is the row of each and `value` its level. `kind` is +1 for a top and -1 for a bottom.
    `confirmed_at` is the row whose value made it a turn: it was not known before then.
    `pending` is the row of the running extreme that may yet become the next turn, or None before
    the first turn.
    """

    index: Ints
    value: Floats
    kind: Ints
    confirmed_at: Ints
    pending: int | None

    def __len__(self) -> int:
        return len(self.index)


@dataclass(frozen=True)
class Rule:
    """A bottom b is confirmed by a higher value of at least b * rise + step, and a top a by a
    lower one of at most a * fall - step. Values below `least` are refused. A quotient other than
    0 is a further test, of the value divided by the extreme. With a `window`, the step counts in
    average true ranges over so many bars."""

    rise: float
    fall: float
    step: float
    least: float
    rise_quotient: float = 0.0
    fall_quotient: float = 0.0
    window: int = 0

    def trigger(self, extreme: Floats, kind: Ints) -> Floats:
        """The level that confirms each extreme as a turn of its kind."""
        with np.errstate(over="ignore"):
            return extreme * np.where(kind > 0, self.fall, self.rise) - kind * self.step

    def extreme_confirmed_by(self, trigger: Floats, kind: Ints) -> Floats:
        """Return the extreme of each kind that has this trigger: the inverse of `trigger`."""
        with np.errstate(over="ignore"):
            return (trigger + kind * self.step) / np.where(kind > 0, self.fall, self.rise)

    def refusal(self, name: str, value: float, row: int) -> ValueError:
        if np.isinf(value):
            return ValueError(f"{name} is infinite at row {row}; use NaN to mark a missing value")
        mode, need = ("percent", "above zero") if self.least else ("relative", "of zero or more")
        return ValueError(
            f"{mode} mode needs values {need}, but {name} is {value:g} at row {row}; "
            "use absolute mode, with a threshold in the units of the series"
        )


def checked_rule(threshold: Any, mode: Any) -> Rule:
    check.one_of("mode", mode, MODES)
    size = check.real("threshold", threshold)
    if size == 0:
        raise ValueError("threshold must be above 0")
    if mode == "absolute":
        return Rule(1.0, 1.0, size * ALMOST, -sys.float_info.max)
    if size >= (limit := 1 if mode == "percent" else 2):
        raise ValueError(
            f"a {mode} threshold is a fraction below {limit} (0.2 is 20%), not {threshold}; "
            "for one in the units of the series, use absolute mode"
        )
    size *= ALMOST
    if mode == "percent":
        return Rule(1 + size, 1 - size, 0.0, SMALLEST_POSITIVE)
    return Rule((2 + size) / (2 - size), (2 - size) / (2 + size), 0.0, 0.0)


def checked_scan_rule(threshold: Any, mode: Any, window: Any) -> Rule:
    """A scan has one more mode than a forecast of turns has."""
    check.one_of("mode", mode, (*MODES, ATR))
    bars = check.whole("window", window)
    return (
        replace(checked_rule(threshold, "absolute"), window=bars)
        if mode == ATR
        else checked_rule(threshold, mode)
    )


def checked_bars(y: Floats, high: Any, low: Any) -> Bars | None:
    if high is None and low is None:
        return None
    if high is None or low is None:
        raise ValueError("give both high and low, or neither")
    highs, lows = (
        check.one_dimensional(name, check.as_floats(name, [each] if np.isscalar(each) else each))
        for name, each in (("high", high), ("low", low))
    )
    if not len(y) == len(highs) == len(lows):
        raise ValueError(
            f"high and low need a value for each of the {len(y):,} closes, "
            f"not {len(highs):,} and {len(lows):,}"
        )
    return highs, lows


def bar_refusal(rule: Rule, close: float, high: float, low: float, row: int) -> ValueError:
    for name, value in (("low", low), ("high", high), ("y", close)):
        if np.isinf(value) or value < rule.least:
            return rule.refusal(name, value, row)
    return ValueError(f"the bar at row {row} has a high of {high:g}, below its low of {low:g}")
