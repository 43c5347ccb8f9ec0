"""Small nets trained on all the past, on its latest windows, or on those like the present one."""

from dataclasses import dataclass

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, unless_auto
from tsfast.base.search import METRICS
from tsfast.base.specs import SELECTIONS
from tsfast.methods.nets.fit import NetFit
from tsfast.models.base import STRATEGIES, Model
from tsfast.storage.saved import Learned


@dataclass(kw_only=True, eq=False, repr=False)
class NeuralNet(Model, method=NetFit):
    """Small nets of one logistic hidden layer and a logistic output (Shimodaira 1995).

    With `X`, each explanatory series adds `dim` inputs, up to the time being forecast.

    Parameters
    ----------
    dim : int or "auto"
        The number of latest values that a net takes in.
    hidden : int or "auto"
        The number of hidden units; 0 for none.
    select : {"all", "recent", "similar", "auto"}
        Which windows a net learns from. "all" (the paper's WDL) takes all the training data, once.
        "recent" (MWDL) takes the latest `examples`, anew at every origin. "similar" (SDSL) takes
        the `examples` nearest the present window, anew for every step.
    examples : int or "auto"
        How many windows a net learns from, for "recent" and "similar".
    metric : {"euclidean", "manhattan"}
        The distance for "similar".
    weight_power : float or "auto"
        Lag i of that distance is weighted by |autocorrelation(i)| ** weight_power, as measured at
        each origin (CSDS).
    difference : bool or "auto"
        Whether a net learns from the changes of the series, and forecasts the next change.
    strategy : {"iterated", "direct", "auto"}
        "iterated", which "auto" takes, feeds each forecast back. "direct" trains for each step.
    window : int, optional
        Only this many of the latest observations are used.
    transform : {None, "log", "sqrt", "auto"}
        The scale on which the model works.
    learning_rate, momentum : float
        The settings of backpropagation, which updates the weights after every example.
    tolerance : float
        Training ends once half the summed squared error is within this.
    max_epochs : int or "auto"
        Training also ends after so many epochs. With `dim` and `select` given, "auto" tries up to
        10,000 of the paper's training. Otherwise it centres and stretches the inputs, and needs at
        most 500.
    nets : int or "auto"
        How many nets are averaged.
    seed : int
        With the origin, it keys the nets' starting weights.

    Attributes
    ----------
    dim_, hidden_, select_, examples_, weight_power_, difference_, strategy_, transform_
        The settings in use. Those left at "auto" are chosen inside the training data.
    max_epochs_, nets_
        The same, for the training.

    Examples
    --------
    >>> import tsfast
    >>> y = tsfast.datasets.mackey_glass(401)
    >>> model = tsfast.NeuralNet(dim=8, hidden=4, select="similar", examples=16, max_epochs=2000)
    >>> bool(abs(model.fit(y[:400]).predict(1).mean[0] - y[400]) < 0.02)
    True
    """

    dim: int | str = AUTO
    hidden: int | str = AUTO
    select: str = AUTO
    examples: int | str = AUTO
    metric: str = "euclidean"
    weight_power: float | str = AUTO
    difference: bool | str = AUTO
    strategy: str = AUTO
    window: int | None = None
    transform: str | None = AUTO
    learning_rate: float = 0.1
    momentum: float = 0.9
    tolerance: float = 0.001
    max_epochs: int | str = AUTO
    nets: int | str = AUTO
    seed: int = 0

    dim_ = Learned[int]()
    hidden_ = Learned[int]()
    select_ = Learned[str]()
    examples_ = Learned[int]()
    weight_power_ = Learned[float]()
    difference_ = Learned[bool]()
    strategy_ = Learned[str]()
    transform_ = Learned[str | None]()
    max_epochs_ = Learned[int]()
    nets_ = Learned[int]()

    def _check_settings(self) -> None:
        self.dim = unless_auto(check.whole, "dim", self.dim)
        self.hidden = unless_auto(check.whole, "hidden", self.hidden, 0)
        self.examples = unless_auto(check.whole, "examples", self.examples)
        self.weight_power = unless_auto(check.real, "weight_power", self.weight_power)
        self.difference = unless_auto(check.flag, "difference", self.difference)
        self.learning_rate = check.real("learning_rate", self.learning_rate, 1e-12, 100)
        self.momentum = check.real("momentum", self.momentum, 0, 0.9999)
        self.tolerance = check.real("tolerance", self.tolerance)
        self.max_epochs = unless_auto(check.whole, "max_epochs", self.max_epochs)
        self.nets = unless_auto(check.whole, "nets", self.nets)
        self.seed = check.whole("seed", self.seed, 0, 2**64 - 1)
        check.one_of("select", self.select, (*SELECTIONS, AUTO))
        check.one_of("metric", self.metric, METRICS)
        check.one_of("strategy", self.strategy, (*STRATEGIES, AUTO))
