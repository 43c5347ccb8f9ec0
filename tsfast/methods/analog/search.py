"""Chooses Analog's settings by the error of many-step forecasts inside the training data.

One-step error favours settings that drift off the attractor when they are fed back, so near and
far steps count alike. The search changes one setting at a time, and keeps a change only if it
helps clearly.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import UNLIMITED, AnalogSpec, Lags
from tsfast.compose.ensemble import BAND_STARTS
from tsfast.compose.wrappers import standardised
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale, suited_transforms
from tsfast.data.values import last_seen, spread_of
from tsfast.kernels.analog import analog_stepper
from tsfast.kernels.embedding import autocorrelation
from tsfast.kernels.rollout import Stepper, rollout
from tsfast.methods.validation import Outcome, Validation, spread_origins

SEARCHED_ROWS = 12_000
_MOST_FINE_VALUES = 100_000
_FURTHEST = 64
_STEPS_A_TRIAL = 2400
_WORK = 1.2e9
_SKILL = 0.02  # by which any other settings have to beat the mean change
# Sixths of the origins, and the margin by which a change that lags after them is given up.
_HEATS = ((range(1), 0.1), (range(1, 3), 0.02), (range(3, 6), None))
# Of one step, in units of the series' spread. Noisier data gains nothing by upsampling.
_CLEAN_ERROR = 0.1
_LADDERS: dict[str, Sequence[Any]] = {
    "dim": (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48),
    "delay": (1, 2, 3, 4, 6, 8, 12, 16, 24, 32),
    "k": (1, 2, 3, 5, 8, 13, 20, 32, 50, 80, 128, 200),
    "ridge": (1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.0),
    "theta": (0.0, 1.0, 3.0, 8.0),
    "weight_power": (0.0, 1.0, 2.0),
}


@record("analog-choices")
@dataclass(frozen=True)
class AnalogChoices:
    """Every setting of `Analog`, with none left to choose."""

    dim: int = 4
    delay: int = 1
    k: int = 5
    local: str = "simplex"
    theta: float = 1.0
    ridge: float = 1e-3
    metric: str = "euclidean"
    weight_power: float = 0.0
    difference: bool = False
    strategy: str = "iterated"
    upsample: int = 1
    transform: str | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it is just the mean change, which a search falls back on if it finds no skill."""
        return (self.dim, self.local, self.difference) == (2, "mean", True)

    def lags(self, window: int | None = None) -> Lags:
        """Return the lags that make up a window."""
        manhattan = self.metric == "manhattan"
        return Lags(self.dim, self.delay, self.difference, manhattan, window or UNLIMITED)

    def step_work(self, length: int, columns: int) -> float:
        """Return about the nanoseconds of one step. They are counted, so all machines agree."""
        terms = self.dim * (1 + columns)
        k = min(self.k, length)
        fitting = (self.local in ("linear", "smap")) * (k + terms) * (terms + 8) ** 2 / 5
        return self.upsample * (length * terms / 30 + k * (80 + terms)) + fitting

    def spec(self, weights: Floats, window: int | None = None) -> AnalogSpec:
        """Return what the kernel is told."""
        return AnalogSpec(
            self.lags(window), weights, self.k, self.local, self.theta, self.ridge, self.upsample
        )


def lag_weights(data: Panel, lags: Lags, power: float) -> Floats:
    """Return each lag's weight: the size of its correlation with the target, to a power.

    Lags of x count from the target's is_in_heat time.
    """
    if power == 0:
        return np.ones(lags.dim * (1 + len(data.x)))
    y = np.diff(data.y, prepend=np.nan) if lags.difference else data.y
    if np.isnan(y).all():
        return np.ones(lags.dim * (1 + len(data.x)))
    back = lags.delay * np.arange(lags.dim)
    rows = [autocorrelation(y, lags.span)[back + 1]]
    target = np.nan_to_num(y - np.nanmean(y))
    for x in np.nan_to_num(data.x):
        size = len(y) * spread_of(target) * spread_of(x) or np.inf
        rows.append(np.array([np.sum(target[lag:] * x[: len(x) - lag]) for lag in back]) / size)
    sizes = np.abs(np.concatenate(rows))
    # Rounded, so that a change of units cannot reorder neighbours that tie.
    return np.round((sizes / sizes.max()) ** power, 6) if sizes.max() > 1e-9 else sizes * 0 + 1


class AnalogSearch:
    """A search, one setting at a time, for those that are not `given`. `effort` scales its work."""

    def __init__(self, series: Panel, given: Mapping[str, Any], effort: float = 1.0) -> None:
        self.given = given
        self.length = len(series.y)
        self.base = AnalogChoices(**given)
        span = self.base.lags().span if "dim" in given else 1
        last = self.length - int(np.argmax(~np.isnan(series.y[::-1])))
        self.series = series.rows(max(0, last - max(SEARCHED_ROWS, 4 * span)), last)
        n = len(self.series.y)
        self.first = max(n // 2, n - 3000, span + 2)
        self.scaled: dict[str | None, tuple[Scale, Panel]] = {}
        self.work_left = _WORK * effort
        self.best = replace(self.base, **{"dim": 1, "k": min(3, self.first // 2), **given})
        self._look_ahead(int(np.clip(n // 30, 1, _FURTHEST)))

    def _look_ahead(self, h: int, power: float = 1.0) -> None:
        """Start afresh, with forecasts of h steps."""
        count = int(np.clip(_STEPS_A_TRIAL // h, 48, 1000))
        origins = spread_origins(self.first, len(self.series.y) - h + 1, count)
        self.validation = Validation(self.series.y, origins, h, power)
        self.tried: set[AnalogChoices] = set()
        self.outcome: Outcome | None = None
        self.plain: tuple[AnalogChoices, Outcome | None] = self.best, None

    def _stepper(self, choices: AnalogChoices) -> Stepper:
        if choices.transform not in self.scaled:
            scale = Scale.of(self.series.y, choices.transform)
            self.scaled[choices.transform] = scale, standardised(self.series, scale)
        data = self.scaled[choices.transform][1]
        weights = lag_weights(data, choices.lags(), choices.weight_power)
        return analog_stepper(data, choices.spec(weights), self.validation.actual.size // 2)

    def _forecasts(self, choices: AnalogChoices, stepper: Stepper, origins: Ints) -> Floats:
        scale, data = self.scaled[choices.transform]
        h = self.validation.h
        self.work_left -= len(origins) * h * choices.step_work(len(data.y), len(data.x))
        direct = choices.strategy == "direct"
        return scale.back(rollout(data, [stepper], origins, h, direct=direct))

    def _fits(self, choices: AnalogChoices) -> bool:
        """Return whether the series is long enough, and not too long, for some settings."""
        room = max(self.first // 2, 2)
        span_given = "dim" in self.given and choices.delay == self.base.delay
        fine = self.length * choices.upsample <= _MOST_FINE_VALUES and self.first > 100
        return (
            (span_given or choices.lags().span <= max(room, self.base.delay + 1))
            and ("k" in self.given or choices.k <= min(room, 256 // choices.upsample))
            and ("upsample" in self.given or choices.upsample == 1 or fine)
        )

    def consider(self, **changes: Any) -> bool:
        """Try a change to the best settings so far, and return whether it was kept."""
        choices = replace(self.best, **{**changes, **self.given})
        if choices in self.tried or self.work_left < 0 or not self._fits(choices):
            return False
        self.tried.add(choices)
        validation = self.validation
        forecasts = np.empty_like(validation.actual)
        stepper = self._stepper(choices)
        sixths = np.arange(len(forecasts)) % 6
        for part, hopeless in _HEATS if self.outcome is not None else [(range(6), None)]:
            is_in_heat = (part[0] <= sixths) & (sixths <= part[-1])
            forecasts[is_in_heat] = self._forecasts(
                choices, stepper, validation.origins[is_in_heat]
            )
            if self.outcome is not None and hopeless is not None:
                so_far = sixths <= part[-1]
                outcome_so_far = validation.outcome(forecasts[so_far], so_far)
                if Outcome(self.outcome.errors[so_far]).beats(outcome_so_far, hopeless):
                    return False
        outcome = validation.outcome(forecasts)
        # What makes every later forecast much slower has to earn that.
        slower = choices.upsample > self.best.upsample
        if self.outcome is None or outcome.beats(self.outcome, 0.015 if slower else 0.001):
            self.best = choices
            self.outcome = outcome
            return True
        return False

    def climb(self, name: str) -> None:
        """Walk up, or else down, a setting's ladder until two rungs in a row do not help."""
        ladder = _LADDERS[name]
        start = self.best
        now = getattr(start, name)
        for rungs in ([r for r in ladder if r > now], [r for r in reversed(ladder) if r < now]):
            misses = 0
            for rung in rungs:
                misses = 0 if self.consider(**{name: rung}) else misses + 1
                if misses == 2:
                    break
            if self.best != start:
                return

    def _period(self) -> int:
        """Return the lag of the autocorrelation's highest later peak, or 0."""
        curve = np.round(autocorrelation(self.series.y, min(self.first // 2, 400)), 9)
        peaks = np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1
        return int(peaks[curve[peaks].argmax()]) if len(peaks) else 0

    def _try_starts(self) -> None:
        """Try a few settings of each family, from the best of which the search goes on."""
        period = self._period()
        room = self.first // 2
        shapes = [(2, 1), (8, 1)]
        if period > 2:
            shapes += [(min(2 * period, 24), -(-period // 24)), (6, max(1, period // 10))]
        self.consider()
        if self.consider(dim=2, delay=1, local="mean", k=min(200, room), difference=True):
            self.plain = self.best, self.outcome
        for transform in suited_transforms(self.series.y):
            self.consider(
                dim=8,
                delay=1,
                local="simplex",
                k=min(5, room),
                transform=transform,
                difference=False,
            )
        for dim, delay in shapes:
            shape = {"dim": dim, "delay": delay, "difference": False}
            self.consider(**shape, local="simplex", k=min(5, room))
            self.consider(**shape, local="linear", k=min(max(20, 3 * dim), room))
        self.consider(dim=2, delay=1, local="linear", k=min(200, room), difference=False)

    def _useful_steps(self) -> int:
        """Return how far ahead there is skill. Later steps would only add noise to the search."""
        assert self.outcome is not None
        validation = self.validation
        last = last_seen(self.series.y, validation.origins)[:, None]
        plain = np.minimum(
            validation.outcome(last).bands, validation.outcome(last * 0 + validation.middle).bands
        )
        ends = [*BAND_STARTS[1 : len(plain)], validation.h]
        return max(
            [min(4, validation.h), *np.compress(self.outcome.bands < 0.9 * plain, ends).tolist()]
        )

    def _sweep(self) -> None:
        """Try to improve each setting in turn."""
        for transform in suited_transforms(self.series.y):
            self.consider(transform=transform)
        if self.best.local in ("linear", "smap"):
            self.climb("ridge")
        self.climb("dim")
        self.climb("k")
        if self.best.dim > 1:
            self.climb("delay")
        self.consider(difference=not self.best.difference)
        if self.best.local in ("linear", "smap"):
            self.climb("theta")
            self.consider(local="simplex", k=min(self.best.k, 5))
        else:
            self.consider(local="mean" if self.best.local == "simplex" else "simplex")
            for ridge in (1e-2, 1.0):
                self.consider(local="linear", ridge=ridge, k=max(self.best.k, 8))
        if len(self.series.x) or self.best.dim > 4:
            self.climb("weight_power")

    def _nothing_is_open(self) -> bool:
        """Return whether all that matters is given. Only a local fit uses ridge and theta."""
        settled = {*self.given, "metric", "ridge", "theta"}
        return self.base.local in ("mean", "simplex") and settled >= set(vars(self.base))

    def run(self) -> AnalogChoices:
        """Return the best settings, or the mean change if none beats that clearly."""
        if len(self.validation.origins) < 3 or self.work_left <= 0 or self._nothing_is_open():
            return self.best
        self._try_starts()
        if self.outcome is None:
            return self.best
        useful = self._useful_steps()
        clean = bool(self.outcome.bands[0] < _CLEAN_ERROR)
        if clean or useful < self.validation.h:
            # Chaos ruins a few forecasts whatever the choices. Roots keep those from deciding.
            self._look_ahead(useful, 0.5 if clean else 1.0)
            self._try_starts()
        for _ in range(3):
            before = self.outcome
            if clean and self.best.upsample == 1:
                self.consider(upsample=8, k=min(self.best.k, 13), ridge=max(self.best.ridge, 1e-3))
                self.consider(upsample=8, local="simplex", k=2)
            self._sweep()
            if before is None or self.outcome is None or not self.outcome.beats(before, 0.01):
                break
        if self.validation.h > 1:
            self.consider(strategy="direct")
        plain, to_beat = self.plain
        return (
            plain
            if to_beat and self.outcome and not self.outcome.beats(to_beat, _SKILL)
            else self.best
        )
