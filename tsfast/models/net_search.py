"""Chooses how a NeuralNet selects its examples and how long it trains, inside the training data."""

from dataclasses import replace

import numpy as np

from tsfast._recipes import Data, NetRecipe
from tsfast.kernels.backprop import LANES
from tsfast.kernels.net import net_part, train_whole
from tsfast.kernels.roll import roll
from tsfast.models.scale import ColumnScales, Scale
from tsfast.models.trials import Outcome, Trials, spread_origins
from tsfast.series.inputs import Series

_ROWS = 2000
_MARGIN = 0.03  # for training longer
_SELECTION_MARGIN = 0.05  # for a later ladder, whose nets are far dearer to use


def best_recipe(series: Series, scale: Scale, ladders: list[list[NetRecipe]]) -> NetRecipe:
    """Climbs each ladder while that helps, by the error on the last third of the recent data."""
    recent = series.rows(max(0, len(series.y) - _ROWS))
    first = max(len(recent.y) * 2 // 3, 2 * ladders[0][0].lags.span, 24)
    # A net of all the data can be good for a step or two, and then leave the attractor.
    h, count = (min(max(len(recent.y) // 100, 2), 20), 40) if len(ladders) > 1 else (2, 64)
    origins = spread_origins(first, len(recent.y) - h + 1, count)
    if sum(map(len, ladders)) == 1 or np.count_nonzero(~np.isnan(recent.y[origins])) < 8:
        return ladders[0][len(ladders[0]) // 2]
    z, trials = scale.forward(recent.y), Trials(recent.y, origins, h)
    data = Data(z, ColumnScales.of(recent.x, z).forward(recent.x))

    def outcome(recipe: NetRecipe) -> Outcome:
        recipe = replace(recipe, trained_on=first, nets=min(recipe.nets, LANES))
        trained = train_whole(data, recipe, range(1, 2)) if recipe.select == "all" else None
        part = net_part(data, recipe, trained)
        return trials.outcome(scale.back(roll(data, [part], trials.origins, h)))

    def climb(ladder: list[NetRecipe]) -> tuple[NetRecipe, Outcome]:
        best = ladder[0], outcome(ladder[0])
        for recipe in ladder[1:]:
            if not (found := outcome(recipe)).beats(best[1], _MARGIN):
                break
            best = recipe, found
        return best

    best, *others = map(climb, ladders)
    for other in others:
        best = other if other[1].beats(best[1], _SELECTION_MARGIN) else best
    return best[0]
