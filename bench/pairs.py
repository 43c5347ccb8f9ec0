"""For each kernel, a job and the same job for its numpy twin. Both take some milliseconds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from twins import analog as analog_twin
from twins import anomalies as anomalies_twin
from twins import backprop as backprop_twin
from twins import cross_map as cross_map_twin
from twins import edm as edm_twin
from twins import errors as errors_twin
from twins import generators as generators_twin
from twins import linear as linear_twin
from twins import local_line as local_line_twin
from twins import net as net_twin
from twins import outliers as outliers_twin
from twins import prophet as prophet_twin
from twins import radial as radial_twin
from twins import regression as regression_twin
from twins import renewal as renewal_twin
from twins import rollout as rollout_twin
from twins import seasons as seasons_twin
from twins import smoothing as smoothing_twin
from twins import smoothing_ensemble as ensemble_twin
from twins import transforms as transforms_twin
from twins import variational as variational_twin
from twins.net_examples import example
from twins.quantile_net import Net
from twins.regression_errors import forecast as forecast_twin
from twins.regression_terms import Series
from twins.seasonal_ar import SeasonalAR, discounted_quantiles

import tsfast
from bench.timing import Job
from bench.workloads import bare, lessons, noisy_sine, price_walk, searches
from tsfast import reference
from tsfast.base.regression_specs import ALL_PARTS, Plans, RegressionRows, SettingField
from tsfast.base.specs import (
    KNOTS,
    AnalogSpec,
    ErrorQueries,
    ErrorRecord,
    Fading,
    Lags,
    NetSpec,
    Terms,
    Training,
    TrainingBatch,
)
from tsfast.causality.embedding import Embedding
from tsfast.data.panel import Panel
from tsfast.kernels import (
    analog,
    backprop,
    cross_map,
    edm,
    errors,
    generators,
    linear,
    net,
    ordinary,
    prophet,
    quantile_net,
    radial,
    regression,
    smoothing,
    smoothing_ensemble,
)
from tsfast.kernels.anomalies import judge
from tsfast.kernels.local_line import LineQueries, local_lines
from tsfast.kernels.renewal import renewal_rows
from tsfast.kernels.rollout import rollout
from tsfast.kernels.seasons import find_seasons
from tsfast.kernels.variational import Regression
from tsfast.methods.auto.net import shipped
from tsfast.methods.radial.examples import Examples, RadialChoices
from tsfast.methods.regression.plan import Season, Situation, planned_groups, planned_settings
from tsfast.methods.regression.transforms import Transforms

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


def bars() -> Pair:
    y = price_walk(20_000)
    job = {"threshold": 8.0, "mode": "atr", "high": y * 1.0001, "low": y * 0.9999}
    return partial(tsfast.turning_points, y, **job), partial(reference.turning_points, y, **job), 1


def cross_skills() -> Pair:
    windows, causes = Embedding.of(noisy_sine(400), 3, 1, 0), noisy_sine(80_000).reshape(200, 400)
    twin = partial(cross_map_twin.skills, windows.points(), windows.rows, causes.T[2:], 0)
    return partial(windows.skills, cross_map.Causes.of(causes)), twin, 1


def cross_libraries() -> Pair:
    points, times = tsfast.embed(noisy_sine(402), 3), np.arange(400)
    job, members = (points, times, points[:, 0].copy()), noisy_sine(51_200).reshape(128, -1) > 0.8
    ours = partial(cross_map.library_estimates, *job, members, times, 4, 0)
    return ours, partial(cross_map_twin.estimates, *job, members[0], 4, 0), 128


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


def net_examples() -> Pair:
    y, periods = 5 + noisy_sine(1000), np.array([[24, 168, 0, 0.0]])
    job = bare(y), periods, np.arange(500, 1000), np.ones((500, 1), np.int64)
    return partial(quantile_net.examples, *job), partial(example, y, periods[0], 1), 500


def net_learning(trains: bool, in_integers: bool = False) -> Pair:
    """The twin is given its examples, and multiplies by BLAS."""
    job = bare(5 + noisy_sine(1000)), np.array([[24, 0, 0, 0.0]]), np.arange(500, 516)
    steps, start = np.tile(np.arange(1, 65), (16, 1)), shipped()
    found, targets, _ = quantile_net.examples(*job, steps)
    given = TrainingBatch(found.reshape(1024, -1), targets.ravel(), np.ones(1024, np.float32))
    twin = Net(start.singles, start.hidden, start.depth)
    if not trains:
        return (
            partial(quantile_net.quantiles, start, *job, steps, in_integers),
            partial(twin.knots, given.examples),
            1,
        )
    return (
        lambda: quantile_net.Trainer(start, 4, 256, 1e-3, 0).learn(given),
        partial(twin.train, given, np.full(4, 1e-3), 256, 0, 8),
        1,
    )


def many_series(count: int, length: int) -> tuple[Panel, np.ndarray]:
    panel = replace(bare(5 + noisy_sine(count * length)), ends=length * np.arange(1, count + 1))
    return panel, np.tile([24.0, 0], (count, 1))


def outliers() -> Pair:
    panel, seasons = many_series(200, 100)
    return (
        partial(ordinary.find_outliers, panel, seasons),
        partial(outliers_twin.find_outliers, panel.y[:100], 24, 0),
        200,
    )


def anomalies() -> Pair:
    """Fifty series of 200 rows, with a season of 24."""
    panel, _ = many_series(50, 200)
    slots = np.arange(len(panel.y))
    stretches = np.array([[first, first, first + 200, 24, 24, 36] for first in panel.offsets[:-1]])
    first_series = panel.y[:200], panel.x[:, :200], slots[:200]
    return (
        partial(judge, panel.y, panel.x, slots, stretches, 99.9),
        partial(anomalies_twin.judge, *first_series, 24, 24, 36, 99.9),
        50,
    )


def renewals() -> Pair:
    panel, _ = many_series(200, 400)
    first_fits = np.full(200, 390)
    seasons = np.full(200, 24)
    return (
        partial(renewal_rows, panel, first_fits, seasons, panel.offsets[1:]),
        partial(renewal_twin.renewal_rows, panel.y[:400], 390, 24, np.array([400])),
        200,
    )


def regressions(fits: bool) -> Pair:
    """Twenty series of 400 days, each with a week, a price and a promotion."""
    count = 20
    length = 400
    draws = np.random.default_rng(0)
    x = np.array([draws.normal(size=count * length), draws.random(count * length) < 0.1])
    values = np.resize(draws.normal(size=7), count * length) + [0.5, 1] @ x
    values += 0.3 * draws.normal(size=count * length)
    days = 19_000 + np.arange(length + 1)
    zeros = np.zeros(count, dtype=np.int64)
    offsets = length * np.arange(count + 1)
    rows = RegressionRows(values, x, offsets, days, zeros, days[:0], days[:0], 0)
    situation = Situation((Season(7, False),), 365.25, 7, True, 2, None)
    groups = planned_groups(situation)
    settings = np.tile(planned_settings(situation), (count, 1))
    settings[:, SettingField.IS_ROBUST] = 1
    plans = Plans(settings, groups, zeros, zeros + len(groups))
    models = regression.fit_regressions(rows, plans)

    def first_series(fit: Any, columns: Any) -> Series:
        first_x = x[:, :length]
        return Series(
            days[:-1] - days[0], first_x, days, days[:0], days[:0], settings[0], fit, columns
        )

    def fit_twin() -> None:
        unfitted = first_series(0 * models.fits[0], 0 * models.columns[0])
        regression_twin.fit_regression(unfitted, values[:length], groups)

    if fits:
        return partial(regression.fit_regressions, rows, plans), fit_twin, count
    origins = np.arange(count), zeros + length - 28
    fitted = first_series(models.fits[0], models.columns[0])
    own_groups = models.groups[: models.group_counts[0]]
    return (
        partial(regression.forecast_regressions, rows, models, *origins, 28, ALL_PARTS),
        partial(forecast_twin, fitted, own_groups, models.coefficients, values[: length - 28], 28),
        count,
    )


def autoregressions(probes: bool) -> Pair:
    panel, seasons = many_series(40, 300)
    y = panel.y[:300]
    twin = SeasonalAR(ordinary.fit_seasonal_ar(bare(y), seasons[:1]))
    if probes:
        return partial(ordinary.nonlinearity, panel, seasons), partial(twin.nonlinearity, y), 40
    return partial(ordinary.fit_seasonal_ar, panel, seasons), partial(twin.refit, y, 24), 40


def sparse() -> Pair:
    y, origins, shares = (
        np.maximum(noisy_sine(2000) - 0.8, 0),
        np.arange(500, 2000),
        np.array(KNOTS),
    )
    ours = partial(ordinary.discounted_quantiles, bare(y), np.full(1, 20.0), origins, shares)
    return ours, lambda: [discounted_quantiles(y[:end], 20, shares) for end in origins[:50]], 30


def radial_solve() -> Pair:
    """The twin calls LAPACK."""
    job = tsfast.embed(noisy_sine(615), 16), noisy_sine(600), 0.01
    return partial(radial.solve, *job), partial(radial_twin.solve, *job), 1


def radial_centres() -> Pair:
    points = tsfast.embed(noisy_sine(4015), 16)
    return partial(radial.spread, points, 1, 500), partial(radial_twin.spread, points, 1, 25), 20


def radial_paths(filters: bool) -> Pair:
    examples, fading = Examples.of(bare(noisy_sine(500)), False), Fading(2, 6, 0.3, 1)
    net, data = examples.net(RadialChoices(6, 1, 0.01, 0.01 * filters)), examples.data
    if filters:
        return (
            partial(radial.smooth, net, data),
            partial(radial_twin.smooth, net, data.y[:66], data.x[:, :66]),
            10,
        )
    twin = partial(radial_twin.forecast, net, data.y[:30], data.x, fading, 50)
    return partial(radial.forecast, net, data, fading, np.arange(480, 500), 50), twin, 20


def prophet_waves() -> Pair:
    days = np.arange(20_000.0)
    fill = partial(prophet.fill_waves, days, 365.25, np.empty((len(days), 20)))
    return fill, partial(prophet_twin.waves, days, 365.25, 10), 1


def prophet_mode() -> Pair:
    t = np.linspace(0, 1, 2000)
    features = prophet_twin.waves(np.arange(2000), 365.25, 13)
    y = (1 + np.abs(t - 0.4)) * (1 + 0.2 * features[:, 0])
    y += np.random.default_rng(0).normal(0, 0.05, len(t))
    scales = np.full(26, 10.0)
    knots = np.linspace(0.03, 0.8, 25)
    history = prophet.History("linear", t, y, t, features, scales, np.arange(26) < 20, knots, 0.05)
    ours = partial(prophet.posterior_mode, history, 0, 1)
    return ours, partial(prophet_twin.posterior_mode, history, 0, 1), 1


def prophet_bands() -> Pair:
    def future(rows: int) -> prophet.Future:
        ones = np.ones(rows)
        return prophet.Future(
            "linear", np.linspace(0.01, 0.3, rows), ones, ones, ones, 25, 0.1, 0.02
        )

    ours = partial(prophet.bands, future(2000), 1.28)
    return ours, partial(prophet_twin.bands, future(20), 1.28), 100


def shifts() -> Pair:
    y = 5 + noisy_sine(100_000)
    effects = np.sin(np.arange(len(y))) / 10
    scales = Transforms(np.zeros(1, np.int64), np.zeros(1), np.ones(1), np.ones(1))
    ours = partial(scales.shifted, np.zeros(1, np.int64), y[None], effects[None], 1)
    return ours, partial(transforms_twin.shifted, transforms_twin.LOG, y, effects, 1), 1


def growths() -> Pair:
    forecasts = (5 + noisy_sine(100_000)).reshape(2000, -1)
    halves = np.full(len(forecasts), 0.5)
    job = forecasts, halves, halves
    return partial(errors.error_growth, *job), partial(errors_twin.error_growth, *job), 1


def lines() -> Pair:
    y = noisy_sine(2003)
    points = tsfast.embed(y, 4)

    def job(count: int) -> tuple[Any, ...]:
        nearest = np.random.default_rng(0).integers(0, 1900, (count, 12))
        ones = np.ones(count, dtype=np.int64)
        return y[3:], points, LineQueries(points[:count], nearest, ones, 2000 * ones), 12, 0.05

    return partial(local_lines, *job(2000)), partial(local_line_twin.local_lines, *job(100)), 20


PAIRS: dict[str, Callable[[], Pair]] = {
    "search-tree": partial(search, "lorenz"),
    "search-scan": partial(search, "student-t"),
    "search-recurrence": partial(search, "sine-168"),
    "backprop-batch": partial(training, 8),
    "backprop-alone": partial(training, 1),
    "turns": turns,
    "bars": bars,
    "cross-skills": cross_skills,
    "cross-libraries": cross_libraries,
    "analog": analogues,
    "net": nets,
    "errors": quantiles,
    "variational": variational,
    "linear": linear_forecasts,
    "smoothing": holt_winters,
    "smoothing-ensemble": ensembles,
    "seasons": seasons,
    "net-examples": net_examples,
    "net-quantiles": partial(net_learning, False),
    "net-integers": partial(net_learning, False, True),
    "net-training": partial(net_learning, True),
    "outliers": outliers,
    "renewal": renewals,
    "anomalies": anomalies,
    "regression-fit": partial(regressions, True),
    "regression-forecast": partial(regressions, False),
    "transforms": shifts,
    "error-growth": growths,
    "local-line": lines,
    "seasonal-ar": partial(autoregressions, False),
    "nonlinearity": partial(autoregressions, True),
    "sparse": sparse,
    "radial-solve": radial_solve,
    "radial-centres": radial_centres,
    "radial-filter": partial(radial_paths, True),
    "radial-paths": partial(radial_paths, False),
    "generators": flows,
    "simplex": partial(projections, None),
    "smap": partial(projections, 2.0),
    "prophet-waves": prophet_waves,
    "prophet-mode": prophet_mode,
    "prophet-bands": prophet_bands,
}
