"""Exponential smoothing of a level, a slope and a season."""

from dataclasses import dataclass

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints
from tsfast._recipes import Data
from tsfast.kernels import smoothing
from tsfast.models.base import AUTO, Model, given_or, is_auto, unless_auto
from tsfast.models.scale import Scale, spread_of
from tsfast.models.seasons import of_the_calendar, seasons_of
from tsfast.series.series import Series

SEASONALS = ("additive", "multiplicative")
_SEARCHED_ROWS = 20_000


def _information(y: Floats, season: int, multiplies: bool) -> float:
    """Akaike's criterion for each observation, from the one-step errors."""
    model, origins = smoothing.fit(y, season, multiplies), np.flatnonzero(~np.isnan(y))[1:]
    errors = y[origins] - smoothing.forecast(y, model[None], np.ones(1), origins, 1)[:, 0]
    size = spread_of(errors) / (spread_of(y) or 1.0)
    return float(np.log(size + 1e-9) + season / len(origins) + 1e-6 * multiplies)


@dataclass(kw_only=True, eq=False, repr=False)
class HoltWinters(Model):
    """Holt-Winters with a linear trend, fitted by least squares on its one-step errors.

    season: its length; 1 for none. "auto" takes it from the calendar or the values.
    seasonal: "additive", or "multiplicative" for a positive series. "auto" fits both.

    After `fit`: `season_`, `seasonal_`, and the smoothing weights of the level, the slope and the
    season as `alpha_`, `beta_` and `gamma_`, with the meaning that statsmodels gives them.
    """

    season: int | str = AUTO
    seasonal: str = AUTO

    def _check_settings(self) -> None:
        self.season = unless_auto(check.whole, "season", self.season)
        check.one_of("seasonal", self.seasonal, (*SEASONALS, AUTO))

    def _shortest(self) -> int:
        return max(2 * given_or(self.season, 1), 4)

    def _refuse_unsuited(self, y: Floats, first_row: int) -> None:
        if self.seasonal == "multiplicative" and (y <= 0).any():
            row = int(np.argmax(y <= 0))
            raise ValueError(
                f"seasonal='multiplicative' needs positive values, but y is {y[row]:g} at row "
                f"{first_row + row}; use 'additive' or 'auto'"
            )

    def _follows_calendar(self, series: Series) -> bool:
        return is_auto(self.season) or of_the_calendar([int(self.season)], series)

    def _choose(self, series: Series) -> Scale:
        seasons = (seasons_of(series) or [1]) if is_auto(self.season) else [int(self.season)]
        forms = [self.seasonal == "multiplicative"]
        if is_auto(self.seasonal) and seasons != [1] and np.nanmin(series.y) > 0:
            forms.append(True)
        options = [(season, multiplies) for season in seasons for multiplies in forms]
        if len(options) > 1:
            seen = np.flatnonzero(~np.isnan(series.y))[-max(_SEARCHED_ROWS, 4 * seasons[-1]) :]
            options.sort(key=lambda option: _information(series.y[seen[0] :], *option))
        self.season_, self.seasonal_ = options[0][0], SEASONALS[options[0][1]]
        return Scale()

    def _learn(self, data: Data) -> None:
        self._model = smoothing.fit(data.y, self.season_, self.seasonal_ == "multiplicative")
        self.alpha_, self.beta_, self.gamma_ = self._model[:3].tolist()

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        return smoothing.forecast(data.y, self._model[None], np.ones(1), origins, h)
