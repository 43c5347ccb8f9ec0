"""Draws training examples from a panel, and trains the pretrained net further on them."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import QuantileNet, TrainingBatch
from tsfast.data.panel import Panel
from tsfast.kernels.parallel import bar
from tsfast.kernels.quantile_net import Trainer, examples
from tsfast.methods.auto import tuning

_ORIGINS_AT_ONCE = 4096  # bounds the memory of the examples


def drawn_steps(
    draws: np.random.Generator, periods: Floats, rows_left: Ints, steps_per_origin: int
) -> Ints:
    """Draw the steps to train on, mostly within two seasons, or two months of days.

    `periods` and `rows_left` give each origin's seasons and the number of values after it. The
    result has shape (n_origins, steps_per_origin), and counts from 1.
    """
    short = periods[:, 0]
    long = periods[:, 1]
    short_cycles = tuning.USUAL_HORIZON_CYCLES * short
    is_daily = (long > 0) & (short < tuning.DAILY_PERIOD_LIMIT)
    usual = np.maximum(short_cycles, tuning.USUAL_HORIZON_STEPS)
    usual = np.where(is_daily, tuning.DAILY_HORIZON_FACTOR * usual, usual)
    furthest = np.maximum(np.maximum(tuning.FURTHEST_TRAINED_STEP, short_cycles), long)
    is_usual = draws.random(len(rows_left)) < tuning.USUAL_HORIZON_SHARE
    horizons = np.minimum(np.where(is_usual, usual, furthest), rows_left)
    shares = draws.random((len(rows_left), steps_per_origin)) ** tuning.NEAR_STEP_POWER
    return 1 + (horizons[:, None] * shares).astype(np.int64)


def shuffled_batch(
    draws: np.random.Generator, inputs: np.ndarray, targets: np.ndarray
) -> TrainingBatch:
    """Return the examples whose target is known, in random order and with equal weights."""
    order = draws.permutation(np.flatnonzero(~np.isnan(targets.ravel())))
    return TrainingBatch(
        inputs.reshape(targets.size, -1)[order],
        targets.ravel()[order],
        np.ones(len(order), np.float32),
    )


def _drawn_batch(
    draws: np.random.Generator, data: Panel, periods: Floats, usable: Ints, origin_count: int
) -> TrainingBatch:
    """Draw examples from the `usable` series. Each counts alike, and its latest values most."""
    series = np.sort(draws.choice(usable, origin_count))
    shares_back = draws.random(origin_count)
    if len(usable) > 1:
        shares_back **= tuning.POOLED_RECENCY_POWER
    spans = data.lengths[series] - tuning.POOLED_FEWEST_KNOWN
    rows_left = 1 + (spans * shares_back).astype(np.int64)
    steps = drawn_steps(draws, periods[series], rows_left, tuning.POOLED_STEPS_PER_ORIGIN)
    inputs, targets, _ = examples(data, periods, data.offsets[series + 1] - rows_left, steps)
    return shuffled_batch(draws, inputs, targets)


def trained_on(net: QuantileNet, data: Panel, periods: Floats) -> QuantileNet:
    """Return a copy of the net that has been trained further on a panel, from a fixed seed."""
    draws = np.random.default_rng(0)
    usable = np.flatnonzero(data.lengths > tuning.POOLED_FEWEST_KNOWN + 1)
    batch_size = tuning.POOLED_BATCH_SIZE
    example_count = tuning.POOLED_PASSES * int(data.lengths[usable].sum())
    batch_count = min(example_count // batch_size, tuning.POOLED_MOST_BATCHES)
    trainer = Trainer(net, batch_count, batch_size, tuning.POOLED_LEARNING_RATE, decay=0.0)
    # Examples whose target is missing are dropped, so twice as many are drawn as are needed, and
    # a panel that is nearly all gaps is given up on.
    most_draws = 3 + batch_count // 10
    with bar("training", batch_count) as show:
        for _ in range(most_draws):
            if trainer.taken >= batch_count:
                break
            examples_left = (batch_count - trainer.taken) * batch_size
            origins_left = 2 * examples_left // tuning.POOLED_STEPS_PER_ORIGIN
            origin_count = min(origins_left, _ORIGINS_AT_ONCE)
            trainer.learn(_drawn_batch(draws, data, periods, usable, origin_count))
            show(trainer.taken)
    return trainer.net()
