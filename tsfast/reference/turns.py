"""Turning points leg by leg: a running extreme over ever longer stretches, until one reverses."""

from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.base.turn_rule import Rule, Turns, bar_refusal, checked_bars, checked_scan_rule


def _reversal(rule: Rule, y: Floats, kind: int) -> int:
    """Return the first row that confirms the running extreme as this kind of turn, or len(y)."""
    length = 128
    while True:
        part = y[:length]
        with np.errstate(over="ignore"):
            if kind > 0:
                top = np.fmax.accumulate(part)
                confirms = (part < top) & (part <= top * rule.fall - rule.step)
            else:
                bottom = np.fmin.accumulate(part)
                confirms = (part > bottom) & (part >= bottom * rule.rise + rule.step)
        if confirms.any():
            return int(confirms.argmax())
        if length >= len(y):
            return len(y)
        length *= 4


def _latest_extreme(y: Floats, kind: int) -> int:
    """Return the last row of the highest value for kind 1, or of the lowest for kind -1."""
    extreme = np.fmax.reduce(y) if kind > 0 else np.fmin.reduce(y)
    return int(np.flatnonzero(y == extreme)[-1])


def _steps(rule: Rule, close: Floats, high: Floats, low: Floats) -> Floats:
    """Return the move that each bar is tested against, which is infinite within the window."""
    if not rule.window:
        return np.full(len(close), rule.step)
    before = np.append(np.nan, close)[:-1]
    true_ranges = np.fmax(high, before) - np.fmin(low, before)
    means = [0.0]
    for count, size in enumerate(true_ranges, 1):
        means.append(means[-1] + (size - means[-1]) / min(count, rule.window))
    return np.where(np.arange(len(close)) < rule.window, np.inf, rule.step * np.array(means[:-1]))


def _turns_of_bars(rule: Rule, close: Floats, high: Floats, low: Floats) -> Turns:
    """Return the turns of bars, by looking over the whole leg so far at each."""
    too_low = np.fmin(close, low) < rule.least
    is_refused = too_low | np.isinf([close, high, low]).any(axis=0) | (high < low)
    if is_refused.any():
        row = int(is_refused.argmax())
        raise bar_refusal(rule, close[row], high[row], low[row], row)
    seen = np.flatnonzero(~np.isnan(high + low))
    high = high[seen]
    low = low[seen]
    kind = 0
    start = 0
    rows = []
    for t, step in list(enumerate(_steps(rule, close[seen], high, low)))[1:]:
        top = high[start:t].max()
        bottom = low[start:t].min()
        falls = kind >= 0 and high[t] < top and low[t] <= top * rule.fall - step
        rises = kind <= 0 and low[t] > bottom and high[t] >= bottom * rule.rise + step
        if falls != rises:
            confirmed = 1 if falls else -1
            extreme_at = start + _latest_extreme((high if falls else low)[start:t], confirmed)
            rows.append((extreme_at, confirmed, t))
            kind = -confirmed
            start = t
    index, kinds, confirmed_at = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    pending = None
    if rows:
        pending = int(seen[start + _latest_extreme((high if kind > 0 else low)[start:], kind)])
    values = np.where(kinds > 0, high[index], low[index])
    return Turns(seen[index], values, kinds, seen[confirmed_at], pending)


def turning_points(
    y: Any,
    threshold: float,
    mode: str = "relative",
    *,
    high: Any = None,
    low: Any = None,
    window: int = 14,
) -> Turns:
    """Find what `tsfast.turning_points` does, from the same arguments, in plain numpy."""
    rule = checked_scan_rule(threshold, mode, window)
    y = check.one_dimensional("y", check.as_floats("y", y))
    if (bars := checked_bars(y, high, low)) or rule.window:
        return _turns_of_bars(rule, y, *(bars or (y, y)))
    if len(refused := np.flatnonzero((y < rule.least) | np.isinf(y))):
        raise rule.refusal("y", y[refused[0]], int(refused[0]))
    kind = 1 if _reversal(rule, y, 1) < _reversal(rule, y, -1) else -1
    start = 0
    rows = []
    while (end := start + _reversal(rule, y[start:], kind)) < len(y):
        rows.append((start + _latest_extreme(y[start:end], kind), kind, end))
        start = end
        kind = -kind
    index, kinds, confirmed_at = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    pending = start + _latest_extreme(y[start:], kind) if rows else None
    return Turns(index, y[index], kinds, confirmed_at, pending)
