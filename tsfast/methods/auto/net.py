"""The pretrained quantile net, as a member of Auto."""

from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import QuantileNet
from tsfast.compose.prepared import Step, applied, restored
from tsfast.data.panel import Panel
from tsfast.kernels.quantile_net import quantiles
from tsfast.methods.auto import tuning
from tsfast.methods.auto.extents import value_ranges

# The net's inputs read at most so many rows, and so many cycles of the longest season, back.
_CONTEXT_ROWS = 256
_CONTEXT_CYCLES = 12


@cache
def shipped() -> QuantileNet:
    """Load the pretrained net that comes with the package."""
    with (files(__package__) / "weights.npz").open("rb") as stream, np.load(stream) as file:
        return QuantileNet(file["weights"], int(file["hidden"]), int(file["depth"]))


def floors_of(data: Panel) -> Floats:
    """Return how far each series is lowered for the net, so that it lies a few ranges above zero.

    The net has met few series whose noise is tiny beside their level, and gives them wide
    intervals.
    """
    low, high = value_ranges(data)
    with np.errstate(over="ignore"):
        floors = low - tuning.NET_RANGES_ABOVE_ZERO * (high - low)
    return np.where(high > low, np.maximum(floors, 0), 0)


def lowered_quantiles(
    net: QuantileNet, data: Panel, floors: Floats, periods: Floats, origins: Ints, steps: Ints
) -> Floats:
    """Return the net's knots by origin, step and knot, with each series counted from its floor."""
    if not floors.any():
        return quantiles(net, data, periods, origins, steps, in_integers=True)
    lowered = replace(data, y=data.y - floors.repeat(data.lengths))
    knots = quantiles(net, lowered, periods, origins, steps, in_integers=True)
    return knots + floors[data.series_of(origins), None, None]


@record("net-member")
@dataclass(frozen=True)
class NetMember:
    """The net, with what it needs to know of each series.

    `periods` has a row for each series, as csrc/pretrained/quantile_net.h describes it, whose phase
    is that of `first_row`. `steps` prepare the series, and `floors` are then taken off them. The
    nets of format 2 have no `floors`, and multiply in floats.
    """

    net: QuantileNet
    periods: BySeries[Floats]
    steps: list[Step]
    first_row: int
    floors: BySeries[Floats | None] = None

    @property
    def reach(self) -> int:
        """The most rows before an origin that the net reads."""
        return int(_CONTEXT_ROWS + _CONTEXT_CYCLES * self.periods[:, :2].max())

    def knots(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return quantiles in the units of `data`, with shape (n_origins, h, n_knots)."""
        ahead = np.tile(np.arange(1, h + 1, dtype=np.int64), (len(origins), 1))
        periods = self.periods + np.array([0, 0, 0, data.first_row - self.first_row])
        prepared = applied(self.steps, data)
        if self.floors is None:
            knots = quantiles(self.net, prepared, periods, origins, ahead)
        else:
            knots = lowered_quantiles(self.net, prepared, self.floors, periods, origins, ahead)
        return restored(self.steps, data, origins, knots)
