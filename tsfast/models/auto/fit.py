"""Backtests the candidates that suit a series, and combines the good ones."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import Any, Self

import numpy as np

from tsfast._checks import Flags, Floats, Ints, given_or, is_auto
from tsfast._protocol import Fit, Needs, Settings, Traits
from tsfast.compose.choosing import choose
from tsfast.compose.ensemble import Ensemble
from tsfast.compose.wrappers import Wrapper
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.distributions.holdout import OriginGrid, out_of_sample
from tsfast.kernels.seasons import seasons_of_each
from tsfast.methods.seasons import LONG_ENOUGH, repeated, seasons_of
from tsfast.methods.smoothing import FORM_NAMES, SmoothingEnsemble
from tsfast.methods.validation import Validation, spread_origins
from tsfast.models.analog import Analog
from tsfast.models.auto import candidates
from tsfast.models.auto.leaderboard import Leaderboard, weights_by_error

SHORTEST = 6
_SHORTEST_WITH_X = 30
_ORIGINS, _FURTHEST, _HOLDOUTS = 48, 64, 3
_QUICK_TO_SEARCH = 500
_STEEP_GROWTH = 15  # a random walk's error grows less than half as much


class _Contest:
    def __init__(self, data: Panel, seasons: list[int]) -> None:
        self.data, self.seasons = data, seasons
        self.grid = OriginGrid.of(data, SHORTEST, Traits().memory)
        first, n = int(self.grid.first[0]) - data.first_row, len(data.y)
        reach = max(2 * min(seasons, default=0), n // 30, 8)
        h = min(reach, _FURTHEST, max((n - first) // 3, 1))
        self.validation = Validation(data.y, spread_origins(first, n - h + 1, _ORIGINS), h)
        self.entries: dict[str, tuple[Fit, Floats]] = {}

    def errors(self, fit: Fit, validation: Validation) -> Floats:
        """By band of steps: the geometric mean of the mean and the root mean square error."""
        if not len(validation.origins):
            return np.ones(len(validation.starts))
        found = out_of_sample(
            fit, self.data, self.grid, validation.origins, validation.h, _HOLDOUTS
        )
        outcome = validation.outcome(found)
        return np.sqrt(outcome.bands * (np.sqrt(np.mean(outcome.errors**2, axis=0)) + 1e-9))

    def enter(self, named: dict[str, candidates.Candidate]) -> None:
        for name, candidate in named.items():
            with suppress(ValueError):  # gaps can leave one too little to learn from
                self.entries[name] = (
                    (fit := candidate(self.data)),
                    self.errors(fit, self.validation),
                )

    def is_nonlinear(self, transform: str | None) -> bool:
        """Whether `Analog()` is worth its time, which on a long series outweighs all the rest."""
        needed = 1.25 if len(self.data.y) < _QUICK_TO_SEARCH else 0.75 if self.seasons else 0.9
        validation, best = (
            self.validation,
            np.min([errors for _, errors in self.entries.values()], axis=0),
        )
        # A line can follow a smooth curve for one step, so there the later steps have to tell.
        if best[-1] < _STEEP_GROWTH * best[0]:
            validation, best = Validation(self.data.y, validation.origins, 1), best[:1]
        for probe in candidates.nonlinearity_probes(transform):
            with suppress(ValueError):
                if (self.errors(probe(self.data), validation) < needed * best).any():
                    return True
        return False

    def run(self) -> "AutoFit":
        y, seasons = self.data.y, self.seasons
        self.enter(candidates.default_candidates(seasons, len(y)))
        linear = self.entries.get("BayesianDLS")
        transform = linear[0].chosen()["transform"] if linear else None
        self.enter(on_roots := candidates.sqrt_candidates(y, seasons, transform))
        transform = "sqrt" if on_roots else transform
        self.enter(candidates.similar_seasons(seasons, len(y), transform))
        if self.is_nonlinear(transform):
            self.enter({"Analog": partial(choose, Analog())})
        fits, errors = zip(*self.entries.values(), strict=True)
        weights = weights_by_error(np.array(errors))
        used = weights.sum(axis=1) > 0
        board = Leaderboard(list(self.entries), np.array(errors) * self.validation.unit, weights)
        scale = Scale.of(y, transform, stepped=False) if transform else Scale()
        return AutoFit(
            Ensemble(list(compress(fits, used)), weights[used]), seasons, board, scale, _HOLDOUTS
        )


def _short_seasons(settings: Settings, data: Panel) -> Ints:
    """By series of a panel without gaps, the longest."""
    seasons = np.zeros(data.count, dtype=np.int64)
    for members, calendar in data.calendars():
        known = given_or(settings.seasons, calendar.seasons() if calendar else [])
        seasons[members] = max(repeated(known, data.lengths[members[0]]), default=0)
    if is_auto(settings.seasons) and (unknown := seasons == 0).any():
        found = seasons_of_each(data.y, data.offsets[:-1][unknown], data.offsets[1:][unknown])
        seasons[unknown] = found.max(axis=1)
    return np.maximum(seasons, 1)


@dataclass(frozen=True)
class AutoFit(Wrapper):
    """Errors are measured on `scale`, so that intervals widen and narrow with the level."""

    kind = "auto"
    seasons: list[int]
    leaderboard: Leaderboard
    scale: Scale
    holdouts: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        return Needs(
            SHORTEST,
            True,
            seasons=settings.seasons if is_auto(settings.seasons) else [*settings.seasons, 1],
        )

    @staticmethod
    def batched(settings: Settings, data: Panel) -> Flags:
        return (data.counted(np.isnan(data.y)) == 0) & (data.lengths < LONG_ENOUGH)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> "AutoFit":
        if data.count > 1:
            return cls._smoothing(data, _short_seasons(settings, data), [])
        given: list[int] = given_or(settings.seasons, [])
        seasons = seasons_of(data) if is_auto(settings.seasons) else repeated(given, len(data.y))
        if np.count_nonzero(~np.isnan(data.y)) < (_SHORTEST_WITH_X if len(data.x) else LONG_ENOUGH):
            return cls._smoothing(
                data, np.array([max(seasons, default=1)], dtype=np.int64), seasons
            )
        return _Contest(replace(data, calendar=None), seasons).run()

    @classmethod
    def _smoothing(cls, data: Panel, longest: Ints, seasons: list[int]) -> Self:
        fit = SmoothingEnsemble.of(data, longest)
        return cls(
            fit, seasons, Leaderboard(FORM_NAMES, fit.errors[:1].T, fit.weights[:1].T), Scale(), 1
        )

    @cached_property
    def traits(self) -> Traits:
        return replace(self.fit.traits, holdouts=self.holdouts, scale=self.scale, keeps_sign=True)

    def chosen(self) -> dict[str, Any]:
        return {"seasons": self.seasons}
