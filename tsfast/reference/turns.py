"""Turning points leg by leg: a running extreme over ever longer stretches, until one reverses."""

from typing import Any

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats
from tsfast._turn_rule import Rule, Turns, checked_rule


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


def turning_points(y: Any, threshold: float, mode: str = "relative") -> Turns:
    """The twin of `tsfast.turning_points`."""
    rule = checked_rule(threshold, mode)
    y = check.one_dimensional("y", check.as_floats("y", y))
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
