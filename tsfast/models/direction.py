"""Up or down, from a forecast of the centred mean (Maki and Yoshihara)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints
from tsfast._recipes import Data
from tsfast.kernels.intervals import interval_widths
from tsfast.models.ar import AR
from tsfast.models.base import Model, is_auto
from tsfast.models.calibration import following, last_seen
from tsfast.models.scale import Scale, spread_of
from tsfast.series.series import Series

_LEAST_TRUST = 0.01  # keeps the chance on the side of the call


def centred_mean(y: Floats, half_width: int) -> Floats:
    """As far as it is known: it ends `half_width` before y does, and begins with as many NaN."""
    width, count = 2 * half_width + 1, max(len(y) - 2 * half_width, 0)
    middle, away = y[half_width : half_width + count], np.zeros(count)
    for first in range(width):
        away += y[first : first + count] / width - middle / width
    return np.append(np.full(min(half_width, len(y)), np.nan), middle + away)


@dataclass(kw_only=True, eq=False, repr=False)
class Direction(Model):
    """Calls the next move from a forecast of the mean of 2 * half_width + 1 points around it.

    That mean is known only up to `half_width` steps ago, so `model` forecasts it that much further
    ahead: directly, unless its `strategy` says otherwise. The default is `AR()`; the paper's is
    `NeuralNet(dim=3, hidden=7, select="all")`. `half_width=0` does not smooth.

    The forecast's `mean` is the centred mean, and its side of the last value is the call.
    `prob_up` is always given. It departs from a half only as far as earlier calls came true.
    """

    model: Model | None = None
    half_width: int = 2

    def _check_settings(self) -> None:
        self.half_width = check.whole("half_width", self.half_width, 0, 1000)
        if not isinstance(self.model, Model | None):
            raise TypeError(f"model must be a tsfast model such as AR(), not {self.model!r:.80}")

    def _inner(self) -> Model:
        return self.model or AR()

    def _default_part(self, name: str) -> Model:
        return self._inner() if name == "model" else super()._default_part(name)

    def _takes_x(self) -> bool:
        return self._inner()._takes_x()

    def _refuse_unsuited(self, y: Floats, first_row: int) -> None:
        self._inner()._refuse_unsuited(y, first_row)

    def _shortest(self) -> int:
        return self._inner()._shortest() + 2 * self.half_width

    def _smoothed(self, data: Data) -> Data:
        return replace(data, y=centred_mean(data.y, self.half_width))

    def _follows_calendar(self, series: Series) -> bool:
        return self._inner()._follows_calendar(series)

    def _choose(self, series: Series) -> Scale:
        return Scale()

    def _adopt(self, series: Series, scale: Scale) -> None:
        super()._adopt(series, scale)
        self._trust = self._earned_trust()

    def _learn(self, data: Data) -> None:
        smooth = self._smoothed(data)
        if hasattr(self, "model_"):
            self.model_: Model = self.model_._learned_as_part(smooth)
            return
        inner = self._inner()
        if is_auto(getattr(inner, "strategy", None)):
            inner = inner._with_settings({"strategy": "direct"})
        try:
            self.model_ = inner._fitted_on(
                Series(smooth.y, smooth.x[:, : len(smooth.y)], dropped=data.dropped)
            )
        except ValueError as error:
            raise type(error)(
                f"on the means of {2 * self.half_width + 1} points, {error}"
            ) from None

    def _is_parametric(self) -> bool:
        return self.model_._is_parametric()

    def _error_memory(self) -> int:
        return self.model_._error_memory()

    def _always_gives_chance(self) -> bool:
        return True

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        behind = self.half_width
        means = self.model_._forecast_as_part(self._smoothed(data), origins - behind, behind + h)
        return means[:, behind:]

    def _earned_trust(self) -> float:
        """The share of a forecast move that came about, out of sample, less its standard error."""
        data, grid = self._data, self._grid()
        origins = np.arange(grid.first, len(data.y), dtype=np.int64)
        origins = origins[:: 1 if self._is_parametric() else grid.stride]
        last = last_seen(data.y, origins)
        called = self._out_of_sample(data, origins, 1)[:, 0] / 2 - last / 2
        moved = following(data.y, origins, 1)[:, 0] / 2 - last / 2
        known = ~np.isnan(called + moved)
        called, moved = called[known], moved[known]
        if len(called) < 3 or not (unit := spread_of(called)):
            return _LEAST_TRUST
        slope = float(np.mean(called / unit * (moved / unit)))
        doubt = spread_of(moved / unit - slope * called / unit) / len(called) ** 0.5
        return float(np.clip(slope - doubt, _LEAST_TRUST, 1))

    def _uncertainty(
        self, data: Data, origins: Ints, mean: Floats, levels: Sequence[float]
    ) -> tuple[Floats, Floats]:
        record = self._error_record(data, origins, mean.shape[1])
        needed = self._trust * (last_seen(data.y, origins)[:, None] - mean)
        return interval_widths(record, levels, origins, needed)
