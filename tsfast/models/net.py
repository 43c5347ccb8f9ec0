"""Small nets trained on all the past, its latest windows, or those like the present one
(Shimodaira 1995)."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints
from tsfast._recipes import SELECTIONS, UNLIMITED, Data, Lags, NetRecipe, Training
from tsfast._search import METRICS
from tsfast.kernels.backprop import LANES, training_seconds
from tsfast.kernels.net import Trained, net_part, train_whole
from tsfast.kernels.roll import Part, roll
from tsfast.models.analog_search import Search
from tsfast.models.base import AUTO, STRATEGIES, Model, given_or, is_auto, unless_auto
from tsfast.models.net_search import best_recipe
from tsfast.models.scale import Scale
from tsfast.series.series import Series

_EPOCHS = (1500, 4000, 10_000)
# What the automatic number of epochs allows one net: counted, not timed, so it is repeatable.
_SECONDS_A_NET = {"all": 1.2, "recent": 0.05, "similar": 0.02}
_TOO_MANY_TO_OVERFIT = 1000


@dataclass(kw_only=True, eq=False, repr=False)
class NeuralNet(Model):
    """Nets of `dim` inputs, `hidden` logistic units (0 for none) and one logistic output.

    select: which windows a net learns from.
        "all" (WDL): all the training data, once.
        "recent" (MWDL): the latest `examples`, anew at every origin.
        "similar" (SDSL): the `examples` nearest the present window, anew for every step.
    metric, weight_power: the distance of "similar". Lag i is weighted by
        |autocorrelation(i)| ** power, worked out at each origin (CSDS).
    difference: learns from changes, and forecasts the next.
    strategy: "iterated" (also for "auto") feeds each forecast back; "direct" trains for each step.
    window: selects only from this many of the latest observations.
    learning_rate, momentum: of backpropagation, which updates after every example.
    tolerance, max_epochs: training ends once half the summed squared error is within the first,
        or after the second. "auto" tries up to 10,000 epochs, since noisy data does better with
        fewer, and allows a large set of examples fewer still.
    nets: how many are averaged. seed: with the origin, it keys their starting weights.

    With `X`, each explanatory series adds `dim` inputs, up to the time being forecast. Settings
    left at "auto" are chosen inside the training data, and shown as `dim_`, `select_` and so on.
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

    _uses_x: ClassVar[bool] = True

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

    def _shortest(self) -> int:
        return max(given_or(self.dim, 1) + given_or(self.difference, 0) + 1, 8 * is_auto(self.dim))

    def _choose(self, series: Series) -> Scale:
        self.strategy_ = given_or(self.strategy, "iterated")
        self._choose_inputs(series)
        scale = Scale.of(series.y, self.transform_)
        self.hidden_ = given_or(self.hidden, min(max(self.dim_ // 2, 3), 8))
        self._recipe = recipe = best_recipe(series, scale, self._ladders(series))
        self.select_ = recipe.select
        self.examples_ = given_or(self.examples, min(recipe.examples, len(series.y)))
        self.nets_, self.max_epochs_ = recipe.nets, recipe.training.max_epochs
        return scale

    def _choose_inputs(self, series: Series) -> None:
        """A search by analogues stands in for one by nets, at a thousandth of the cost."""
        names = ("dim", "difference", "transform")
        given: dict[str, Any] = {
            n: getattr(self, n) for n in names if not is_auto(getattr(self, n))
        }
        fixed = {"delay": 1, "upsample": 1, "strategy": "iterated", "weight_power": 0.0}
        search = Search(series, {**given, **fixed, "metric": self.metric}, effort=0.15)
        found = search.base if len(given) == len(names) else search.run()
        self.dim_, self.difference_, self.transform_ = found.dim, found.difference, found.transform
        self.weight_power_ = given_or(self.weight_power, float(len(series.x) > 0))

    def _ladders(self, series: Series) -> list[list[NetRecipe]]:
        """For each selection that is left open, recipes that train for longer and longer."""
        selections = [self.select]
        if is_auto(self.select):
            hinted = not (is_auto(self.examples) and is_auto(self.weight_power))
            selections = ["similar"] if hinted else ["all", "similar"]
        return [self._ladder(select, series) for select in selections]

    def _ladder(self, select: str, series: Series) -> list[NetRecipe]:
        inputs, manhattan = self.dim_ * (1 + len(series.x)), self.metric == "manhattan"
        usual = {"all": UNLIMITED, "recent": max(150, 4 * inputs), "similar": max(16, 2 * inputs)}
        examples = given_or(self.examples, usual[select])
        training = Training(self.hidden_, 1, self.learning_rate, self.momentum, self.tolerance)
        count = min(examples, len(series.y))
        affordable = int(_SECONDS_A_NET[select] / training_seconds(training, inputs, count))
        ladder = _EPOCHS[-1:] if count > _TOO_MANY_TO_OVERFIT else _EPOCHS
        rungs = sorted({given_or(self.max_epochs, max(min(n, affordable), 3)) for n in ladder})
        # Once time is short, one net trained well beats several trained in haste.
        nets = LANES if select == "all" and affordable >= 3 * rungs[-1] else 1
        lags = Lags(self.dim_, 1, self.difference_, manhattan, self.window or UNLIMITED)
        rest = examples, given_or(self.nets, nets), self.weight_power_
        return [
            NetRecipe(lags, replace(training, max_epochs=epochs), select, *rest, self.seed)
            for epochs in rungs
        ]

    def _learn(self, data: Data) -> None:
        self._recipe = replace(self._recipe, trained_on=len(data.y))
        whole = self.select_ == "all"
        self._trained = list(train_whole(data, self._recipe, range(1, 2))) if whole else None

    def _is_parametric(self) -> bool:
        return self.select_ == "all"

    def _error_memory(self) -> int:
        return 256 if self.select_ == "all" else 64

    def _trained_for(self, data: Data, leads: int) -> Trained | None:
        """Nets for later steps are trained when first asked for, on the training data alone."""
        if self._trained is None:
            return None
        weights, ranges = self._cache.get("leads", self._trained)
        if len(weights) < leads:
            more = train_whole(data, self._recipe, range(len(weights) + 1, leads + 1))
            weights, ranges = np.vstack([weights, more[0]]), np.vstack([ranges, more[1]])
            self._cache["leads"] = weights, ranges
        return weights, ranges

    def _part(self, data: Data, leads: int = 1) -> Part:
        return net_part(data, self._recipe, self._trained_for(data, leads))

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        direct = self.strategy_ == "direct"
        return roll(data, [self._part(data, h if direct else 1)], origins, h, direct=direct)
