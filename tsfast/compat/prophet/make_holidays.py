"""A country's holidays in Prophet's form, from the `holidays` package."""

import datetime
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import pandas as pd

__all__ = ["get_holiday_names", "make_holidays_df"]

# The years that Prophet searches for the names of a country's holidays.
_YEARS_OF_NAMES = range(1995, 2045)


def _calendar_class(country: str) -> Any:
    try:
        import holidays
    except ImportError as error:
        raise ImportError("a country's holidays need a package: pip install holidays") from error
    # Prophet has always taken "TU" for Turkey.
    calendar = getattr(holidays, "TR" if country == "TU" else country, None)
    if not callable(calendar):
        raise AttributeError(
            f"the holidays package has no country {country!r}; "
            "give a code such as 'US', or a name such as 'UnitedStates'"
        )
    return calendar


@lru_cache(maxsize=4096)
def _holidays_of_year(
    country: str, year: int, region: str | None = None
) -> tuple[tuple[datetime.date, str], ...]:
    """List each holiday's date and name. Two holidays on one date are listed apart."""
    calendar = _calendar_class(country)(years=year, subdiv=region, expand=False, language="en_US")
    return tuple((day, name) for day in calendar for name in calendar.get_list(day))


def holidays_in_years(
    country: str, years: Iterable[int], region: str | None = None
) -> list[tuple[datetime.date, str]]:
    """List the date and the name of each of a country's holidays in these years."""
    return [pair for year in years for pair in _holidays_of_year(country, int(year), region)]


def get_holiday_names(country: str) -> set[str]:
    """Return the names of a country's holidays, given its code ("US") or name ("UnitedStates")."""
    return {name for _, name in holidays_in_years(country, _YEARS_OF_NAMES)}


def make_holidays_df(
    year_list: Iterable[int], country: str, province: str | None = None, state: str | None = None
) -> pd.DataFrame:
    """Return a country's holidays as a frame for `Prophet(holidays=...)`.

    Parameters
    ----------
    year_list : iterable of int
        The years to cover.
    country : str
        A code such as "US", or a name such as "UnitedStates".
    province, state : str, optional
        A region's code, under either name, to add that region's holidays.

    Returns
    -------
    pandas.DataFrame
        The columns `ds` and `holiday`, with a row for each holiday in each year.

    Examples
    --------
    >>> make_holidays_df([2024], "US")["holiday"].iloc[0]
    "New Year's Day"
    """
    pairs = holidays_in_years(country, dict.fromkeys(year_list), province or state)
    dates = pd.to_datetime([day for day, _ in pairs])
    return pd.DataFrame({"ds": dates, "holiday": [name for _, name in pairs]})
