"""A net blended with nearest neighbours (Ogasahara and Inoue)."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints
from tsfast._recipes import Data
from tsfast.kernels.roll import roll
from tsfast.models.analog import Analog
from tsfast.models.analog_search import SEARCHED_ROWS
from tsfast.models.base import AUTO, Model, given_or, is_auto, unless_auto
from tsfast.models.net import NeuralNet
from tsfast.models.scale import Scale
from tsfast.models.trials import Trials, spread_origins
from tsfast.series.series import Series

_FURTHEST = 256
_LEAST_SHARE = 0.25  # a net with three times the squared error only does harm
_TRIAL_SECONDS = 0.5  # counted, not timed


@dataclass(kw_only=True, eq=False, repr=False)
class Hybrid(Model):
    """Blends a net's forecast with that of analogues at every step, and feeds the blend to both.

    net: a `NeuralNet`; by default one that learns from all the data.
    analog: an `Analog`; by default one that chooses its own settings. The paper's has
        `local="mean"`. Parts with `difference=True` make the forecast "integrated".
    weight: the net's share, from 0 to 1. "auto" shares by inverse squared error, in iterated
        forecasts of the latest training data by parts that have not seen it.

    The parts work on one transform. After `fit`: `weight_`, and the fitted `net_` and `analog_`.
    """

    net: NeuralNet | None = None
    analog: Analog | None = None
    weight: float | str = AUTO

    _uses_x: ClassVar[bool] = True

    def _check_settings(self) -> None:
        self.weight = unless_auto(check.real, "weight", self.weight, 0, 1)
        for name, part, kind in (("net", self.net, NeuralNet), ("analog", self.analog, Analog)):
            if not isinstance(part, kind | None):
                raise TypeError(f"{name} must be a tsfast.{kind.__name__}, not {part!r:.80}")
            if getattr(part, "strategy", None) == "direct":
                raise ValueError(f"a Hybrid feeds its blend back, so {name} cannot be 'direct'")
        net, analog = self._asked_parts()
        if net.transform != analog.transform and AUTO not in (net.transform, analog.transform):
            raise ValueError(
                f"the parts share one transform, but net has {net.transform!r} and analog has "
                f"{analog.transform!r}; give both the same, or leave one at 'auto'"
            )

    def _asked_parts(self) -> tuple[NeuralNet, Analog]:
        return self.net or NeuralNet(select="all"), self.analog or Analog()

    def _default_part(self, name: str) -> Model:
        parts = dict(zip(("net", "analog"), self._asked_parts(), strict=True))
        return parts.get(name) or super()._default_part(name)

    def _asked_transform(self) -> str | None:
        net, analog = self._asked_parts()
        return given_or(analog.transform, net.transform)

    def _shortest(self) -> int:
        return max(part._shortest() for part in self._asked_parts())

    def _choose(self, series: Series) -> Scale:
        net, analog = self._asked_parts()
        analog, seen = replace(analog, strategy="iterated")._placed_on(series)
        analog.transform = self._asked_transform()
        scale = analog._choose(seen)
        analog._adopt(seen, scale)
        net, seen = net._placed_on(series)
        net.transform = analog.transform_
        net._choose(seen)
        net._adopt(seen, scale)
        self.net_, self.analog_ = net, analog
        # What was only chosen must not refuse later values.
        net.transform = self._asked_parts()[0].transform
        return scale

    def _adopt(self, series: Series, scale: Scale) -> None:
        super()._adopt(series, scale)
        self.weight_ = self._best_share() if is_auto(self.weight) else float(self.weight)

    def _learn(self, data: Data) -> None:
        self._net, self._analog = self.net_._learned_from(data), self.analog_._learned_from(data)

    def _best_share(self) -> float:
        data, n = self._data, len(self._data.y)
        first = max(n - min(n // 4, 3000), self._shortest())
        analog_work = self._analog._settings.step_work(min(n, SEARCHED_ROWS), len(data.x))
        step_seconds = self._net._part(data).seconds + 1e-9 * analog_work
        steps = _TRIAL_SECONDS / step_seconds
        h = int(np.clip(min(n // 8, steps / 24), 1, _FURTHEST))
        origins = spread_origins(first, n - h + 1, int(np.clip(steps / h, 24, 200)))
        trials = Trials(data.y, origins, h, power=0.5)
        if len(trials.origins) < 4:
            return 0.5
        rehearsal = self._learned_from(data.head(first))
        outcomes = (trials.outcome(rehearsal._blend(data, trials.origins, h, s)) for s in (1, 0))
        # These are roots of errors, which keeps the few forecasts that chaos ruins from deciding.
        net, analog = (each.bands**4 for each in outcomes)
        # The blend is fed back, so a net that fails at any distance spoils all that follows.
        share = round(float(np.min(analog / (net + analog))), 2)
        return share if share >= _LEAST_SHARE else 0.0

    def _blend(self, data: Data, origins: Ints, h: int, share: float) -> Floats:
        parts = [self._net._part(data)] if share > 0 else []
        parts += [self._analog._part(data, len(origins) * h)] if share < 1 else []
        return roll(data, parts, origins, h, shares=[s for s in (share, 1 - share) if s > 0])

    def _is_parametric(self) -> bool:
        return self.weight_ > 0 and self._net._is_parametric()

    def _error_memory(self) -> int:
        return self._net._error_memory()

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        return self._blend(data, origins, h, self.weight_)
