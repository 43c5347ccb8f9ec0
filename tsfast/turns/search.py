"""Chooses the conditional method's settings by its errors on the training data."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsfast.base.checks import Floats
from tsfast.turns.conditional import Conditional, Past
from tsfast.turns.legs import Legs

_TRIALS = 800  # moments at which each plan is judged
_COUNTS = (2, 4, 8, 16, 32, 64, 128)  # of neighbours
_DIMS = (1, 2, 4, 8, 16)
_LEVEL_WEIGHTS = (0.0, 0.1, 0.3, 1.0)
_DELAYS_IN_LEGS = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2)
# A gain counts only beyond this many standard errors, since the best of many tries is kept.
_DOUBT = 1.5
_WORTH_A_CHANGE = 1e-3  # a share of the drift's error


class _Trials:
    """Moments from the last three quarters of the training data, and the drift's errors there."""

    def __init__(self, legs: Legs, plan: Conditional, k: int | None) -> None:
        self.past = Past(legs, plan)
        self.counts = np.array([k] if k else _COUNTS)
        count = len(self.past.examples.now)
        # Spaced by an irrational step, so that no period of the series can hide from them.
        spots = 0.25 + 0.75 * (np.arange(_TRIALS) * 2**0.5 % 1)
        rows = np.unique((count * spots).astype(np.int64))
        self.at = self.past.examples[rows]
        self.drift = self.past.drift(self.at)
        self.misses = np.column_stack([self.past.further, self.past.later])[rows] - self.drift
        self.leg_starts = np.unique(self.at.leg, return_index=True)[1]
        self.tried: dict[tuple[int, int, float], tuple[float, Conditional]] = {}

    def _shares(self, changes: Floats) -> Floats:
        """Return the share of the analogues' `changes` to take, by count and column.

        It is the least-squares share, shrunk by its doubt. The moments of one leg count as one
        piece of evidence, since they share their outcome.
        """
        squares = np.maximum((changes**2).sum(axis=1), 1e-12)
        shares = np.clip((changes * self.misses).sum(axis=1) / squares, 0, 1)
        pulls = changes * (self.misses - shares[:, None] * changes)
        doubt = _DOUBT**2 * (np.add.reduceat(pulls, self.leg_starts, axis=1) ** 2).sum(axis=1)
        return np.maximum(shares - doubt / squares**2 / np.maximum(shares, 1e-9), 0)

    def judge(self, plan: Conditional) -> tuple[float, Conditional]:
        """Return a plan's error over the drift's, and the plan with its best k and shares."""
        key = plan.dim, plan.delay, plan.level_weight
        if key not in self.tried:
            changes = np.nan_to_num(self.past.analogues(plan, self.at, self.counts) - self.drift)
            shares = self._shares(changes)
            errors = ((self.misses - shares[:, None] * changes) ** 2).mean(axis=1)
            losses = np.sqrt((errors + 1e-12) / ((self.misses**2).mean(axis=0) + 1e-12)).mean(1)
            best = int(np.argmax(losses <= losses.min() + _WORTH_A_CHANGE))
            swing, duration = map(float, shares[best])
            k = int(self.counts[best])
            tuned = replace(plan, k=k, swing_share=swing, duration_share=duration)
            self.tried[key] = float(losses[best]), tuned
        return self.tried[key]


def tuned(legs: Legs, dim: int | None, delay: int | None, k: int | None) -> Conditional:
    """Choose the settings that are None, by trying one change at a time, twice over."""
    plan = Conditional.untuned(legs)
    plan = replace(plan, dim=dim or plan.dim, delay=delay or plan.delay, k=k or plan.k)
    if len(legs.examples(plan.stride).now) < 4:
        return plan
    delays = sorted({max(round(legs.mean_length * share), 1) for share in _DELAYS_IN_LEGS})
    changes: list[dict[str, Any]] = [
        *({"level_weight": weight} for weight in _LEVEL_WEIGHTS),
        *({"delay": rows} for rows in delays if delay is None),
        *({"dim": size} for size in _DIMS if dim is None),
    ]
    trials = _Trials(legs, plan, k)
    least, plan = trials.judge(plan)
    for change in 2 * changes:
        loss, other = trials.judge(replace(plan, **change))
        if loss < least - _WORTH_A_CHANGE:
            least = loss
            plan = other
    return plan
