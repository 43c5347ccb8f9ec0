"""Goes on training the net, on the series that a call was given."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Lessons, QuantileNet
from tsfast.data.panel import Panel
from tsfast.kernels.parallel import bar
from tsfast.kernels.quantile_net import Trainer, examples

FURTHEST = 200  # the net treats later steps like this one, unless a season is longer
_BATCH, _MOST_BATCHES, _PASSES, _RATE = 256, 800, 6, 1.5e-4
_ORIGINS_AT_ONCE, _STEPS_AN_ORIGIN = 4096, 4
_FEWEST_KNOWN = 3


def drawn_steps(draws: np.random.Generator, periods: Floats, room: Ints, each: int) -> Ints:
    """For origins with these periods and so many later values: mostly within two seasons, or two
    months of days."""
    short, long = periods[:, 0], periods[:, 1]
    usual = np.maximum(2 * short, 10) * np.where((long > 0) & (short < 9), 4, 1)
    furthest = np.maximum(np.maximum(FURTHEST, 2 * short), long)
    reach = np.minimum(np.where(draws.random(len(room)) < 0.8, usual, furthest), room)
    return 1 + (reach[:, None] * draws.random((len(room), each)) ** 1.6).astype(np.int64)


def shuffled_lessons(draws: np.random.Generator, found: np.ndarray, targets: np.ndarray) -> Lessons:
    """Those whose target is known."""
    order = draws.permutation(np.flatnonzero(~np.isnan(targets.ravel())))
    return Lessons(
        found.reshape(targets.size, -1)[order],
        targets.ravel()[order],
        np.ones(len(order), np.float32),
    )


def trained_on(net: QuantileNet, data: Panel, periods: Floats) -> QuantileNet:
    """Every series counts alike, and its latest values most. Few batches are held at once."""
    usable, draws = np.flatnonzero(data.lengths > _FEWEST_KNOWN + 1), np.random.default_rng(0)
    steps = min(_PASSES * int(data.lengths[usable].sum()) // _BATCH, _MOST_BATCHES)
    trainer, tries = Trainer(net, steps, _BATCH, _RATE, decay=0.0), 0
    with bar("training", steps) as show:
        while trainer.taken < steps and (tries := tries + 1) < 4 + steps // 10:
            count = min(_ORIGINS_AT_ONCE, 2 * (steps - trainer.taken) * _BATCH // _STEPS_AN_ORIGIN)
            series = np.sort(draws.choice(usable, count))
            back = draws.random(count) ** (2 if len(usable) > 1 else 1)
            room = 1 + ((data.lengths[series] - _FEWEST_KNOWN) * back).astype(np.int64)
            ahead = drawn_steps(draws, periods[series], room, _STEPS_AN_ORIGIN)
            found, targets, _ = examples(data, periods, data.offsets[series + 1] - room, ahead)
            trainer.learn(shuffled_lessons(draws, found, targets))
            show(trainer.taken)
    return trainer.net()
