"""Up or down, from a forecast of the centred mean (Maki and Yoshihara).

With n for `half_width`, the centred mean m[t] is the mean of y[t - n] to y[t + n]. When y is known
up to T, m is known up to T - n. So m[T + 1] is forecast n + 1 steps ahead, and the call is its side
of y[T].
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits, needs_of, part_of
from tsfast.base.checks import Floats, Ints, is_auto
from tsfast.compose.choosing import choose
from tsfast.data.panel import Panel
from tsfast.data.values import following, last_seen, spread_of
from tsfast.distributions.holdout import OriginGrid, out_of_sample

_LEAST_TRUST = 0.01  # keeps the chance on the side of the call
_PAPERS_HALF_WIDTH = 2
# Smoothing blurs every short pattern, so it has to win by so many standard errors.
_SMOOTHING_DOUBT = 1.0
_FEWEST_CALLS = 20  # for such a comparison


def centred_mean(y: Floats, half_width: int) -> Floats:
    """Return the centred mean as far as it is known.

    It ends `half_width` rows before y does, and begins with as many NaN.
    """
    width = 2 * half_width + 1
    count = max(len(y) - 2 * half_width, 0)
    middle = y[half_width : half_width + count]
    # Adding up deviations from the middle value leaves a constant series exactly constant.
    deviation = np.zeros(count)
    for first in range(width):
        deviation += y[first : first + count] / width - middle / width
    return np.append(np.full(min(half_width, len(y)), np.nan), middle + deviation)


def smoothed(data: Panel, half_width: int, ahead: bool = False) -> Panel:
    """Return the series of centred means. With `ahead`, the explanatory series run on past it."""
    y = centred_mean(data.y, half_width)
    return replace(data, y=y, x=data.x if ahead else data.x[:, : len(y)], calendar=None)


def inner_settings(settings: Settings) -> Settings:
    """Return the model that forecasts the means: directly, unless its strategy is given."""
    model = part_of(settings, "model")
    return replace(model, strategy="direct") if is_auto(getattr(model, "strategy", None)) else model


@dataclass(frozen=True)
class DirectionFit(Fit):
    """A `fit` of the centred means. `trust` is the share of its forecast moves that came about."""

    kind = "direction"
    fit: Fit
    half_width: int
    trust: float

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Return the inner model's needs, with the rows that the widest smoothing uses up."""
        inner = needs_of(part_of(settings, "model"))
        widest = _PAPERS_HALF_WIDTH if is_auto(settings.half_width) else settings.half_width
        return replace(inner, least=inner.least + 2 * widest, window=None, gives_chance=True)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Self:
        """Fit the inner model. "auto" smooths only if that clearly helps on held-out rows."""
        if not is_auto(settings.half_width):
            return cls._tried(settings, data, settings.half_width)[0]
        best, calls = cls._tried(settings, data, 0)
        with suppress(ValueError):  # gaps may leave too few means to learn from
            smooth, smooth_calls = cls._tried(settings, data, _PAPERS_HALF_WIDTH)
            if smooth_calls.beat(calls):
                best = smooth
        return best

    @classmethod
    def _tried(cls, settings: Settings, data: Panel, half_width: int) -> tuple[Self, "_Calls"]:
        """Return the fit at one half width, and its calls on held-out rows."""
        try:
            fit = choose(inner_settings(settings), smoothed(data, half_width))
        except ValueError as error:
            if not half_width:
                raise
            raise type(error)(f"on the means of {2 * half_width + 1} points, {error}") from None
        calls = _Calls.of(cls(fit, half_width, 1.0), data, cls.needs(settings).least)
        return cls(fit, half_width, calls.trust()), calls

    def refit(self, data: Panel) -> Self:
        """Learn the inner model again, at the same half width."""
        return replace(self, fit=self.fit.refit(smoothed(data, self.half_width)))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Forecast the centred means, by origin and step."""
        behind = self.half_width
        forecasts = np.full((len(origins), h), np.nan)
        if (late := origins > behind).any():
            means = smoothed(data, behind, ahead=True)
            ahead = self.fit.forecast(means, origins[late] - behind, behind + h)
            forecasts[late] = ahead[:, behind:]
        return forecasts

    @cached_property
    def traits(self) -> Traits:
        """The inner fit's traits, with the trust and a window that covers the smoothing."""
        inner = self.fit.traits
        window = inner.window and inner.window + 2 * self.half_width
        return Traits(learns=inner.learns, memory=inner.memory, trust=self.trust, window=window)

    def chosen(self) -> dict[str, Any]:
        """Return what the model shows as `half_width_`."""
        return {"half_width": self.half_width}


@dataclass(frozen=True)
class _Calls:
    """Forecast moves on held-out training rows, and the moves that came. Both are halved."""

    origins: Ints
    called: Floats
    moved: Floats

    @staticmethod
    def of(fit: DirectionFit, data: Panel, least: int) -> "_Calls":
        grid = OriginGrid.of(data, least, fit.traits)
        origins = np.arange(grid.first[0] - data.first_row, len(data.y), dtype=np.int64)
        origins = origins[:: 1 if fit.traits.learns else grid.stride[0]]
        last = last_seen(data.y, origins)
        called = out_of_sample(fit, data, grid, origins, 1, 1, lambda: data)[:, 0] / 2 - last / 2
        moved = following(data.y, origins, 1)[:, 0] / 2 - last / 2
        known = ~np.isnan(called + moved)
        return _Calls(origins[known], called[known], moved[known])

    def trust(self) -> float:
        """Return the share of a forecast move that came about, less its standard error."""
        if len(self.called) < 3 or not (unit := spread_of(self.called)):
            return _LEAST_TRUST
        called = self.called / unit
        moved = self.moved / unit
        slope = float(np.mean(called * moved))
        doubt = spread_of(moved - slope * called) / len(called) ** 0.5
        return float(np.clip(slope - doubt, _LEAST_TRUST, 1))

    def beat(self, other: "_Calls") -> bool:
        """Return whether these calls hit clearly more often, at the origins that both have."""
        _, rows, other_rows = np.intersect1d(self.origins, other.origins, return_indices=True)
        if len(rows) < _FEWEST_CALLS:
            return False
        gains = self.hits()[rows] - other.hits()[other_rows]
        return bool(gains.mean() > _SMOOTHING_DOUBT * gains.std() / len(gains) ** 0.5)

    def hits(self) -> Floats:
        """Return 1 for each call on the right side, and 0 for the others."""
        return np.where(np.sign(self.called) * np.sign(self.moved) > 0, 1.0, 0.0)
