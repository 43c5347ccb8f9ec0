"""Chooses how a NeuralNet selects its examples and how long it trains, inside the training data."""

from dataclasses import replace
from functools import cache

import numpy as np

from tsfast._recipes import Data, NetRecipe
from tsfast.kernels.backprop import LANES
from tsfast.kernels.net import net_part, train_whole
from tsfast.kernels.roll import Part, roll
from tsfast.models.scale import ColumnScales, Scale
from tsfast.models.trials import Outcome, Trials, spread_origins
from tsfast.series.series import Series

_ROWS = 2000
_MARGIN = 0.03  # for training longer
_SELECTION_MARGIN = 0.05  # for a later ladder, whose nets are far dearer to use


def best_recipe(series: Series, scale: Scale, ladders: list[list[NetRecipe]]) -> NetRecipe:
    """Climbs each ladder while that helps, by the error on the last third of the recent data."""
    recent = series.rows(max(0, len(series.y) - _ROWS))
    first = max(len(recent.y) * 2 // 3, 2 * ladders[0][0].lags.span, 24)
    near = spread_origins(first, len(recent.y) - 1, 64)
    if sum(map(len, ladders)) == 1 or np.count_nonzero(~np.isnan(recent.y[near])) < 8:
        return ladders[0][len(ladders[0]) // 2]
    z = scale.forward(recent.y)
    data = Data(z, ColumnScales.of(recent.x, z).forward(recent.x))

    @cache
    def part(recipe: NetRecipe) -> Part:
        recipe = replace(recipe, trained_on=first, nets=min(recipe.nets, LANES))
        trained = train_whole(data, recipe, range(1, 2)) if recipe.select == "all" else None
        return net_part(data, recipe, trained)

    def climb(ladder: list[NetRecipe], trials: Trials, margin: float) -> NetRecipe:
        def outcome(recipe: NetRecipe) -> Outcome:
            return trials.outcome(scale.back(roll(data, [part(recipe)], trials.origins, trials.h)))

        if len(ladder) == 1 or not len(trials.origins):
            return ladder[0]
        best, to_beat = ladder[0], outcome(ladder[0])
        for recipe in ladder[1:]:
            if not (found := outcome(recipe)).beats(to_beat, margin):
                break
            best, to_beat = recipe, found
        return best

    finalists = [climb(ladder, Trials(recent.y, near, 2), _MARGIN) for ladder in ladders]
    # A net of all the data can be good for a step or two, and then leave the attractor.
    h = min(max(len(recent.y) // 100, 2), 20)
    far = Trials(recent.y, spread_origins(first, len(recent.y) - h + 1, max(128 // h, 16)), h)
    return climb(finalists, far, _SELECTION_MARGIN)
