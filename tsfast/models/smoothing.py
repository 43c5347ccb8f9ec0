"""Private: five forms of exponential smoothing, backtested and combined in one kernel."""

from dataclasses import dataclass

from tsfast._checks import Floats, Ints
from tsfast._recipes import Data
from tsfast.kernels import pool, smoothing
from tsfast.models.base import Model
from tsfast.models.scale import Scale
from tsfast.series.series import Series

FORM_NAMES = ["level", "theta", "damped trend", "Holt-Winters", "naive"]


@dataclass(kw_only=True, eq=False, repr=False)
class Smoothing(Model):
    """`errors_` and `shares_` are in the order of `FORM_NAMES`."""

    season: int = 1
    window: int | None = None

    def _check_settings(self) -> None:
        pass

    def _shortest(self) -> int:
        return 1

    def _choose(self, series: Series) -> Scale:
        return Scale()

    def _learn(self, data: Data) -> None:
        self._models, self.errors_, self.shares_ = pool.fit(data.y, self.season)

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        return smoothing.forecast(data.y, self._models, self.shares_, origins, h)
