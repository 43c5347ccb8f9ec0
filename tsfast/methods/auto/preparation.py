"""What Auto takes out of a series before its members see it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsfast.base.regression_specs import EXPLAINED_PARTS, Part
from tsfast.compose.prepared import Step, applied
from tsfast.data.holidays import Holidays
from tsfast.data.panel import Panel
from tsfast.methods.auto.outages import outages
from tsfast.methods.auto.screening import Screening, without_launches
from tsfast.methods.auto.seasons import Seasons
from tsfast.methods.regression.closures import Closures
from tsfast.methods.regression.fit import Regression, RegressionEffects
from tsfast.methods.regression.learn import learn_regression


def with_gaps_of(clean: Panel, data: Panel) -> Panel:
    """Return the series as it was given, but with the gaps that its clean form has."""
    return replace(data, y=np.where(np.isnan(clean.y), np.nan, data.y))


def _effects(regression: Regression, parts: Part) -> list[Step]:
    """Return the step that takes out some parts of the regression, if any series has them."""
    if not regression.has(parts).any():
        return []
    return [RegressionEffects(regression, int(parts))]


@dataclass(frozen=True)
class Preparation:
    """A panel's regression, and the steps that take its effects and the outliers out.

    `clean` is the panel after `steps`: less what dates, holidays and columns explain, and with gaps
    for outliers. `smoothing` then takes out the seasons that are left to the regression.
    """

    regression: Regression
    steps: list[Step]
    clean: Panel
    smoothing: list[Step]

    @staticmethod
    def of(data: Panel, seasons: Seasons, holidays: Holidays | None) -> "Preparation":
        """Fit the regression, and then screen what it leaves.

        The order matters, since a peak that a date or a column explains is no outlier.
        """
        launched = without_launches(data)
        closures = Closures.of(launched, seasons.closure_periods)
        is_outage = outages(closures.apply(launched), seasons.periods, holidays)
        working = replace(launched, y=np.where(is_outage, np.nan, launched.y))
        regression = learn_regression(
            working, seasons.regression_periods, seasons.list_numbers, closures, holidays
        )
        effects = _effects(regression, EXPLAINED_PARTS)
        if regression.closures.exist:
            effects.insert(0, regression.closures)
        unexplained = applied(effects, data)
        screening = Screening.of(unexplained, seasons.periods, is_outage)
        clean = applied([screening], unexplained)
        return Preparation(
            regression, [*effects, screening], clean, _effects(regression, Part.SMOOTH_SEASONS)
        )

    @cached_property
    def smoothed(self) -> Panel:
        """The clean panel without its smooth seasons."""
        return applied(self.smoothing, self.clean)
