"""Up or down, from a forecast of the centred mean (Maki and Yoshihara)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits, needs_of, part_of
from tsfast.base.checks import Floats, Ints, is_auto
from tsfast.compose.choosing import choose
from tsfast.data.panel import Panel
from tsfast.data.values import following, last_seen, spread_of
from tsfast.distributions.holdout import OriginGrid, out_of_sample

_LEAST_TRUST = 0.01  # keeps the chance on the side of the call


def centred_mean(y: Floats, half_width: int) -> Floats:
    """As far as it is known: it ends `half_width` before y does, and begins with as many NaN."""
    width, count = 2 * half_width + 1, max(len(y) - 2 * half_width, 0)
    middle, away = y[half_width : half_width + count], np.zeros(count)
    for first in range(width):
        away += y[first : first + count] / width - middle / width
    return np.append(np.full(min(half_width, len(y)), np.nan), middle + away)


def smoothed(data: Panel, half_width: int, ahead: bool = False) -> Panel:
    """With `ahead`, the explanatory series run on past the means."""
    y = centred_mean(data.y, half_width)
    return replace(data, y=y, x=data.x if ahead else data.x[:, : len(y)], calendar=None)


def inner_settings(settings: Settings) -> Settings:
    model = part_of(settings, "model")
    return replace(model, strategy="direct") if is_auto(getattr(model, "strategy", None)) else model


@dataclass(frozen=True)
class DirectionFit(Fit):
    """`fit` forecasts the centred means."""

    kind = "direction"
    fit: Fit
    half_width: int
    trust: float

    @staticmethod
    def needs(settings: Settings) -> Needs:
        own = needs_of(part_of(settings, "model"))
        return replace(
            own, least=own.least + 2 * settings.half_width, window=None, gives_chance=True
        )

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Self:
        try:
            fit = choose(inner_settings(settings), smoothed(data, settings.half_width))
        except ValueError as error:
            width = 2 * settings.half_width + 1
            raise type(error)(f"on the means of {width} points, {error}") from None
        untried = cls(fit, settings.half_width, 1.0)
        return cls(
            fit, settings.half_width, _measured_trust(untried, data, cls.needs(settings).least)
        )

    def refit(self, data: Panel) -> Self:
        return replace(self, fit=self.fit.refit(smoothed(data, self.half_width)))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        behind, found = self.half_width, np.full((len(origins), h), np.nan)
        if (late := origins > behind).any():
            means = smoothed(data, behind, ahead=True)
            found[late] = self.fit.forecast(means, origins[late] - behind, behind + h)[:, behind:]
        return found

    @cached_property
    def traits(self) -> Traits:
        own = self.fit.traits
        window = own.window and own.window + 2 * self.half_width
        return Traits(learns=own.learns, memory=own.memory, trust=self.trust, window=window)


def _measured_trust(fit: DirectionFit, data: Panel, least: int) -> float:
    """The share of a forecast move that came about, out of sample, less its standard error."""
    grid = OriginGrid.of(data, least, fit.traits.memory)
    origins = np.arange(grid.first[0] - data.first_row, len(data.y), dtype=np.int64)
    origins = origins[:: 1 if fit.traits.learns else grid.stride[0]]
    last = last_seen(data.y, origins)
    called = out_of_sample(fit, data, grid, origins, 1, 1, lambda: data)[:, 0] / 2 - last / 2
    moved = following(data.y, origins, 1)[:, 0] / 2 - last / 2
    known = ~np.isnan(called + moved)
    called, moved = called[known], moved[known]
    if len(called) < 3 or not (unit := spread_of(called)):
        return _LEAST_TRUST
    slope = float(np.mean(called / unit * (moved / unit)))
    doubt = spread_of(moved / unit - slope * called / unit) / len(called) ** 0.5
    return float(np.clip(slope - doubt, _LEAST_TRUST, 1))
