"""The baseline that every other model has to beat."""

from dataclasses import dataclass

from tsfast.base import checks as check
from tsfast.methods.naive import NaiveFit
from tsfast.models.base import Model


@dataclass(kw_only=True, eq=False, repr=False)
class Naive(Model, method=NaiveFit):
    """Repeats the last observation, or the last season.

    Parameters
    ----------
    season : int
        The length of the season; 1 for none.

    Examples
    --------
    >>> import tsfast
    >>> tsfast.Naive(season=2).fit([1, 5, 2, 6]).predict(3).mean
    array([2., 6., 2.])
    """

    season: int = 1

    def _check_settings(self) -> None:
        self.season = check.whole("season", self.season)
