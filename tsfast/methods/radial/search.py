"""Chooses RadialNet's settings by paths through blocks that the net has not learned from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import Fading, RadialWeights
from tsfast.compose.wrappers import standardised
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale, suited_transforms
from tsfast.data.values import drifts, following, spread_of
from tsfast.kernels import radial
from tsfast.methods.radial.examples import Examples, RadialChoices, dim_of
from tsfast.methods.validation import spread_origins

# In the order in which each is walked first.
_LADDERS = {
    "memory": (0.4, 0.8, 1.5, 3.0, 6.0, 12.0, 24.0, 40.0),
    "width": (0.3, 0.6, 1.2, 2.4, 4.8, 9.6),
    "ridge": (10.0, 1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9, 1e-12),
}
# The search is broad on the last rows, where a fit is cheap, and then brief on all of them.
_FIRST_ROWS = 800
_FIRST_FITS = 20
_LATER_FITS = 7
_LATER_FITS_IF_NOISY = 4  # since the filter then takes three more
_NEAR = 8  # steps, whose errors have this share of the score
_NEAR_SHARE = 0.15
# A change must lower the score by so much. A transform is harder to judge.
_MARGIN = 1e-3
_TRANSFORM_MARGIN = 0.03
_WHITE = 2.0  # noise is white if fourth differences show under so many times what eighth ones do
_PREDICTABLE = 0.3
_BENEFIT_OF_DOUBT = 2.0
_FEWEST_ROWS = 60
# Variances of the noise, as shares of the series' own.
_NOISY = 1e-5
_ROUGH = 0.05
_WORTH_A_FILTER = 0.025**2


@dataclass(frozen=True)
class Trial:
    """How some settings did: `errors` are of one step, and by step `reach` paths are lost."""

    choices: RadialChoices
    score: float
    reach: float
    errors: Floats
    net: RadialWeights


def _robust_variance(values: Floats) -> float:
    sizes = np.abs(values[~np.isnan(values)])
    return float(np.median(sizes) / 0.6745) ** 2 if len(sizes) else 1.0


def _reach(misses: Floats) -> float:
    """Return the step at which errors that plainly grow would reach 1, at that rate."""
    third = misses.shape[1] // 3
    early, late = (
        np.log(np.nan_to_num(part**2).mean(axis=1) + 1e-24).mean() / 2
        for part in (misses[:, :third], misses[:, -third:])
    )
    if late - early < np.log(3) or late < np.log(1e-7):
        return np.inf
    return float(third * (2.5 - 2 * late / (late - early)))


def noise_of(y: Floats) -> float:
    """Return the variance of white noise that has the same eighth differences."""
    return _robust_variance(np.diff(y, 8)) / 12870


def _filter_helps(examples: Examples, noisy: RadialChoices) -> bool:
    """Return whether the filter lowers the errors on the last fifth, which neither net has seen.

    It does harm where noise drives the series, and is not only added to it.
    """
    data = examples.data
    origins = spread_origins(len(data.y) * 4 // 5, len(data.y), 32)
    early = replace(examples, data=data.rows(0, int(origins[0])))
    never = Fading(1, 1, 1e9, 2e9)
    white = spread_of(np.diff(data.y, 4)) ** 2 / 70 < _WHITE * noise_of(data.y)
    h = _NEAR if white else 2
    actual = following(data.y, origins, h)
    filtered, plain = (
        spread_of(
            np.sqrt(np.abs(radial.forecast(early.net(choices), data, never, origins, h) - actual))
        )
        ** 2
        for choices in (noisy, replace(noisy, noise=0))
    )
    # So short a trial is itself noisy. It has less say where a floor of white noise is plain.
    return filtered < plain * (_BENEFIT_OF_DOUBT if white and plain < _PREDICTABLE else 1)


class RadialSearch:
    """A search, one notch at a time, for the settings that are not `given`."""

    def __init__(self, series: Panel, given: Mapping[str, Any]) -> None:
        self.series = series
        self.given = {key: given[key] for key in given if key != "denoise"}
        self.denoise = given.get("denoise")
        self.difference = drifts(series.y)
        self.scaled: dict[str | None, tuple[Scale, Examples]] = {}
        self.rows = _FIRST_ROWS
        self.tried: set[RadialChoices] = set()
        self.best: Trial | None = None

    def examples(self, transform: str | None) -> tuple[Scale, Examples]:
        """Return the series' scale and its examples under a transform."""
        if transform not in self.scaled:
            scale = Scale.of(self.series.y, transform)
            self.scaled[transform] = (
                scale,
                Examples.of(standardised(self.series, scale), self.difference),
            )
        return self.scaled[transform]

    def _choices(self, base: RadialChoices, **changes: Any) -> RadialChoices:
        return replace(base, **{**changes, **self.given, "difference": self.difference})

    def _trial(self, choices: RadialChoices) -> Trial | None:
        """Score some settings on blocks that are left out, or return None if rows are too few."""
        scale, examples = self.examples(choices.transform)
        examples = examples.last(self.rows)
        y = examples.data.y
        rows = examples.centres(choices)
        dim = dim_of(choices.memory)
        if len(rows) < _FEWEST_ROWS or (3 * dim > len(y) and "memory" not in self.given):
            return None
        # All memories are tried on the same stretches, as far as gaps allow.
        skipped = int(rows.searchsorted(min(112, len(y) // 3)))
        length = 48 if len(y) >= 260 else 24
        if not (count := min((len(rows) - max(skipped, 12)) // length, 12)):
            return None
        firsts = np.linspace(len(rows) - length, max(skipped, 12), count).astype(np.int64)[::-1]
        left_out = (firsts[:, None] + np.arange(length)).ravel()
        order = np.append(np.delete(rows, left_out), rows[left_out])
        net, solution = examples.solved(choices, order, count, length)
        paths = radial.paths(net, examples.data, solution.left_alphas, rows[firsts], length)
        actual = following(y, rows[firsts], length)
        once = y[rows[left_out]] - solution.errors.ravel()
        misses = self._misses(scale, examples, paths, actual)
        first = self._misses(scale, examples, once, y[rows[left_out]])
        score = np.log(np.nanmean(misses**2, axis=1) + 1e-24).mean() / 2
        # Where paths are soon lost, their errors are noise, and the first steps have to decide.
        near = np.log(np.nanmean(misses[:, :_NEAR]) + 1e-12) + np.log(first.mean() + 1e-12)
        score += _NEAR_SHARE * near
        return Trial(choices, float(score), _reach(misses), solution.errors, net)

    def _misses(
        self, scale: Scale, examples: Examples, forecasts: Floats, actual: Floats
    ) -> Floats:
        """Return the errors' sizes, in standard deviations before any transform, and at most 1."""
        if scale.transform is None or self.difference:
            return np.minimum(np.abs(forecasts - actual), 1)
        whole, forecasts, actual = (
            scale.back(values * examples.spread + examples.mean) / 2
            for values in (examples.data.y, forecasts, actual)
        )
        unit = spread_of(whole - np.nansum(whole / np.count_nonzero(~np.isnan(whole)))) or 1.0
        return np.minimum(np.abs(forecasts - actual), unit) / unit

    def consider(self, choices: RadialChoices, margin: float = _MARGIN) -> bool:
        """Try some settings, and return whether they are the best so far."""
        if choices in self.tried:
            return False
        self.tried.add(choices)
        trial = self._trial(choices)
        if trial is None or (self.best is not None and trial.score > self.best.score - margin):
            return False
        self.best = trial
        return True

    def _step(self, name: str, way: int) -> bool:
        assert self.best is not None
        ladder = _LADDERS[name]
        rung = ladder.index(getattr(self.best.choices, name)) + way
        return 0 <= rung < len(ladder) and self.consider(
            self._choices(self.best.choices, **{name: ladder[rung]})
        )

    def _walk(self, names: list[str], fits: int) -> None:
        """Move each setting one notch at a time, while that helps and fits are left."""
        before = None
        while self.best is not before:
            before = self.best
            for name, way in (
                (name, way) for name in names if name not in self.given for way in (1, -1)
            ):
                while len(self.tried) < fits and self._step(name, way):
                    pass

    def _starts(self, noise: float) -> list[RadialChoices]:
        """Return the settings to start from, which are more for a noisier series."""
        usual = min(
            12.0,
            max(rung for rung in _LADDERS["memory"] if rung <= max(len(self.series.y) / 12, 1)),
        )
        starts = [(usual, 1.2, 1e-9 if noise <= _NOISY else 1e-3)]
        if _NOISY < noise < 1e-3:
            starts.append((usual, 1.2, 1e-6))
        if noise > _ROUGH:
            starts += [(usual, 2.4, 0.1), (0.8, 1.2, 1e-6), (1.5, 2.4, 1e-2)]
        return [self._choices(RadialChoices(*start)) for start in starts]

    def _searched(self, noise: float) -> Trial | None:
        for start in self._starts(noise):
            self.consider(start)
        if self.best is None:
            return None
        for transform in [] if self.difference else suited_transforms(self.series.y):
            self.consider(self._choices(self.best.choices, transform=transform), _TRANSFORM_MARGIN)
        self._walk(["memory", "width", "ridge"], _FIRST_FITS)
        if len(self.series.y) > self.rows:
            best = self.best
            self.best = None
            self.tried = set()
            self.rows = len(self.series.y)
            self.consider(best.choices)
            if self.best is None:
                return replace(best, net=self.examples(best.choices.transform)[1].net(best.choices))
            self._walk(
                ["memory", "width", "ridge"],
                _LATER_FITS if noise < _WORTH_A_FILTER else _LATER_FITS_IF_NOISY,
            )
        return self.best

    def run(self) -> tuple[RadialChoices, RadialWeights]:
        """Return the best settings and their net."""
        plain = self._choices(RadialChoices(1.5 if len(self.series.y) > 20 else 0.4, 2.4, 0.1))
        noise = noise_of(self.examples(plain.transform)[1].data.y)
        trial = None
        if self.given.keys() < {*_LADDERS, "transform"} or self.denoise is None:
            trial = self._searched(noise)
        choices = plain if trial is None else replace(trial.choices, reach=trial.reach)
        examples = self.examples(choices.transform)[1]
        noise = noise_of(examples.data.y)
        if trial is not None:
            noise = min(noise, _robust_variance(trial.errors) / 2)
        noisy = replace(choices, noise=max(noise, 1e-12))
        if self.denoise:
            return noisy, examples.net(noisy)
        if trial is None:
            return choices, examples.net(choices)
        worth_trying = self.denoise is None and noise > _WORTH_A_FILTER and choices.ridge >= 1e-4
        if worth_trying and _filter_helps(examples.last(_FIRST_ROWS), noisy):
            return noisy, examples.net(noisy)
        return choices, trial.net
