"""Forecasts by a radial-basis net with a unit for each past window, solved exactly and fed back.

It is kernel ridge regression: (K + ridge I) alpha = y, and a forecast is the sum over the centres
of alpha_i k(window, centre_i).
"""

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
# Mean squares of the distance between paths. Two that have nothing in common give 2.
_DOUBTED = 0.3
_LOST = 1.0


@dataclass(frozen=True)
class RadialFit(Fit):
    """The chosen settings, the solved net, and how its forecast fades once a path is lost."""

    kind = "radial"
    choices: RadialChoices
    net: RadialWeights
    fading: Fading
    window: int | None

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Return what the settings ask of a series."""
        least = max(dim_of(given_or(settings.memory, 1)) + 2, 8)
        return Needs(least, True, settings.window, domain_of(settings.transform))

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        """Search the settings, and keep the forecasts near the range that was seen."""
        return Bounded.of(cls.searched(settings, data), data)

    @classmethod
    def searched(cls, settings: Settings, data: Panel) -> Scaled:
        """Return the fit of the best settings, among those that were left open."""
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
        """Learn again, with the same choices."""
        if np.isnan(data.last(self.window).y).all():
            return self
        return replace(
            self, net=Examples.of(data.last(self.window), self.choices.difference).net(self.choices)
        )

    def _values(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the net's own targets, values or changes, by origin and step."""
        net = self.net
        standard = embedded(data, self.choices.difference, net.mean, net.spread)
        paths = radial.forecast(net, standard, self.fading, origins, h)
        # Paths that have all settled on one false orbit never part.
        ages = (gaps_before(standard.y, origins)[:, None] + np.arange(h)) / self.choices.reach
        return paths * np.interp(ages, _FADING_REACHES, [1, 0]) * net.spread + net.mean

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return forecasts by origin and step."""
        if not self.choices.difference:
            return self._values(data, origins, h)
        gaps = gaps_before(data.y, origins)
        moves = np.empty((len(origins), h))
        for is_alike in filter(np.any, (gaps == 0, gaps > 0)):
            skipped = gaps[is_alike]
            starts, places = np.unique(origins[is_alike] - skipped, return_inverse=True)
            changes = np.nan_to_num(
                self._values(data, starts, h + skipped.max()), nan=self.net.mean
            )
            steps = skipped[:, None] + np.arange(h)
            moves[is_alike] = np.cumsum(changes, axis=1)[places[:, None], steps]
        return last_seen(data.y, origins)[:, None] + moves

    def stepper(self, data: Panel) -> Stepper:
        """Return the net as a part of a `Hybrid`, with neither filter nor fading."""
        return radial.radial_stepper(self.net, data, self.choices.difference)

    @property
    def traits(self) -> Traits:
        """A forecast reads one window, and the rows that its filter needs."""
        return Traits(history=self.net.dim + _FILTERED_ROWS + 1)

    def chosen(self) -> dict[str, Any]:
        """Return the settings that were chosen, as the model shows them."""
        names = ("memory", "width", "ridge")
        return {name: getattr(self.choices, name) for name in names} | {
            "denoise": self.choices.noise > 0
        }
