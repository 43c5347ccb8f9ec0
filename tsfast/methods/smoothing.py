"""Exponential smoothing: Holt-Winters, and an ensemble of five forms.

In its additive form (Hyndman and others 2008, "Forecasting with Exponential Smoothing"), with e the
error of the one-step forecast:

    forecast = level + slope + the slot's effect
    level += slope + alpha e        slope += beta e        the slot's effect += gamma e
"""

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
# The form is chosen on so many of the latest values, or on so many of the longest cycle.
_SEARCHED_ROWS = 20_000
_SEARCHED_CYCLES = 4
_TIE_BREAK = 1e-6  # in favour of the additive form
_POSITIVE = Domain(True, "seasonal='multiplicative'", "'additive' or 'auto'")


def _akaike(y: Floats, season: int, multiplies: bool) -> float:
    """Return Akaike's criterion of a form, halved and for one observation. Lower is better."""
    parameters = smoothing.fit(y, season, multiplies)
    origins = np.flatnonzero(~np.isnan(y))[1:]
    errors = y[origins] - smoothing.forecast(y, parameters[None], np.ones(1), origins, 1)[:, 0]
    relative_error = spread_of(errors) / (spread_of(y) or 1.0)
    criterion = float(np.log(relative_error + 1e-9) + season / len(origins))
    return criterion + _TIE_BREAK if multiplies else criterion


@dataclass(frozen=True)
class HoltWintersFit(Fit):
    """Holt-Winters for one series.

    `parameters` holds those that `PARAMETERS` names, and then the season's slots. The level, the
    slope and the slots are the state before `first_row`.
    """

    kind = "holt-winters"
    parameters: Floats
    first_row: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Ask for two cycles, and for positive values if the season multiplies."""
        return Needs(
            max(2 * given_or(settings.season, 1), 4),
            domain=_POSITIVE if settings.seasonal == "multiplicative" else None,
            seasons=settings.season if is_auto(settings.season) else [settings.season],
        )

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Self:
        """Choose the season and whether it multiplies by Akaike's criterion, and fit."""
        seasons = (seasons_of(data) or [1]) if is_auto(settings.season) else [settings.season]
        forms = [settings.seasonal == "multiplicative"]
        if is_auto(settings.seasonal) and seasons != [1] and np.nanmin(data.y) > 0:
            forms.append(True)
        options = [(season, multiplies) for season in seasons for multiplies in forms]
        if len(options) > 1:
            count = max(_SEARCHED_ROWS, _SEARCHED_CYCLES * seasons[-1])
            first = np.flatnonzero(~np.isnan(data.y))[-count:][0]
            options.sort(key=lambda option: _akaike(data.y[first:], *option))
        return cls(smoothing.fit(data.y, *options[0]), data.first_row)

    def refit(self, data: Panel) -> Self:
        """Fit the same form to other data."""
        form = self.chosen()
        parameters = smoothing.fit(data.y, form["season"], form["seasonal"] == "multiplicative")
        return replace(self, parameters=parameters, first_row=data.first_row)

    def _smooth(self, data: Panel, origins: Ints, h: int) -> Floats:
        return smoothing.forecast(data.y, self.parameters[None], np.ones(1), origins, h)

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return forecasts of shape (origins, h), by smoothing from `first_row` on."""
        return from_row(self.first_row, data, origins, h, self._smooth)

    def chosen(self) -> dict[str, Any]:
        """Return what the model shows as `alpha_`, `season_` and so on."""
        named = dict(zip(PARAMETERS, self.parameters.tolist(), strict=False))
        season = len(self.parameters) - len(PARAMETERS)
        return named | {"season": season, "seasonal": SEASONALS[int(named["multiplies"])]}


@dataclass(frozen=True)
class SmoothingEnsemble(Fit):
    """A weighted mean of five forms of smoothing, for each series of a panel.

    models: each form's parameters, laid out as those of `HoltWintersFit`, end to end.
    errors, weights: by series and form, in the order of `FORM_NAMES`.
    """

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
        """Fit every form to each series, given the length of its season."""
        return SmoothingEnsemble(seasons, *smoothing_ensemble.fit(data, seasons), data.first_row)

    def refit(self, data: Panel) -> "SmoothingEnsemble":
        """Fit the forms and their weights to other data, with the same seasons."""
        return self.of(data, self.seasons)

    def _smooth(self, data: Panel, origins: Ints, h: int) -> Floats:
        return smoothing_ensemble.forecast(
            data, self.seasons, self.models, self.weights, origins, h
        )

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return forecasts of shape (origins, h), by smoothing from `first_row` on."""
        return from_row(self.first_row, data, origins, h, self._smooth)

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the position of the row at which the states stand."""
        return self.first_row - data.first_row

    def advanced(self, data: Panel, origin: int) -> Self:
        """Move the states of one series on to its last value before `origin`."""
        start = self.first_row - data.first_row
        # The new first row is an observed one, since smoothing passes over leading gaps.
        seen = np.flatnonzero(~np.isnan(data.y[start : max(origin, start)]))
        if len(seen) < 2:
            return self
        by_form = self.models.reshape(self.weights.size, -1)
        models = smoothing.advanced(data.y[start : start + seen[-1]], by_form)
        return replace(self, models=models.ravel(), first_row=self.first_row + int(seen[-1]))
