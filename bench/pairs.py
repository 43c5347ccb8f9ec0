"""For each kernel, a job and the same job for its numpy twin. Both take some milliseconds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import tsfast
from bench.timing import Job
from bench.workloads import bare, lessons, noisy_sine, price_walk, searches
from tsfast import reference
from tsfast._specs import AnalogSpec, ErrorQueries, ErrorRecord, Lags, NetSpec, Terms, Training
from tsfast.kernels import (
    analog,
    backprop,
    edm,
    errors,
    generators,
    linear,
    net,
    smoothing,
    smoothing_ensemble,
)
from tsfast.kernels.rollout import rollout
from tsfast.kernels.seasons import find_seasons
from tsfast.kernels.variational import Regression
from tsfast.reference import analog as analog_twin
from tsfast.reference import backprop as backprop_twin
from tsfast.reference import edm as edm_twin
from tsfast.reference import errors as errors_twin
from tsfast.reference import generators as generators_twin
from tsfast.reference import linear as linear_twin
from tsfast.reference import net as net_twin
from tsfast.reference import rollout as rollout_twin
from tsfast.reference import seasons as seasons_twin
from tsfast.reference import smoothing as smoothing_twin
from tsfast.reference import smoothing_ensemble as ensemble_twin
from tsfast.reference import variational as variational_twin

# The kernel's job, the twin's, and how many of the twin's would match the kernel's.
Pair = tuple[Job, Job, float]


def search(name: str) -> Pair:
    job = replace(searches()[name], library=10_000, queries=2000)
    return job.run, partial(replace(job, queries=20).run, reference.neighbors), 100


def training(nets: int) -> Pair:
    job, short = (lessons(30, 3, 50, nets, epochs) for epochs in (500, 5))
    return partial(backprop.train, *job), partial(backprop_twin.train, *short), 100


def turns() -> Pair:
    y = price_walk(400_000)
    return partial(tsfast.turning_points, y, 0.005), partial(reference.turning_points, y, 0.005), 1


def analogues() -> Pair:
    data, origins = bare(noisy_sine(3000)), np.arange(2600, 3000)
    spec = AnalogSpec(Lags(8), np.ones(8), 20, "linear", 1.0, 0.01)
    twin = partial(rollout_twin.rollout, data, [partial(analog_twin.step, spec)], origins[:4], 4)
    return lambda: rollout(data, [analog.analog_stepper(data, spec, 1600)], origins, 4), twin, 100


def nets() -> Pair:
    data, origins = bare(noisy_sine(1000)), np.arange(600, 1000)
    spec = NetSpec(Lags(8), Training(4, 5), "similar", 16, weight_power=2)
    twin = partial(rollout_twin.rollout, data, [partial(net_twin.step, spec)], origins[:2], 1)
    return lambda: rollout(data, [net.net_stepper(data, spec)], origins, 1), twin, 200


def quantiles() -> Pair:
    draws, origins = np.random.default_rng(0), np.arange(300, 1300)
    record = ErrorRecord(draws.normal(size=(8, 1300)), np.arange(1300), 256, 2.0)
    scores, limits = errors.normal_scores([0.1, 0.9])[:, None], draws.normal(size=(1000, 8))

    def job(count: int) -> tuple[Any, ...]:
        zeros = np.zeros(count, dtype=np.int64)
        queries = ErrorQueries(origins[:count], zeros, zeros + 256, zeros, np.ones(count))
        return record, queries, scores, 8, limits[:count]

    return (
        partial(errors.error_quantiles, *job(1000)),
        partial(errors_twin.error_quantiles, *job(2)),
        500,
    )


def variational() -> Pair:
    data, terms = bare(noisy_sine(5000)), Terms([1, 2], [24], [])
    return (
        lambda: Regression(data, terms).fit(None),
        partial(variational_twin.fit, data, terms, None, 0.03),
        1,
    )


def linear_forecasts() -> Pair:
    data, terms, origins = bare(noisy_sine(1000)), Terms([1, 2, 24], [24], []), np.arange(500, 1000)
    fit, dense = Regression(data, terms).fit(0.0), variational_twin.fit(data, terms, 0.0)
    twin = partial(linear_twin.forecast, data, terms, dense.mean, 1000, 100, dense.covariance, 1.0)
    return partial(linear.variance, data, terms, fit, origins, 100), twin, 500


def holt_winters() -> Pair:
    y = 5 + noisy_sine(5000)
    twin = partial(smoothing_twin.refit, y[:100], smoothing.fit(y, 24, False))
    return partial(smoothing.fit, y, 24, False), twin, 50


def ensembles() -> Pair:
    """The twin only backtests, while the kernel also fits."""
    y, seasons = 5 + noisy_sine(2000), np.full(20, 12)
    early = smoothing_ensemble.fit(bare(y[:76]), seasons[:1])[0].reshape(5, -1)
    twin = partial(ensemble_twin.errors_and_weights, y[:100], early, 24)
    panel = replace(bare(y), ends=np.arange(100, 2001, 100))
    return partial(smoothing_ensemble.fit, panel, seasons), twin, 20


def seasons() -> Pair:
    y = noisy_sine(1500)
    return partial(find_seasons, y), partial(seasons_twin.strongest_season, y, 500), 1


def flows() -> Pair:
    job = "lorenz", np.ones(3), 0.01
    return partial(generators.flow, *job, 100_000), partial(generators_twin.flow, *job, 200), 500


def projections(theta: float | None) -> Pair:
    points, times = tsfast.embed(noisy_sine(1004), 5), np.arange(1000)
    library, settings = (
        (points, times, points[::-1, 0].copy()),
        {"k": 999 if theta else 6, "theta": theta},
    )
    ours, twin = edm.Projector(*library, **settings), edm_twin.Projector(*library, **settings)
    return partial(ours.project, points, times), partial(twin.project, points[:20], times[:20]), 50


PAIRS: dict[str, Callable[[], Pair]] = {
    "search-tree": partial(search, "lorenz"),
    "search-scan": partial(search, "student-t"),
    "search-recurrence": partial(search, "sine-168"),
    "backprop-batch": partial(training, 8),
    "backprop-alone": partial(training, 1),
    "turns": turns,
    "analog": analogues,
    "net": nets,
    "errors": quantiles,
    "variational": variational,
    "linear": linear_forecasts,
    "smoothing": holt_winters,
    "smoothing-ensemble": ensembles,
    "seasons": seasons,
    "generators": flows,
    "simplex": partial(projections, None),
    "smap": partial(projections, 2.0),
}
