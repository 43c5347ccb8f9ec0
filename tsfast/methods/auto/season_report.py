"""What a user is told about the seasons that Auto used, and those that it could not."""

import numpy as np

from tsfast.data.notices import notify
from tsfast.methods.auto import tuning
from tsfast.methods.auto.seasons import Seasons
from tsfast.methods.regression.fit import Regression


def notify_unused(asked: list[float], seasons: Seasons) -> None:
    """Give notice of the first season that was asked for, but is too long for some series."""
    shortest_length = int(seasons.lengths.min())
    for period in asked:
        needed = tuning.FEWEST_CYCLES * period
        if shortest_length < needed:
            notify(
                f"a season of {period:g} needs {np.ceil(needed):,.0f} values, "
                "and is not used for a series with fewer"
            )
            return


def shown_periods(seasons: Seasons, regression: Regression, rounded: bool) -> list[list[float]]:
    """Return each series' periods as `seasons_` shows them.

    A year of days counts once the regression has found it. If `rounded`, a year of weeks is 52.
    """
    lists = seasons.regression_periods
    candidates = {season.period for season_list in lists for season in season_list}
    has_found = {period: regression.has_found(period).tolist() for period in candidates}
    shown = []
    for series, number in enumerate(seasons.list_numbers.tolist()):
        listed = seasons.listed[series]
        periods = set(map(round, listed) if rounded else listed)
        for period, _ in lists[number]:
            if period not in listed and has_found[period][series]:
                periods.add(period)
        shown.append(sorted(int(rows) if rows % 1 == 0 else rows for rows in periods if rows))
    return shown
