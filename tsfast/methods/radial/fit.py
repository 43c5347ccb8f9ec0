"""A radial-basis net with a unit for each past window, solved exactly and fed back."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits
from tsfast.base.checks import Floats, Ints, given_or, is_auto
from tsfast.base.specs import Fading, RadialWeights
from tsfast.compose.bounded import Bounded
from tsfast.compose.wrappers import Scaled
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale, domain_of
from tsfast.data.values import gaps_before, last_seen
from tsfast.kernels import radial
from tsfast.kernels.rollout import Stepper
from tsfast.methods.radial.examples import Examples, RadialChoices, dim_of, embedded
from tsfast.methods.radial.search import RadialSearch

_SETTINGS = ("memory", "width", "ridge", "denoise", "transform")
_FILTERED_ROWS = 100  # as in csrc/radial/paths.c
_LAG = 0.5  # of the memory
_FADING_REACHES = 2.5, 5.0
_DOUBTED, _LOST = 0.3, 1.0  # mean squares. Two paths that have nothing in common give 2.


@dataclass(frozen=True)
class RadialFit(Fit):
    kind = "radial"
    choices: RadialChoices
    net: RadialWeights
    fading: Fading
    window: int | None

    @staticmethod
    def needs(settings: Settings) -> Needs:
        least = max(dim_of(given_or(settings.memory, 1)) + 2, 8)
        return Needs(least, True, settings.window, domain_of(settings.transform))

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        return Bounded.of(cls.searched(settings, data), data)

    @classmethod
    def searched(cls, settings: Settings, data: Panel) -> Scaled:
        asked = {name: getattr(settings, name) for name in _SETTINGS}
        choices, net = RadialSearch(data, {k: v for k, v in asked.items() if not is_auto(v)}).run()
        fading = Fading(
            max(round(_LAG * choices.memory), 1), max(choices.memory, 3), _DOUBTED, _LOST
        )
        return Scaled.of(
            data,
            Scale.of(data.y, choices.transform),
            lambda _: cls(choices, net, fading, settings.window),
        )

    def refit(self, data: Panel) -> Self:
        if np.isnan(data.last(self.window).y).all():
            return self
        return replace(
            self, net=Examples.of(data.last(self.window), self.choices.difference).net(self.choices)
        )

    def _values(self, data: Panel, origins: Ints, h: int) -> Floats:
        net = self.net
        own = embedded(data, self.choices.difference, net.mean, net.spread)
        found = radial.forecast(net, own, self.fading, origins, h)
        # Paths that have all settled on one false orbit never part.
        ages = (gaps_before(own.y, origins)[:, None] + np.arange(h)) / self.choices.reach
        return found * np.interp(ages, _FADING_REACHES, [1, 0]) * net.spread + net.mean

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        if not self.choices.difference:
            return self._values(data, origins, h)
        gaps, found = gaps_before(data.y, origins), np.empty((len(origins), h))
        for own in filter(np.any, (gaps == 0, gaps > 0)):
            starts, places = np.unique(origins[own] - gaps[own], return_inverse=True)
            changes = np.nan_to_num(
                self._values(data, starts, h + gaps[own].max()), nan=self.net.mean
            )
            found[own] = np.cumsum(changes, axis=1)[places[:, None], gaps[own, None] + np.arange(h)]
        return last_seen(data.y, origins)[:, None] + found

    def stepper(self, data: Panel) -> Stepper:
        return radial.radial_stepper(self.net, data, self.choices.difference)

    @property
    def traits(self) -> Traits:
        return Traits(history=self.net.dim + _FILTERED_ROWS + 1)

    def chosen(self) -> dict[str, Any]:
        names = ("memory", "width", "ridge")
        return {name: getattr(self.choices, name) for name in names} | {
            "denoise": self.choices.noise > 0
        }
