from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import (
    AnalogSpec,
    ErrorRecord,
    Factors,
    LinearFit,
    NetSpec,
    Singles,
    Training,
)
from tsfast.base.turn_rule import Rule

class Stopped(BaseException): ...

class Stop:
    def set(self) -> None: ...
    def is_set(self) -> bool: ...

def simd_available() -> list[str]: ...
def simd() -> str: ...
def use_simd(name: str) -> None: ...

class Index:
    parts: int
    method: int
    cycles: float
    def __init__(
        self,
        values: Floats,
        offsets: Ints,
        weights: Floats,
        manhattan: bool,
        usable: NDArray[Any],
        first: int,
        end: int,
        queries: int,
        k: int,
        exclude: int,
        consecutive: bool,
        method: int,
    ) -> None: ...
    def grow(self, part: int) -> None: ...
    def settle(self) -> None: ...
    def search_places(
        self, places: Ints, exclude: int, causal: bool, distances: Floats, indices: Ints, stop: Stop
    ) -> None: ...
    def search_points(
        self, points: Floats, distances: Floats, indices: Ints, stop: Stop
    ) -> None: ...

def flow_orbit(system: int, state: Floats, dt: float, out: Floats) -> None: ...
def mackey_glass_orbit(x: Floats, lag: int, dt: float) -> None: ...
def logistic_orbit(x: Floats, rate: float) -> None: ...
def backprop_train(
    settings: Training,
    examples: Floats,
    counts: Ints,
    sharing: int,
    weights: Floats,
    epochs: Ints,
    stop: Stop,
) -> None: ...
def backprop_predict(settings: Training, weights: Floats, rows: Floats, out: Floats) -> None: ...

class Stepper: ...

class AnalogStepper(Stepper):
    def __init__(
        self,
        settings: AnalogSpec,
        values: Floats,
        levels: Floats,
        index: Index,
        local: int,
        reach: int,
        gapless: bool,
    ) -> None: ...
    def record_sources(self, places: Ints, weights: Floats) -> None: ...

class NetStepper(Stepper):
    def __init__(
        self, settings: NetSpec, values: Floats, levels: Floats, select: int, first_row: int
    ) -> None: ...
    def train_whole(
        self, origin: int, lead: int, first_net: int, weights: Floats, ranges: Floats, stop: Stop
    ) -> None: ...
    def use_trained(self, weights: Floats, ranges: Floats) -> None: ...

def rollout_forecast(
    y: Floats,
    x: Floats,
    parts: Sequence[Stepper],
    shares: Sequence[float],
    direct: bool,
    origins: Ints,
    out: Floats,
    stop: Stop,
) -> None: ...
def error_growth(forecasts: Floats, floors: Floats, powers: Floats, out: Floats) -> None: ...
def local_lines(
    y: Floats,
    points: Floats,
    queries: Floats,
    neighbors: Ints,
    first_leads: Ints,
    ends: Ints,
    ridge: float,
    out: Floats,
) -> None: ...
def error_quantiles(
    record: ErrorRecord,
    origins: Ints,
    starts: Ints,
    spans: Ints,
    gaps: Ints,
    spreads: Floats,
    kept: Floats,
    scores: Floats,
    quantiles: Floats,
    thresholds: Floats,
    chances: Floats,
) -> None: ...

class Design:
    def __init__(
        self, values: Floats, offsets: Ints, nested: Ints, lag_count: int, length: int
    ) -> None: ...
    def bridge(self, mean: Floats, first: int, end: int, stop: Stop) -> None: ...
    def forecast(self, mean: Floats, origins: Ints, out: Floats, stop: Stop) -> None: ...
    def variance(
        self, factors: Factors, noise: float, origins: Ints, out: Floats, stop: Stop
    ) -> None: ...
    def fit_direct(
        self, complete: NDArray[Any], seen: NDArray[Any], first_step: int, out: Floats, stop: Stop
    ) -> None: ...

def linear_radius(lags: Ints, weights: Floats, least: float, stop: Stop) -> float: ...

class Rows:
    def __init__(
        self,
        design: Design,
        complete: NDArray[Any],
        block: int,
        groups: Ints,
        seasons: int,
        fixed_precisions: Floats,
    ) -> None: ...
    def fit(
        self, rate: float, tolerance: float, factors: Factors, precisions: Floats, stop: Stop
    ) -> tuple[float, float, float, float, float, int, bool]: ...
    def holdout_error(self, posterior: LinearFit, rate: float, cuts: Ints, stop: Stop) -> float: ...

def seasons_find(values: Floats, starts: Ints, ends: Ints, longest: int, found: Ints) -> None: ...
def smoothing_fit(
    y: Floats, form: int, multiplies: bool, tolerance: float, model: Floats, stop: Stop
) -> None: ...
def smoothing_advance(y: Floats, model: Floats) -> None: ...
def smoothing_forecast(
    y: Floats, model: Floats, share: float, origins: Ints, out: Floats
) -> None: ...

class Ensembles:
    def __init__(
        self, values: Floats, offsets: Ints, seasons: Ints, model_offsets: Ints
    ) -> None: ...
    def fit(
        self, first: int, end: int, models: Floats, errors: Floats, weights: Floats, stop: Stop
    ) -> None: ...
    def forecast(
        self, models: Floats, weights: Floats, series: Ints, rows: Ints, out: Floats
    ) -> None: ...

def turns_scan(
    settings: Rule,
    state: tuple[Any, ...],
    y: Floats,
    high: Floats | None,
    low: Floats | None,
    index: Ints,
    confirmed_at: Ints,
    value: Floats,
) -> tuple[int, int, tuple[Any, ...]]: ...

EDM_PADDING: int

class Projector:
    width: int
    def __init__(
        self,
        index: Index,
        times: Ints,
        targets: Floats,
        k: int,
        exclude: int,
        theta: float | None,
        skip_gaps: bool,
    ) -> None: ...
    def neighbors(
        self, points: Floats, times: Ints, distances: Floats, rows: Ints, stop: Stop
    ) -> None: ...
    def project(self, points: Floats, times: Ints, results: Floats, stop: Stop) -> None: ...
    def generate(
        self, series: Floats, lags: Ints, start: int, results: Floats, stop: Stop
    ) -> None: ...

def net_examples(
    values: Floats,
    offsets: Ints,
    periods: Floats,
    series: Ints,
    rows: Ints,
    steps: Ints,
    examples: Singles,
    targets: Singles,
    frames: Floats,
) -> None: ...
def net_quantiles(
    weights: Singles,
    hidden: int,
    depth: int,
    values: Floats,
    offsets: Ints,
    periods: Floats,
    series: Ints,
    rows: Ints,
    steps: Ints,
    knots: Floats,
    stop: Stop,
    in_integers: bool,
) -> None: ...
def net_gradient(
    weights: Singles,
    hidden: int,
    depth: int,
    examples: Singles,
    targets: Singles,
    importance: Singles,
    clip: float,
    gradient: Singles,
) -> float: ...
def net_train(
    weights: Singles,
    hidden: int,
    depth: int,
    examples: Singles,
    targets: Singles,
    importance: Singles,
    clip: float,
    moments: Singles,
    rates: Floats,
    batch: int,
    steps_taken: int,
    decay: float,
    stop: Stop,
) -> float: ...

class SeasonalPanel:
    def __init__(self, values: Floats, offsets: Ints, seasons: Floats) -> None: ...
    def outliers(
        self, part: slice, screens: Floats, starts: Ints | None, flags: NDArray[Any]
    ) -> None: ...
    def seasonal_ar_fit(self, part: slice, model_offsets: Ints, models: Floats) -> None: ...
    def seasonal_ar_forecast(
        self, model_offsets: Ints, models: Floats, series: Ints, rows: Ints, out: Floats
    ) -> None: ...
    def discounted_quantiles(
        self, memories: Floats, series: Ints, rows: Ints, shares: Floats, out: Floats
    ) -> None: ...
    def nonlinearity(self, part: slice, found: Floats) -> None: ...

def radial_solve(
    centres: Floats,
    targets: Floats,
    ridge: float,
    alphas: Floats,
    left_alphas: Floats,
    errors: Floats,
    stop: Stop,
) -> float: ...
def radial_spread(points: Floats, kept: int, chosen: Ints, stop: Stop) -> None: ...

class Radial:
    def __init__(self, net: Any, y: Floats, x: Floats) -> None: ...
    def paths(self, alphas: Floats, origins: Ints, out: Floats) -> None: ...
    def smooth(self, out: Floats, stop: Stop) -> None: ...
    def forecast(self, fading: Any, origins: Ints, out: Floats, stop: Stop) -> None: ...

class RadialStepper(Stepper):
    def __init__(self, radial: Radial, lags: Any, values: Floats, levels: Floats) -> None: ...

def cross_skills(
    rows: Ints, neighbours: Ints, distances: Floats, tiles: Floats, skills: Floats, stop: Stop
) -> None: ...
def cross_estimates(
    points: Floats,
    values: Floats,
    times: Ints,
    members: NDArray[Any],
    libraries: int,
    k: int,
    exclude: int,
    queries: Ints,
    estimates: Floats,
    stop: Stop,
) -> None: ...

class TransformTable:
    def __init__(
        self, forms: Ints, centres: Floats, units: Floats, highs: Floats, series: Ints, size: int
    ) -> None: ...
    def forward(self, y: Floats, out: Floats) -> None: ...
    def shift(self, y: Floats, effects: Floats, sign: float, out: Floats) -> None: ...
    def quantiles(self, deviations: Floats, centres: Floats, out: Floats) -> None: ...

class RegressionPanel:
    def __init__(
        self, rows: Any, models: Any, group_starts: Ints, coefficient_starts: Ints
    ) -> None: ...
    def fit(
        self, part: slice, groups: Floats, starts: Ints, ends: Ints, knots: Floats, stop: Stop
    ) -> None: ...
    def effects(
        self, part: slice, from_rows: Ints, parts: int, out: Floats, stop: Stop
    ) -> None: ...
    def forecast(
        self,
        part: slice,
        origins: Ints,
        starts: Ints,
        parts: int,
        centres: Floats,
        spreads: Floats,
        stop: Stop,
    ) -> None: ...

def prophet_waves(days: Floats, period: float, out: Floats) -> None: ...
def prophet_mode(
    growth: int,
    t: Floats,
    y: Floats,
    capacity: Floats,
    features: Floats,
    prior_scales: Floats,
    is_multiplicative: NDArray[Any],
    knots: Floats,
    change_scale: float,
    coefficients: Floats,
    stop: Stop,
) -> tuple[float, float]: ...
def prophet_bands(
    growth: int,
    ahead: Floats,
    line: Floats,
    capacity: Floats,
    gain: Floats,
    change_rate: float,
    change_size: float,
    sigma: float,
    score: float,
    quantiles: Floats,
    scores: Floats,
    first_octave: float,
    rows_per_octave: float,
    out: Floats,
) -> None: ...
def anomalies_judge(
    values: Floats,
    columns: Floats,
    slots: Ints,
    stretches: Ints,
    limit: float,
    aside_limit: float,
    verdicts: Floats,
    stop: Stop,
) -> None: ...
def renewal_rows(
    values: Floats,
    offsets: Ints,
    first_row: int,
    first_fits: Ints,
    seasons: Ints,
    series: Ints,
    rows: Ints,
    fit_rows: Ints,
) -> None: ...
