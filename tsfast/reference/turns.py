"""Turning points leg by leg: a running extreme over ever longer stretches, until one reverses."""

from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.base.turn_rule import Rule, Turns, bar_refusal, checked_bars, checked_scan_rule


def _reversal(rule: Rule, y: Floats, kind: int) -> int:
    """The first row that confirms the running extreme as a turn of this kind, or len(y)."""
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
    extreme = np.fmax.reduce(y) if kind > 0 else np.fmin.reduce(y)
    return int(np.flatnonzero(y == extreme)[-1])


def _steps(rule: Rule, close: Floats, high: Floats, low: Floats) -> Floats:
    """The move that each bar is tested against."""
    before = np.append(np.nan, close)[:-1]
    ranges, means = np.fmax(high, before) - np.fmin(low, before), [0.0]
    for count, size in enumerate(ranges, 1):
        means.append(means[-1] + (size - means[-1]) / min(count, rule.window or 1))
    counted = np.where(
        np.arange(len(close)) < rule.window, np.inf, rule.step * np.array(means[:-1])
    )
    return counted if rule.window else np.full(len(close), rule.step)


def _turns_of_bars(rule: Rule, close: Floats, high: Floats, low: Floats) -> Turns:
    least = np.fmin(close, low) < rule.least
    if len(
        refused := np.flatnonzero(least | np.isinf([close, high, low]).any(axis=0) | (high < low))
    ):
        raise bar_refusal(
            rule, close[refused[0]], high[refused[0]], low[refused[0]], int(refused[0])
        )
    seen = np.flatnonzero(~np.isnan(high + low))
    high, low, kind, start, rows = high[seen], low[seen], 0, 0, []
    for t, step in list(enumerate(_steps(rule, close[seen], high, low)))[1:]:
        top, bottom = high[start:t].max(), low[start:t].min()
        falls = kind >= 0 and high[t] < top and low[t] <= top * rule.fall - step
        rises = kind <= 0 and low[t] > bottom and high[t] >= bottom * rule.rise + step
        if falls != rises:
            own = 1 if falls else -1
            rows.append((start + _latest_extreme((high if falls else low)[start:t], own), own, t))
            kind, start = -own, t
    index, kinds, confirmed_at = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    pending = (
        int(seen[start + _latest_extreme((high if kind > 0 else low)[start:], kind)])
        if rows
        else None
    )
    return Turns(
        seen[index],
        np.where(kinds > 0, high[index], low[index]),
        kinds,
        seen[confirmed_at],
        pending,
    )


def turning_points(
    y: Any,
    threshold: float,
    mode: str = "relative",
    *,
    high: Any = None,
    low: Any = None,
    window: int = 14,
) -> Turns:
    """The twin of `tsfast.turning_points`."""
    rule = checked_scan_rule(threshold, mode, window)
    y = check.one_dimensional("y", check.as_floats("y", y))
    if (bars := checked_bars(y, high, low)) or rule.window:
        return _turns_of_bars(rule, y, *(bars or (y, y)))
    if len(refused := np.flatnonzero((y < rule.least) | np.isinf(y))):
        raise rule.refusal("y", y[refused[0]], int(refused[0]))
    kind = 1 if _reversal(rule, y, 1) < _reversal(rule, y, -1) else -1
    start, rows = 0, []
    while (end := start + _reversal(rule, y[start:], kind)) < len(y):
        rows.append((start + _latest_extreme(y[start:end], kind), kind, end))
        start, kind = end, -kind
    index, kinds, confirmed_at = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    pending = start + _latest_extreme(y[start:], kind) if rows else None
    return Turns(index, y[index], kinds, confirmed_at, pending)
