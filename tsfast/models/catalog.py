"""The public models, in the order in which the command lists them."""

from tsfast.models.analog import Analog
from tsfast.models.ar import AR
from tsfast.models.auto.model import Auto
from tsfast.models.base import Model
from tsfast.models.bayesian import BayesianDLS
from tsfast.models.direction import Direction
from tsfast.models.holt_winters import HoltWinters
from tsfast.models.hybrid import Hybrid
from tsfast.models.multiview import Multiview
from tsfast.models.naive import Naive
from tsfast.models.net import NeuralNet
from tsfast.models.radial import RadialNet

MODELS: tuple[type[Model], ...] = (
    Auto,
    RadialNet,
    Analog,
    NeuralNet,
    Hybrid,
    Multiview,
    Direction,
    BayesianDLS,
    HoltWinters,
    AR,
    Naive,
)
