"""What a kernel and its twin are both told: settings with nothing left to choose."""

from dataclasses import dataclass

from tsfast._checks import Floats, Ints

UNLIMITED = 2**62
LOCALS = ("mean", "simplex", "linear", "smap")
SELECTIONS = ("all", "recent", "similar")
# An interpolated value is made from this many observations on each side.
INTERPOLATION_REACH = 4


@dataclass(frozen=True)
class Data:
    """A series as models see it. `x` has a row for each explanatory series, and may run on past
    the end of `y`. `dropped` counts the observations before y[0]."""

    y: Floats
    x: Floats
    dropped: int = 0

    def head(self, count: int) -> "Data":
        return Data(self.y[:count], self.x[:, :count], self.dropped)


@dataclass(frozen=True)
class Lags:
    dim: int
    delay: int = 1
    difference: bool = False
    manhattan: bool = False
    window: int = UNLIMITED

    @property
    def span(self) -> int:
        """The observations that one point covers."""
        return (self.dim - 1) * self.delay + 1 + self.difference


@dataclass(frozen=True)
class AnalogRecipe:
    lags: Lags
    weights: Floats  # of each term of the distance
    k: int
    local: str = "mean"
    theta: float = 0.0
    ridge: float = 0.0
    upsample: int = 1


@dataclass(frozen=True)
class Training:
    hidden: int
    max_epochs: int
    learning_rate: float = 0.1
    momentum: float = 0.9
    tolerance: float = 0.001

    def weight_count(self, inputs: int) -> int:
        return self.hidden * (inputs + 2) + 1 if self.hidden else inputs + 1


@dataclass(frozen=True)
class NetRecipe:
    """Nets of `select="all"` learn from the first `trained_on` observations."""

    lags: Lags
    training: Training
    select: str
    examples: int
    nets: int = 1
    weight_power: float = 0.0
    seed: int = 0
    trained_on: int = 0


@dataclass(frozen=True)
class ErrorRecord:
    """Sizes of past errors, a row for each of the ascending `origins`, which lie on a grid of
    `stride`. Each step uses its last `memory` origins, or `spread` if it has no error at all."""

    errors: Floats
    origins: Ints
    stride: int
    memory: int
    spread: float
