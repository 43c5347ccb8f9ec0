"""Readies a series for forecasting by nets, and trains those that learn from all of it."""

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats
from tsfast._recipes import SELECTIONS, Data, NetRecipe
from tsfast.kernels.backprop import LANES, training_seconds
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run
from tsfast.kernels.roll import Part, example_columns

Trained = tuple[Floats, Floats]  # by lead: the nets' weights, and the range of each column


def _native(data: Data, recipe: NetRecipe) -> core.NetPart:
    inputs = recipe.lags.dim * (1 + len(data.x))
    sets = 1 if recipe.select == "all" else 96
    check.require_memory(
        (sets * recipe.nets + 2 * LANES) * recipe.training.weight_count(inputs)
        + min(sets, 2 * LANES) * min(recipe.examples, len(data.y)) * inputs,
        f"{recipe.nets:,} nets of {inputs:,} inputs and {recipe.training.hidden:,} hidden units",
    )
    values = example_columns(data.y, data.x[:, : len(data.y)], recipe.lags)
    return core.NetPart(recipe, values, data.y, SELECTIONS.index(recipe.select), data.dropped)


def train_whole(data: Data, recipe: NetRecipe, leads: range) -> Trained:
    native, columns = _native(data, recipe), 1 + len(data.x)
    inputs = recipe.lags.dim * columns
    size = recipe.training.weight_count(inputs)
    check.require_memory(len(leads) * recipe.nets * size, f"a net for each of {len(leads):,} steps")
    weights, ranges = np.empty((len(leads), recipe.nets, size)), np.empty((len(leads), columns, 2))
    teams = -(-recipe.nets // LANES)

    def work(part: slice, stop: core.Stop) -> None:
        for row, team in (divmod(job, teams) for job in range(part.start, part.stop)):
            nets, found = weights[row, team * LANES : (team + 1) * LANES], np.empty((columns, 2))
            native.train_whole(recipe.trained_on, leads[row], team * LANES, nets, found, stop)
            if team == 0:
                ranges[row] = found

    examples = min(recipe.examples, recipe.trained_on)
    run(work, len(leads) * teams, LANES * training_seconds(recipe.training, inputs, examples))
    return weights, ranges


def net_part(data: Data, recipe: NetRecipe, trained: Trained | None = None) -> Part:
    native, inputs = _native(data, recipe), recipe.lags.dim * (1 + len(data.x))
    if trained is not None:
        native.use_trained(*trained)
        return Part(native, 3e-9 * trained[0][0].size, 1)
    training = training_seconds(recipe.training, inputs, min(recipe.examples, len(data.y)))
    choosing = 1e-9 * inputs * min(len(data.y), recipe.lags.window)
    return Part(
        native, recipe.nets * training + choosing, LANES // np.gcd(LANES, recipe.nets).item()
    )
