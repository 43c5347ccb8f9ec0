"""The quantile net as a member of a blend."""

from dataclasses import dataclass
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


@cache
def shipped() -> QuantileNet:
    with (files(__package__) / "weights.npz").open("rb") as stream, np.load(stream) as file:
        return QuantileNet(file["weights"], int(file["hidden"]), int(file["depth"]))


@record("net-member")
@dataclass(frozen=True)
class NetMember:
    """`periods` is by series, as csrc/pretrained/quantile_net.h describes it. Its phase is
    that of `first_row`. The nets of formats 1 and 2 multiply in floats, not `in_integers`."""

    net: QuantileNet
    periods: BySeries[Floats]
    steps: list[Step]
    first_row: int
    in_integers: bool = False

    @property
    def reach(self) -> int:
        """It reads no more rows than these."""
        return int(256 + 12 * self.periods[:, :2].max())

    def knots(self, data: Panel, origins: Ints, h: int) -> Floats:
        """By origin, step and knot."""
        ahead = np.tile(np.arange(1, h + 1, dtype=np.int64), (len(origins), 1))
        periods = self.periods + np.array([0, 0, 0, data.first_row - self.first_row])
        prepared = applied(self.steps, data)
        knots = quantiles(self.net, prepared, periods, origins, ahead, self.in_integers)
        return restored(self.steps, data, origins, knots)
