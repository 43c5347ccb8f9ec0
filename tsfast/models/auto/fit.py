"""Blends the pretrained net with a series' own models, by how each has done on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np

from tsfast._checks import Flags, Floats, Ints, given_or, is_auto
from tsfast._protocol import Distribution, Fit, Needs, Settings, Traits
from tsfast._specs import KNOTS
from tsfast.compose.ensemble import band_of_steps
from tsfast.compose.holidays import usable
from tsfast.compose.prepared import Step, advanced_steps, applied, restored
from tsfast.compose.wrappers import Wrapper
from tsfast.data.holidays import Holidays
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.data.values import gaps_before, last_seen
from tsfast.distributions.blended import Blended, mean_of_knots
from tsfast.methods.ordinary.regressions import Harmonics
from tsfast.methods.ordinary.screening import Screening
from tsfast.methods.ordinary.sparse import RecentValues
from tsfast.methods.pretrained.net import NetMember, shipped
from tsfast.models.auto import members
from tsfast.models.auto.contest import Contest
from tsfast.models.auto.leaderboard import Leaderboard
from tsfast.models.auto.pooled import TrainedNet, periods_of, sample_of
from tsfast.models.auto.seasons import FEWEST_ROUNDS, Seasons, seasons_of

SHORTEST = 6
_CELLS_AT_ONCE = 500_000
_STRANGE = 0.3, 1.5  # widths of the training range beyond it


@dataclass(frozen=True)
class OwnModels(Wrapper):
    """Those that were fitted to the series itself. Their errors are measured on `scale`."""

    kind = "auto"
    seasons: list[float]
    leaderboard: Leaderboard
    scale: Scale
    holdouts: int

    @cached_property
    def traits(self) -> Traits:
        return replace(self.fit.traits, holdouts=self.holdouts, scale=self.scale, keeps_sign=True)

    def chosen(self) -> dict[str, Any]:
        return {"seasons": self.seasons}

    def first_needed(self, data: Panel, origin: int) -> int:
        return self.fit.first_needed(data, origin)

    def advanced(self, data: Panel, origin: int) -> "OwnModels":
        return replace(self, fit=self.fit.advanced(data, origin))


@dataclass(frozen=True)
class AutoFit(Wrapper):
    """`fit` holds the series' own models. `weights` is by series, member and band: the shares of
    the two that give quantiles themselves, `net` and `recent`. `ranges` holds each series' lowest
    and highest training value, once prepared."""

    kind = "blend"
    net: NetMember
    recent: RecentValues
    weights: Floats
    ranges: Floats

    @staticmethod
    def needs(settings: Settings) -> Needs:
        dated = is_auto(settings.seasons) or settings.holidays is not None
        seasons = "auto" if dated else [*settings.seasons, 1]
        return Needs(SHORTEST, True, seasons=seasons, pools=settings.pooled)

    @staticmethod
    def batched(settings: Settings, data: Panel) -> Flags:
        if settings.holidays is not None or settings.pooled or len(data.x):
            return np.zeros(data.count, dtype=bool)
        taken = (data.counted(~np.isnan(data.y)) >= SHORTEST) & (
            data.counted(np.isinf(data.y)) == 0
        )
        taken &= data.lengths <= members.LEARNED_ROWS
        if taken.any():
            some = data.chosen(np.flatnonzero(taken))
            taken[taken] = ~members.is_nonlinear(some, seasons_of(settings.seasons, some))
        return taken

    @staticmethod
    def pool(settings: Settings, data: Panel) -> "Pooled":
        trained = TrainedNet(shipped(), False)
        if (some := sample_of(data)) is not None:
            seasons = seasons_of(settings.seasons, some)
            trained = TrainedNet.of(
                applied(members.preparation(some, seasons, None), some), seasons
            )
        return Pooled(settings.seasons, settings.holidays, trained)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> "AutoFit":
        seasons = seasons_of(settings.seasons, data)
        _note_unused(given_or(settings.seasons, []), seasons)
        found = Contest.of(data, seasons, usable(settings.holidays, data))
        trained = settings.trained if isinstance(settings, Pooled) else None
        if settings.pooled:
            trained = TrainedNet.of(found.clean, seasons)
        weights = found.weights(pooled=trained is not None)
        trained = trained or TrainedNet(shipped(), False)
        steps = [*found.steps, *([] if trained.knows_clock else found.harmonics)]
        net = NetMember(
            trained.net, periods_of(data, seasons, trained.knows_clock), steps, data.first_row
        )
        shown = _shown(settings, seasons, found.harmonics)
        own = OwnModels(found.own_models(weights), shown, found.leaderboard(weights), Scale(), 1)
        recent = RecentValues.of(seasons.lengths, weights[:, 1].max(axis=1))
        ranges = [each.reduceat(found.clean.y, data.offsets[:-1]) for each in (np.fmin, np.fmax)]
        return cls(own, net, recent, weights[:, :2], np.array(ranges))

    def _shares(self, data: Panel, origins: Ints, h: int) -> Floats:
        """By member, origin and step. The net takes over where updates have led far from all that
        the others learned from."""
        series, bands = data.series_of(origins), band_of_steps(h, self.weights.shape[2])
        shares = self.weights.swapaxes(0, 1)[:, series[:, None], bands]
        last = last_seen(applied(self._before_harmonics, data).y, origins) / 2
        low, high = self.ranges[:, series] / 2
        if (beyond := np.fmax(low - last, last - high)).max() > 0:
            with np.errstate(all="ignore"):
                strange = np.interp(np.nan_to_num(beyond / (high - low)), _STRANGE, [0, 1])[:, None]
            shares *= 1 - strange
            shares[0] += strange
        return shares

    def _given(self, data: Panel, origins: Ints, shares: Floats) -> tuple[Floats, Floats]:
        """The knots and the means of the net and of the recent values, each times its share."""
        if not shares.any():
            return np.zeros((*shares.shape[1:], len(KNOTS))), shares[0]
        knots = self.net.knots(data, origins, shares.shape[2]) * shares[0, ..., None]
        means = mean_of_knots(knots)
        if shares[1].any():
            steps = self._before_harmonics
            own, mean = self.recent.knots_and_means(applied(steps, data), origins)
            each = np.column_stack([own, mean])[:, None].repeat(shares.shape[2], axis=1)
            each = restored(steps, data, origins, each) * shares[1, ..., None]
            return knots + each[..., :-1], means + each[..., -1]
        return knots, means

    def _given_means(self, data: Panel, origins: Ints, shares: Floats) -> Floats:
        size = _CELLS_AT_ONCE // shares.shape[2] + 1
        parts = (slice(first, first + size) for first in range(0, len(origins), size))
        return np.vstack([self._given(data, origins[at], shares[:, at])[1] for at in parts])

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        shares, own = self._shares(data, origins, h), self.fit.forecast(data, origins, h)
        return own * (1 - shares.sum(axis=0)) + self._given_means(data, origins, shares)

    def distribution(
        self, data: Panel, origins: Ints, h: int, from_errors: Callable[[Floats], Distribution]
    ) -> Distribution:
        shares, own = (
            self._shares(data, origins, h),
            from_errors(self.fit.forecast(data, origins, h)),
        )
        given, share = cache(lambda: self._given(data, origins, shares)), shares.sum(axis=0)
        small = share.size <= _CELLS_AT_ONCE
        means = given()[1] if small else self._given_means(data, origins, shares)
        errors = np.minimum(data.rows_of(origins) // 2, self.traits.memory)
        return Blended(own.mean * (1 - share) + means, lambda: given()[0], share, errors, own)

    def first_needed(self, data: Panel, origin: int) -> int:
        seen = origin - int(gaps_before(data.y, np.array([origin]))[0])
        return min(self.fit.first_needed(data, seen), seen - self.net.reach)

    def advanced(self, data: Panel, origin: int) -> "AutoFit":
        net = replace(self.net, steps=advanced_steps(self.net.steps, data.head(origin)))
        return replace(self, fit=self.fit.advanced(data, origin), net=net)

    @property
    def _before_harmonics(self) -> list[Step]:
        return [each for each in self.net.steps if not isinstance(each, Harmonics)]

    def outliers(self, data: Panel) -> Ints:
        *effects, screening = self._before_harmonics
        assert isinstance(screening, Screening)
        return screening.outliers(applied(effects, data))

    @property
    def erring(self) -> Fit:
        return self.fit


@dataclass(frozen=True)
class Pooled:
    """Auto's settings for each series of a panel, with the net that was trained on them all."""

    __method__: ClassVar[type[Fit]] = AutoFit
    pooled: ClassVar[bool] = False
    seasons: Sequence[float] | str
    holidays: Holidays | None
    trained: TrainedNet

    def __repr__(self) -> str:
        return "Auto(pooled=True)"


def _note_unused(asked: list[float], seasons: Seasons) -> None:
    length = int(seasons.lengths.min())
    if unused := [each for each in asked if length < FEWEST_ROUNDS * each]:
        notify(
            f"a season of {unused[0]:g} needs {np.ceil(FEWEST_ROUNDS * unused[0]):,.0f} values, "
            "and is not used for a series with fewer"
        )


def _shown(settings: Settings, seasons: Seasons, steps: list[Step]) -> list[float]:
    """A year of days counts once its harmonics have shown it. A year of weeks is called 52."""
    shown = set(seasons.listed if not is_auto(settings.seasons) else map(round, seasons.listed))
    if seasons.smooth[0] not in seasons.listed and any(
        isinstance(each, Harmonics) for each in steps
    ):
        shown.add(float(seasons.smooth[0]))
    return sorted(int(each) if each % 1 == 0 else each for each in shown if each)
