"""What a kernel and its twin are both told: settings with nothing left to choose."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tsfast._records import record
from tsfast.base.checks import Floats, Ints

Singles: TypeAlias = NDArray[np.float32]

UNLIMITED = 2**62
LOCALS = ("mean", "simplex", "linear", "smap")
SELECTIONS = ("all", "recent", "similar")
FORMS = ("level", "theta", "damped", "holt", "naive")
PARAMETERS = ("alpha", "beta", "gamma", "phi", "level", "slope", "multiplies")
# An interpolated value is made from this many observations on each side.
INTERPOLATION_REACH = 4
AR_HEADER = 48  # the numbers of a seasonal autoregression that come before its slots
# Of the quantile net, as in csrc/pretrained/quantile_net.h. Its knots are these probabilities.
KNOTS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)
INPUTS = 128
CLOCK_INPUTS = 12
BASES = 48
EXAMPLE_SIZE = INPUTS + BASES
OUTPUTS = BASES + len(KNOTS) + 1


@record("lags")
@dataclass(frozen=True)
class Lags:
    """How a window is made of a series' lags, compared, and how far back it is sought."""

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
class AnalogSpec:
    """How the k nearest windows are found and turned into a forecast."""

    lags: Lags
    weights: Floats  # of each term of the distance
    k: int
    local: str = "mean"
    theta: float = 0.0
    ridge: float = 0.0
    upsample: int = 1


@record("training")
@dataclass(frozen=True)
class Training:
    """The size of a small net, and how backpropagation trains it."""

    hidden: int
    max_epochs: int
    learning_rate: float = 0.1
    momentum: float = 0.9
    tolerance: float = 0.001

    def weight_count(self, inputs: int) -> int:
        """Return the number of the net's weights, biases included."""
        return self.hidden * (inputs + 2) + 1 if self.hidden else inputs + 1


@record("net-spec")
@dataclass(frozen=True)
class NetSpec:
    """How the nets of `NeuralNet` pick their examples and learn.

    Those of `select="all"` learn from the first `trained_on` observations. A `contrast` centres the
    inputs and stretches them by so much, which makes training converge far sooner.
    """

    lags: Lags
    training: Training
    select: str
    examples: int
    nets: int = 1
    weight_power: float = 0.0
    seed: int = 0
    trained_on: int = 0
    contrast: float = 0.0


@dataclass(frozen=True)
class ErrorRecord:
    """Signed errors by step and origin, as csrc/distributions/errors.h describes them."""

    errors: Floats
    origins: Ints
    memory: int
    evidence: float
    dof: float = 0.0


@dataclass(frozen=True)
class ErrorQueries:
    """The origins whose quantiles are wanted, as csrc/distributions/errors.h describes them."""

    origins: Ints
    starts: Ints
    spans: Ints
    gaps: Ints
    spreads: Floats
    kept: Floats | None = None


@record("terms")
@dataclass(frozen=True)
class Terms:
    """The terms of a linear model.

    Its coefficients are, in order: the intercept, the ascending `lags` of y, the `x_lags` of each
    explanatory series in turn, and then each season's effects.
    """

    lags: list[int]
    seasons: list[int]
    x_lags: list[int]

    @property
    def block(self) -> int:
        """The length of the shortest season, or 1."""
        return min(self.seasons, default=1)

    @cached_property
    def nested(self) -> list[int]:
        """The longest season, and a chain of others that divide it. These come last."""
        chain: list[int] = []
        for season in sorted(self.seasons, reverse=True):
            if not chain or chain[0] % season == 0:
                chain.insert(0, season)
        return chain

    @cached_property
    def dense_seasons(self) -> list[int]:
        """The seasons that are not `nested`."""
        nested = self.nested
        return [season for season in self.seasons if season not in nested]


@record("factors")
@dataclass(frozen=True)
class Factors:
    """A joint Gaussian over the coefficients, as csrc/linear/linear.h describes it."""

    mean: Floats
    variance: Floats
    covariance: Floats
    loadings: Floats
    kept: Floats
    innovation: Floats


@record("linear-fit")
@dataclass(frozen=True)
class LinearFit:
    """A linear model's posterior.

    `noise` and `precisions` (by season) are expected precisions, and `rows` is the weight of
    evidence behind `noise`. A learned `rate` is the mean of Beta(rate_a, rate_b).
    """

    factors: Factors
    precisions: Floats
    noise: float
    rows: float
    rate: float
    rate_a: float
    rate_b: float
    sweeps: int
    converged: bool


@record("quantile-net")
@dataclass(frozen=True)
class QuantileNet:
    """The weights are in half precision, and laid out as csrc/pretrained/quantile_net.h says."""

    weights: NDArray[np.float16]
    hidden: int
    depth: int

    @cached_property
    def singles(self) -> Singles:
        """The weights in single precision."""
        return self.weights.astype(np.float32)


class TrainingBatch(NamedTuple):
    """The quantile net's examples, their targets, and how much each counts."""

    examples: Singles
    targets: Singles
    importance: Singles


@record("radial-weights")
@dataclass(frozen=True)
class RadialWeights:
    """A solved radial-basis net, as csrc/radial/radial.h describes it."""

    centres: Floats
    alphas: Floats
    weights: Floats
    dim: int
    x_lags: int
    low: float
    high: float
    noise: float
    mean: float
    spread: float


@record("fading")
@dataclass(frozen=True)
class Fading:
    """When a forecast fades to the mean, as csrc/radial/radial.h describes it."""

    lag: int
    memory: float
    doubted: float
    lost: float
