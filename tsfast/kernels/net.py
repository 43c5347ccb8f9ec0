"""Readies a series for forecasting by nets, and trains those that learn from all of it."""

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.base.specs import SELECTIONS, NetSpec
from tsfast.data.panel import Panel
from tsfast.kernels.backprop import LANES, training_seconds
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run
from tsfast.kernels.rollout import Stepper, example_columns

Trained = tuple[Floats, Floats]  # by lead: the nets' weights, and the range of each column


def _native(data: Panel, spec: NetSpec) -> core.NetStepper:
    """Return the kernel's view of a series and a net's settings, if there is memory for it."""
    inputs = spec.lags.dim * (1 + len(data.x))
    sets = 1 if spec.select == "all" else 96
    check.require_memory(
        (sets * spec.nets + 2 * LANES) * spec.training.weight_count(inputs)
        + min(sets, 2 * LANES) * min(spec.examples, len(data.y)) * inputs,
        f"{spec.nets:,} nets of {inputs:,} inputs and {spec.training.hidden:,} hidden units",
    )
    values = example_columns(data.y, data.x[:, : len(data.y)], spec.lags)
    return core.NetStepper(spec, values, data.y, SELECTIONS.index(spec.select), data.first_row)


def train_whole(data: Panel, spec: NetSpec, leads: range) -> Trained:
    """Train the nets of each lead on all the examples before `spec.trained_on`."""
    native = _native(data, spec)
    columns = 1 + len(data.x)
    inputs = spec.lags.dim * columns
    size = spec.training.weight_count(inputs)
    check.require_memory(len(leads) * spec.nets * size, f"a net for each of {len(leads):,} steps")
    weights = np.empty((len(leads), spec.nets, size))
    ranges = np.empty((len(leads), columns, 2))
    teams = -(-spec.nets // LANES)

    def work(part: slice, stop: core.Stop) -> None:
        for row, team in (divmod(job, teams) for job in range(part.start, part.stop)):
            nets = weights[row, team * LANES : (team + 1) * LANES]
            team_ranges = np.empty((columns, 2))
            native.train_whole(spec.trained_on, leads[row], team * LANES, nets, team_ranges, stop)
            if team == 0:
                ranges[row] = team_ranges

    examples = min(spec.examples, spec.trained_on)
    run(work, len(leads) * teams, LANES * training_seconds(spec.training, inputs, examples))
    return weights, ranges


def net_stepper(data: Panel, spec: NetSpec, trained: Trained | None = None) -> Stepper:
    """Return the nets made ready for one series. Unless `trained`, they learn at each origin."""
    native = _native(data, spec)
    inputs = spec.lags.dim * (1 + len(data.x))
    if trained is not None:
        native.use_trained(*trained)
        return Stepper(native, 3e-9 * trained[0][0].size, 1)
    training = training_seconds(spec.training, inputs, min(spec.examples, len(data.y)))
    choosing = 1e-9 * inputs * min(len(data.y), spec.lags.window)
    return Stepper(
        native, spec.nets * training + choosing, LANES // np.gcd(LANES, spec.nets).item()
    )
