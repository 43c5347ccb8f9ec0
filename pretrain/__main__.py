"""python -m pretrain [FILE] trains the net, and writes it where the package looks for it."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from tqdm import tqdm

import tsfast
from pretrain.generator import generated
from tsfast.base.specs import CLOCK_INPUTS, INPUTS, OUTPUTS, QuantileNet, TrainingBatch
from tsfast.data.panel import Panel
from tsfast.kernels.quantile_net import Trainer, examples
from tsfast.methods.auto.pooling import drawn_steps, shuffled_batch

BATCH, KINDS_A_CHUNK, ORIGINS_A_KIND, STEPS_AN_ORIGIN = 512, 48, 512, 6
RATES = (8e-4, 4e-4)


def untrained(hidden: int, depth: int, draws: np.random.Generator) -> QuantileNet:
    """The last layer starts at zero, and so does all that hangs on the calendar."""
    layers = []
    for inputs, size in [(INPUTS, 1.0), *[(hidden, 0.5)] * depth]:
        layers += [draws.normal(0, size / inputs**0.5, (inputs, hidden)), np.zeros(hidden)]
    layers[0][-CLOCK_INPUTS:] = 0
    weights = np.concatenate([*map(np.ravel, layers), np.zeros((hidden + 1) * OUTPUTS)])
    return QuantileNet(weights.astype(np.float16), hidden, depth)


def examples_of_a_kind(draws: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    y, short, long = generated(draws, 48)
    count, length = y.shape
    data = Panel(y.ravel(), np.empty((0, y.size)), ends=length * np.arange(1, count + 1))
    origins = min(ORIGINS_A_KIND, count * (2 + length // 8))
    rows = 3 + ((length - 3) * draws.random(origins) ** 0.5).astype(np.int64)
    periods = np.tile([short, long, 0.0, 0.0], (max(count, origins), 1))
    steps = drawn_steps(draws, periods[:origins], length - rows, STEPS_AN_ORIGIN)
    places = length * draws.integers(count, size=origins) + rows
    return examples(data, periods[:count], places, steps)[:2]


def chunk(seed: int, number: int) -> TrainingBatch:
    draws = np.random.default_rng([seed, number])
    with tsfast.threads(1):
        parts = [examples_of_a_kind(draws) for _ in range(KINDS_A_CHUNK)]
    return shuffled_batch(draws, *map(np.concatenate, zip(*parts, strict=True)))


def trained_further(net: QuantileNet, steps: int, rate: float, seed: int) -> QuantileNet:
    """One thread draws the next examples while another learns from the last."""
    trainer = Trainer(net, steps, BATCH, rate=rate, decay=0.03)
    number = 0
    with ThreadPoolExecutor(1) as pool, tqdm(total=steps, disable=None) as bar:
        coming = pool.submit(chunk, seed, number)
        while trainer.taken < steps:
            number += 1
            training_batch = coming.result()
            coming = pool.submit(chunk, seed, number)
            bar.set_postfix(loss=trainer.learn(training_batch))
            bar.update(trainer.taken - bar.n)
    return trainer.net()


def trained(steps: int, hidden: int, depth: int, seed: int) -> QuantileNet:
    """Train for `steps` at each of the RATES, each time on fresh series."""
    net = untrained(hidden, depth, np.random.default_rng(seed))
    for cycle, rate in enumerate(RATES):
        net = trained_further(net, steps, rate, seed + cycle)
    return net


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    shipped = Path(tsfast.__file__).parent / "methods" / "auto" / "weights.npz"
    parser.add_argument("file", nargs="?", default=shipped)
    for name, default in {"steps": 60_000, "hidden": 160, "depth": 2, "seed": 0}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = vars(parser.parse_args())
    file, net = options.pop("file"), trained(**options)
    np.savez(file, weights=net.weights, hidden=net.hidden, depth=net.depth)


if __name__ == "__main__":
    main()
