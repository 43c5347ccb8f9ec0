"""Defines the rule that confirms a turning point, and the result of a scan for such points."""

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
    """The move away from an extreme that confirms it as a turn.

    A bottom b is confirmed by a higher value of at least b * rise + step, and a top a by a lower
    one of at most a * fall - step. Values below `least` are refused.

    Where `rise_quotient` or `fall_quotient` is not 0, the value divided by the extreme must reach
    it too. With a `window`, `step` counts in average true ranges over that many bars.
    """

    rise: float
    fall: float
    step: float
    least: float
    rise_quotient: float = 0.0
    fall_quotient: float = 0.0
    window: int = 0

    def trigger(self, extreme: Floats, kind: Ints) -> Floats:
        """Return the level that confirms each extreme: `kind` is +1 for a top, -1 for a bottom."""
        with np.errstate(over="ignore"):
            return extreme * np.where(kind > 0, self.fall, self.rise) - kind * self.step

    def extreme_confirmed_by(self, trigger: Floats, kind: Ints) -> Floats:
        """Return the extreme of each kind that has this trigger: the inverse of `trigger`."""
        with np.errstate(over="ignore"):
            return (trigger + kind * self.step) / np.where(kind > 0, self.fall, self.rise)

    def refusal(self, name: str, value: float, row: int) -> ValueError:
        """Return the error for a value that is infinite, or too low for this rule."""
        if np.isinf(value):
            return ValueError(f"{name} is infinite at row {row}; use NaN to mark a missing value")
        mode = "percent" if self.least else "relative"
        need = "above zero" if self.least else "of zero or more"
        return ValueError(
            f"{mode} mode needs values {need}, but {name} is {value:g} at row {row}; "
            "use absolute mode, with a threshold in the units of the series"
        )


def checked_rule(threshold: Any, mode: Any) -> Rule:
    """Return the rule for a threshold in one of `MODES`.

    A move from a to b counts as |b - a| in absolute mode, as |b - a| / a in percent mode, and as
    |b - a| / ((a + b) / 2) in relative mode.
    """
    check.one_of("mode", mode, MODES)
    size = check.real("threshold", threshold)
    if size == 0:
        raise ValueError("threshold must be above 0")
    if mode == "absolute":
        return Rule(rise=1.0, fall=1.0, step=size * ALMOST, least=-sys.float_info.max)
    if size >= (limit := 1 if mode == "percent" else 2):
        raise ValueError(
            f"a {mode} threshold is a fraction below {limit} (0.2 is 20%), not {threshold}; "
            "for one in the units of the series, use absolute mode"
        )
    size *= ALMOST
    if mode == "percent":
        return Rule(rise=1 + size, fall=1 - size, step=0.0, least=SMALLEST_POSITIVE)
    return Rule(rise=(2 + size) / (2 - size), fall=(2 - size) / (2 + size), step=0.0, least=0.0)


def checked_scan_rule(threshold: Any, mode: Any, window: Any) -> Rule:
    """Return the rule for a scan, whose threshold may also count in average true ranges."""
    check.one_of("mode", mode, (*MODES, ATR))
    bars = check.whole("window", window)
    if mode == ATR:
        return replace(checked_rule(threshold, "absolute"), window=bars)
    return checked_rule(threshold, mode)


def _bar_prices(name: str, given: Any) -> Floats:
    prices = [given] if np.isscalar(given) else given
    return check.one_dimensional(name, check.as_floats(name, prices))


def checked_bars(y: Floats, high: Any, low: Any) -> Bars | None:
    """Return a high and a low for each close in `y`, or None if neither is given."""
    if high is None and low is None:
        return None
    if high is None or low is None:
        raise ValueError("give both high and low, or neither")
    highs = _bar_prices("high", high)
    lows = _bar_prices("low", low)
    if not len(y) == len(highs) == len(lows):
        raise ValueError(
            f"high and low need a value for each of the {len(y):,} closes, "
            f"not {len(highs):,} and {len(lows):,}"
        )
    return highs, lows


def bar_refusal(rule: Rule, close: float, high: float, low: float, row: int) -> ValueError:
    """Return the error for a bar at which the scan stopped."""
    for name, value in (("low", low), ("high", high), ("y", close)):
        if np.isinf(value) or value < rule.least:
            return rule.refusal(name, value, row)
    return ValueError(f"the bar at row {row} has a high of {high:g}, below its low of {low:g}")
