"""Exponential smoothing: Holt-Winters, and an ensemble of five forms."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings
from tsfast.base.by_series import BySeries, Ragged
from tsfast.base.checks import Floats, Ints, given_or, is_auto
from tsfast.base.specs import PARAMETERS
from tsfast.compose.wrappers import from_row
from tsfast.data.panel import Panel
from tsfast.data.scale import Domain
from tsfast.data.values import spread_of
from tsfast.kernels import smoothing, smoothing_ensemble
from tsfast.methods.seasons import seasons_of

SEASONALS = ("additive", "multiplicative")
FORM_NAMES = ["level", "theta", "damped trend", "Holt-Winters", "naive"]
_SEARCHED_ROWS = 20_000
_POSITIVE = Domain(True, "seasonal='multiplicative'", "'additive' or 'auto'")


def _information(y: Floats, season: int, multiplies: bool) -> float:
    """Akaike's criterion for each observation, from the one-step errors."""
    model, origins = smoothing.fit(y, season, multiplies), np.flatnonzero(~np.isnan(y))[1:]
    errors = y[origins] - smoothing.forecast(y, model[None], np.ones(1), origins, 1)[:, 0]
    size = spread_of(errors) / (spread_of(y) or 1.0)
    return float(np.log(size + 1e-9) + season / len(origins) + 1e-6 * multiplies)


@dataclass(frozen=True)
class HoltWintersFit(Fit):
    """`parameters` holds the weights, and the state before `first_row`."""

    kind = "holt-winters"
    parameters: Floats
    first_row: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        return Needs(
            max(2 * given_or(settings.season, 1), 4),
            domain=_POSITIVE if settings.seasonal == "multiplicative" else None,
            seasons=settings.season if is_auto(settings.season) else [settings.season],
        )

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Self:
        seasons = (seasons_of(data) or [1]) if is_auto(settings.season) else [settings.season]
        forms = [settings.seasonal == "multiplicative"]
        if is_auto(settings.seasonal) and seasons != [1] and np.nanmin(data.y) > 0:
            forms.append(True)
        options = [(season, multiplies) for season in seasons for multiplies in forms]
        if len(options) > 1:
            seen = np.flatnonzero(~np.isnan(data.y))[-max(_SEARCHED_ROWS, 4 * seasons[-1]) :]
            options.sort(key=lambda option: _information(data.y[seen[0] :], *option))
        return cls(smoothing.fit(data.y, *options[0]), data.first_row)

    def refit(self, data: Panel) -> Self:
        shape = self.chosen()
        found = smoothing.fit(data.y, shape["season"], shape["seasonal"] == "multiplicative")
        return replace(self, parameters=found, first_row=data.first_row)

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        def run(own: Panel, at: Ints, h: int) -> Floats:
            return smoothing.forecast(own.y, self.parameters[None], np.ones(1), at, h)

        return from_row(self.first_row, data, origins, h, run)

    def chosen(self) -> dict[str, Any]:
        named = dict(zip(PARAMETERS, self.parameters.tolist(), strict=False))
        season = len(self.parameters) - len(PARAMETERS)
        return named | {"season": season, "seasonal": SEASONALS[int(named["multiplies"])]}


@dataclass(frozen=True)
class SmoothingEnsemble(Fit):
    """For each series of a panel. `errors` and `weights` are in the order of `FORM_NAMES`."""

    kind = "smoothing-ensemble"
    seasons: BySeries[Ints]
    models: Annotated[Floats, Ragged("model_sizes")]
    errors: BySeries[Floats]
    weights: BySeries[Floats]
    first_row: int

    @property
    def model_sizes(self) -> Ints:
        """How many numbers each series has in `models`."""
        return len(FORM_NAMES) * (len(PARAMETERS) + self.seasons)

    @staticmethod
    def of(data: Panel, seasons: Ints) -> "SmoothingEnsemble":
        return SmoothingEnsemble(seasons, *smoothing_ensemble.fit(data, seasons), data.first_row)

    def refit(self, data: Panel) -> "SmoothingEnsemble":
        return self.of(data, self.seasons)

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        def run(own: Panel, at: Ints, h: int) -> Floats:
            return smoothing_ensemble.forecast(own, self.seasons, self.models, self.weights, at, h)

        return from_row(self.first_row, data, origins, h, run)

    def first_needed(self, data: Panel, origin: int) -> int:
        return self.first_row - data.first_row

    def advanced(self, data: Panel, origin: int) -> Self:
        start = self.first_row - data.first_row
        # The new first row is an observed one, since smoothing passes over leading gaps.
        seen = np.flatnonzero(~np.isnan(data.y[start : max(origin, start)]))
        if len(seen) < 2:
            return self
        by_form = self.models.reshape(self.weights.size, -1)
        models = smoothing.advanced(data.y[start : start + seen[-1]], by_form)
        return replace(self, models=models.ravel(), first_row=self.first_row + int(seen[-1]))
