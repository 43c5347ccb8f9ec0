"""The baseline that every other model has to beat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Flags, Floats, Ints
from tsfast._recipes import Data
from tsfast.models.base import Model
from tsfast.models.calibration import last_seen
from tsfast.models.result import Paths
from tsfast.models.scale import Scale
from tsfast.models.seasons import of_the_calendar
from tsfast.series.batch import Batch
from tsfast.series.series import Series


def repeat_season(y: Floats, origins: Ints, h: int, season: int) -> Floats:
    """A gap takes the value of an earlier season, or failing that the last observation."""
    places = origins[:, None] - season + np.arange(h) % season
    values: Floats = y[np.maximum(places, 0)]
    if np.isnan(values).any():
        rounds = np.append(y, np.full(-len(y) % season, np.nan)).reshape(-1, season)
        latest = np.where(np.isnan(rounds), 0, np.arange(len(rounds))[:, None])
        bridged = np.take_along_axis(rounds, np.maximum.accumulate(latest), axis=0)
        values = bridged.ravel()[np.maximum(places, 0)]
    return np.where(np.isnan(values) | (places < 0), last_seen(y, origins)[:, None], values)


@dataclass(kw_only=True, eq=False, repr=False)
class Naive(Model):
    """Repeats the last observation, or with `season=m` the last m of them."""

    season: int = 1

    def _check_settings(self) -> None:
        self.season = check.whole("season", self.season)

    def _shortest(self) -> int:
        return self.season

    def _follows_calendar(self, series: Series) -> bool:
        return of_the_calendar([self.season], series)

    def _choose(self, series: Series) -> Scale:
        return Scale()

    def _is_parametric(self) -> bool:
        return False

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        return repeat_season(data.y, origins, h, self.season)

    def _forecast_batch(self, batch: Batch, h: int, levels: Sequence[float]) -> tuple[Flags, Paths]:
        taken = batch.gapless() & (batch.lengths >= self.season) & (not levels)
        taken &= batch.in_step(h) if self.season > 1 else True
        places = batch.offsets[1:][taken, None] - self.season + np.arange(h) % self.season
        return taken, Paths(batch.values[places])
