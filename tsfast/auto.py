"""The model that backtests the others and combines the good ones."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Flags, Floats, Ints
from tsfast._recipes import Data
from tsfast.kernels import pool
from tsfast.models import candidates
from tsfast.models.analog import Analog
from tsfast.models.base import AUTO, Model, given_or, is_auto, unless_auto
from tsfast.models.contest import Contest, band_of_steps, shares_by_error
from tsfast.models.result import Paths
from tsfast.models.scale import Scale
from tsfast.models.seasons import LONG_ENOUGH, of_the_calendar, repeated, seasons_of
from tsfast.models.smoothing import FORM_NAMES, Smoothing
from tsfast.models.trials import Trials, spread_origins
from tsfast.series.batch import Batch
from tsfast.series.series import Series

if TYPE_CHECKING:
    import pandas as pd

SHORTEST = 6
_SHORTEST_WITH_X = 30
_ORIGINS, _FURTHEST, _CUTS = 48, 64, 3
_QUICK_TO_SEARCH = 500
_STEEP_GROWTH = 15  # a random walk's error grows less than half as much


@dataclass(kw_only=True, eq=False, repr=False)
class Auto(Model):
    """Backtests the models that suit the series, and averages those that come near the best.

    seasons: a list of lengths, such as [24, 168]; [] for none. "auto" takes them from the
        calendar and the values.

    Under 150 points the candidates are five forms of exponential smoothing. From there on, or with
    `X`, their average competes with naive forecasts, `BayesianDLS` and, where a first look at it
    is promising, `Analog`. Near and far steps get weights of their own. A series that has never
    been negative is not forecast below zero.

    After `fit`: `seasons_`, and `summary()`, which shows what was chosen and why.
    """

    seasons: Sequence[int] | str = AUTO

    _uses_x: ClassVar[bool] = True
    if TYPE_CHECKING:  # set by fit; at run time they must not become settings
        _members: list[Model] = field(init=False)

    def _check_settings(self) -> None:
        self.seasons = unless_auto(check.lengths, "seasons", self.seasons, 2)

    def _shortest(self) -> int:
        return SHORTEST

    def _keeps_sign(self) -> bool:
        return True

    def _follows_calendar(self, series: Series) -> bool:
        return is_auto(self.seasons) or of_the_calendar(given_or(self.seasons, [1]), series)

    def _choose(self, series: Series) -> Scale:
        given = repeated(given_or(self.seasons, []), len(series.y))
        self.seasons_ = seasons_of(series) if is_auto(self.seasons) else given
        return Scale()

    def _is_short(self) -> bool:
        data = self._data
        seen = np.count_nonzero(~np.isnan(data.y[: self._trained_on]))
        return bool(seen < (_SHORTEST_WITH_X if len(data.x) else LONG_ENOUGH))

    def _adopt(self, series: Series, scale: Scale) -> None:
        self._members = []
        super()._adopt(series, scale)
        own = Series(self._data.y, self._data.x, dropped=series.dropped)
        if self._is_short():
            smoothing = Smoothing(season=max(self.seasons_, default=1))._fitted_on(own)
            self._members = [smoothing]
            self._shares = np.ones((1, 1))
            self._contest = Contest(
                FORM_NAMES, smoothing.errors_[:, None], smoothing.shares_[:, None]
            )
        else:
            self._compete(own)

    def _compete(self, series: Series) -> None:
        first, n = self._rehearsal_cuts()[0], len(series.y)
        reach = max(2 * min(self.seasons_, default=0), n // 30, 8)
        h = min(reach, _FURTHEST, max((n - first) // 3, 1))
        trials = Trials(series.y, spread_origins(first, n - h + 1, _ORIGINS), h)
        members: dict[str, Model] = {}
        errors: dict[str, Floats] = {}

        def enter(models: dict[str, Model]) -> None:
            for name, model in models.items():
                with suppress(ValueError):  # gaps can leave one too little to learn from
                    members[name] = model._fitted_on(series)
                    errors[name] = self._trial(members[name], trials)

        enter(candidates.regulars(self.seasons_, n))
        transform = getattr(members.get("BayesianDLS"), "transform_", None)
        enter(hedges := candidates.hedges(series.y, self.seasons_, transform))
        transform = "sqrt" if hedges else transform
        enter(candidates.similar_seasons(self.seasons_, n, transform))
        if self._promise(series, trials, transform, np.min(list(errors.values()), axis=0)):
            enter({"Analog": Analog()})
        shares = shares_by_error(np.array(list(errors.values())))
        used = shares.sum(axis=1) > 0
        self._members, self._shares = list(compress(members.values(), used)), shares[used]
        in_units = np.array(list(errors.values())) * trials.unit
        self._contest = Contest(list(members), in_units, shares)
        if transform:  # so that the intervals widen and narrow with the level
            self._scale = Scale.of(series.y, transform, stepped=False)
            self._data = replace(self._data, y=self._scale.forward(series.y))

    def _trial(self, member: Model, trials: Trials) -> Floats:
        """By band of steps: the geometric mean of the mean and the root mean square error."""
        if not len(trials.origins):
            return np.ones(len(trials.starts))
        alone = copy.copy(self)
        alone._members, alone._shares, alone._cache = [member], np.ones((1, 1)), {}
        outcome = trials.outcome(alone._out_of_sample(self._data, trials.origins, trials.h))
        return np.sqrt(outcome.bands * (np.sqrt(np.mean(outcome.errors**2, axis=0)) + 1e-9))

    def _promise(self, series: Series, trials: Trials, transform: str | None, best: Floats) -> bool:
        """Whether `Analog()` is worth its time, which on a long series outweighs all the rest."""
        needed = 1.25 if len(series.y) < _QUICK_TO_SEARCH else 0.75 if self.seasons_ else 0.9
        # A line can follow a smooth curve for one step, so there the later steps have to tell.
        if best[-1] < _STEEP_GROWTH * best[0]:
            trials, best = Trials(series.y, trials.origins, 1), best[:1]
        for scout in candidates.scouts(transform):
            with suppress(ValueError):
                if (self._trial(scout._fitted_on(series), trials) < needed * best).any():
                    return True
        return False

    def _learn(self, data: Data) -> None:
        self._members = [member._learned_as_part(data) for member in self._members]

    def _is_parametric(self) -> bool:
        return any(member._is_parametric() for member in self._members)

    def _rehearsal_cuts(self) -> list[int]:
        first = self._grid().first
        count = 1 if self._is_short() else _CUTS
        return sorted({first + (self._trained_on - first) * cut // count for cut in range(count)})

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        total, data = np.zeros((len(origins), h)), replace(data, y=self._scale.back(data.y))
        shares = self._shares[:, band_of_steps(h, self._shares.shape[1])]
        for member, share in zip(self._members, shares, strict=True):
            if steps := int(np.flatnonzero(share).max(initial=-1)) + 1:
                total[:, :steps] += share[:steps] * member._forecast_as_part(data, origins, steps)
        return self._scale.forward(total)

    def _forecast_batch(self, batch: Batch, h: int, levels: Sequence[float]) -> tuple[Flags, Paths]:
        taken = batch.gapless() & (batch.lengths > SHORTEST) & (batch.lengths < LONG_ENOUGH)
        taken &= batch.in_step(h)
        short, seasons = batch.chosen(taken), np.empty(len(taken), dtype=np.int64)
        for members, calendar in batch.groups:
            known = given_or(self.seasons, calendar.seasons() if calendar else [])
            unknown = 0 if is_auto(self.seasons) else 1  # 0 has the kernel look for one
            seasons[members] = max(repeated(known, batch.lengths[members[0]]), default=unknown)
        rehearsed = np.maximum(short.lengths // 2, SHORTEST)
        mean, widths = pool.panel(short.values, short.offsets, seasons[taken], rehearsed, h, levels)
        lowest = np.where(short.any_of(short.values < 0), -np.inf, 0.0)[:, None]
        return taken, Paths.around(
            mean, widths, levels, lambda z: np.maximum(Scale().back(z), lowest)
        )

    def summary(self) -> "pd.DataFrame":
        """A row for each candidate and band of steps: its typical `error` in the backtest
        on the latest training data, and the `weight` that this earned it."""
        self._require_fit()
        return self._contest.to_frame()
