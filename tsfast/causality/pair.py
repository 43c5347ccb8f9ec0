"""Convergent cross mapping: a test of whether one series drives another.

The method is that of Sugihara and others (2012), with the lags of Ye and others (2015).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast.base import checks as check
from tsfast.base.checks import AUTO, Floats, Ints, is_auto
from tsfast.causality.caveats import notify_of_drift, notify_of_result
from tsfast.causality.embedding import Embedding, known_before, unit_scaled, varies
from tsfast.causality.shared_seasons import shared_seasons
from tsfast.causality.surrogates import Residuals
from tsfast.data.inputs import as_series
from tsfast.data.panel import Panel
from tsfast.kernels.cross_map import Causes, correlations, random_estimates, standard

if TYPE_CHECKING:
    import pandas as pd

# Longer windows hold more of the effect's past, and so more often find the reverse of a true cause.
_AUTO_DIMS = (2, 3)
_AUTO_SIZE_COUNT = 8
_SMALLEST_AUTO_SIZE = 10
_MOST_QUERIES = 4000  # windows at which the curve is measured; more would not change the picture
_BAND_LIBRARIES = 5  # for each size, since the band is only drawn, and decides nothing
_MOST_LISTED = 100_000  # lags or sizes


@dataclass(frozen=True, eq=False)
class CrossMap:
    """The result of `cross_map`.

    Attributes
    ----------
    skill : float
        The correlation of the cause with its estimate, at the best `lag` and `dim`.
    p_value : float
        The share of surrogate causes, with the cause itself, whose best skill is as high: with
        their trend and seasons or without, whichever gives more. It is NaN with no surrogates.
    lag, dim : int
        The settings that gave the best skill. A lag below 0 points from the effect to the cause.
    sizes : array of int
        The numbers of windows in the random libraries.
    curve : array of float
        The mean skill over the libraries of each size.
    """

    skill: float
    p_value: float
    lag: int
    dim: int
    sizes: Ints
    curve: Floats
    _band: Floats = field(repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each size: the skill, and the 5% and 95% points of the surrogates'."""
        import pandas as pd

        band = {"surrogates-5": self._band[0], "surrogates-95": self._band[1]}
        return pd.DataFrame({"size": self.sizes, "skill": self.curve, **band})

    def plot(self, ax: Any = None, *, title: str = "Cross mapping") -> Any:
        """Draw the curve over the surrogates' band, and return the matplotlib axes."""
        tested = "" if np.isnan(self.p_value) else f", p = {self.p_value:.3g}"
        title = f"{title}: skill {self.skill:.2f}{tested}, lag {self.lag}, dim {self.dim}"
        return plot.convergence(self.sizes, self.curve, self._band, title, ax)


def _whole_numbers(name: str, given: Any, least: int) -> list[int]:
    """Return a setting that is one whole number or several as a list, in order and each once."""
    listed = list(islice(given, _MOST_LISTED + 1)) if np.iterable(given) else [given]
    if not listed:
        raise ValueError(f"{name} is empty; give at least one")
    if len(listed) > _MOST_LISTED:
        raise ValueError(f"{name} may hold at most {_MOST_LISTED:,} numbers")
    return list(dict.fromkeys(check.whole(f"each of {name}", number, least) for number in listed))


def _paired(cause: Any, effect: Any) -> Panel:
    """Match the two by time. Returns the standardised cause as y, and the effect near 1 as x."""
    try:
        pair = as_series(cause, effect)
    except (ValueError, TypeError) as error:
        raise type(error)(f"with cause as y and effect as X, {error}") from None
    if len(pair.x) != 1:
        raise ValueError(
            f"effect must be one series, not {len(pair.x)}; cross_map_matrix takes a table"
        )
    for name, values in (("cause", pair.y), ("effect", pair.x[0])):
        if not varies(values):
            raise ValueError(f"{name} is constant, so it can tell nothing")
    return replace(pair, y=standard(pair.y), x=unit_scaled(pair.x[0])[None])


def _candidates(
    pair: Panel, dims: Sequence[int], delay: int, exclude: int, lags: list[int]
) -> list[tuple[Embedding, int]]:
    """Return the effect's windows at each dim and lag. Only the first dim must have enough."""
    check.require_memory(len(dims) * len(lags) * len(pair.y), f"trying {len(lags):,} lags")
    candidates = []
    for dim in dims:
        for lag in lags:
            embedding = Embedding.of(pair.x[0], dim, delay, exclude, known_before(pair.y, lag))
            if embedding.usable:
                check.require_memory(4 * len(embedding.rows) * dim, f"dim={dim:,}")
                candidates.append((embedding, lag))
            elif dim == dims[0]:
                raise ValueError(
                    f"dim={dim}, delay={delay}, lag {lag} and exclude={exclude} need "
                    f"{embedding.needed} windows without a gap, but there are {len(embedding.rows)}"
                )
    return candidates


def _best_candidate(
    candidates: list[tuple[Embedding, int]], causes: Causes
) -> tuple[Embedding, int, float]:
    """Return the windows and the lag that best estimate the first cause, and its p-value.

    The other causes are surrogates, each of which also gets its own best candidate.
    """
    skills = np.array([embedding.skills(causes, lag) for embedding, lag in candidates])
    # Rounding keeps the last bits, which differ between instruction sets, from breaking a tie.
    embedding, lag = candidates[int(skills[:, 0].round(9).argmax())]
    best_skills = skills.max(axis=0)
    p_value = np.mean(best_skills >= best_skills[0] - 1e-9) if causes.count > 1 else np.nan
    return embedding, lag, float(p_value)


def _library_sizes(asked: Any, embedding: Embedding) -> Ints:
    """Return the ascending sizes that the setting `sizes` stands for."""
    most = len(embedding.rows)
    least = embedding.dim + 2
    if is_auto(asked):
        smallest = min(max(least, _SMALLEST_AUTO_SIZE), most)
        return np.unique(np.geomspace(smallest, most, _AUTO_SIZE_COUNT).round()).astype(np.int64)
    sizes = np.sort(_whole_numbers("sizes", asked, least)).astype(np.int64)
    if sizes[-1] > most:
        raise ValueError(f"sizes reaches {sizes[-1]:,}, but there are only {most:,} windows")
    return sizes


@dataclass(frozen=True)
class _Convergence:
    """How the skill grows with the size of the library, at one `embedding` and `lag`."""

    embedding: Embedding
    lag: int
    sizes: Ints
    draws: np.random.Generator

    @property
    def queries(self) -> Ints:
        """The numbers of the windows at which the skill is measured, spread evenly."""
        count = len(self.embedding.rows)
        return np.arange(0, count, math.ceil(count / _MOST_QUERIES))

    def curve(self, cause: Floats, samples: int) -> Floats:
        """Return the cause's mean skill over `samples` random libraries of each size."""
        what = f"samples={samples:,} for each of {len(self.sizes):,} sizes"
        check.require_memory(4 * samples * len(self.sizes), what)
        embedding = self.embedding
        targets = cause[embedding.rows - self.lag]
        batches = random_estimates(
            embedding.points(),
            embedding.rows,
            targets,
            self.sizes.repeat(samples),
            self.draws,
            k=embedding.dim + 1,
            exclude=embedding.exclude,
            queries=self.queries,
        )
        skills = np.concatenate([correlations(batch, targets[self.queries]) for batch in batches])
        return skills.reshape(-1, samples).mean(axis=1)

    def band(self, causes: Causes) -> Floats:
        """Return the 5% and 95% points of the skill of all causes but the first, by size."""
        if causes.count == 1:
            return np.full((2, len(self.sizes)), np.nan)
        rows = self.embedding.rows

        def surrogate_skills(size: int) -> Floats:
            library = np.sort(self.draws.choice(rows, size, replace=False))
            return self.embedding.skills(causes, self.lag, library, rows[self.queries])[1:]

        means = [
            np.mean([surrogate_skills(size) for _ in range(_BAND_LIBRARIES)], axis=0)
            for size in self.sizes
        ]
        return np.quantile(means, [0.05, 0.95], axis=1)


def cross_map(
    *,
    cause: Any,
    effect: Any,
    dim: int | str = AUTO,
    delay: int = 1,
    lags: Sequence[int] = (0,),
    sizes: Sequence[int] | str = AUTO,
    samples: int = 50,
    exclude: int = 0,
    season: Any = AUTO,
    surrogates: int = 199,
    seed: int = 0,
) -> CrossMap:
    """Test whether `cause` drives `effect`, by estimating the cause from windows of the effect.

    The test cannot tell a cause from synchrony, nor from a hidden driver of both. A notice says if
    a series wanders like a random walk, if they are too short, or if the effect moves first.

    Parameters
    ----------
    cause, effect : series
        Dated series are matched by time. NaN is a gap.
    dim, delay : int
        A window holds `dim` values, `delay` apart. "auto" takes the better `dim` of 2 and 3.
    lags : sequence of int
        The lags to try. At lag 3 the cause is taken three steps before the effect.
    sizes : sequence of int
        The library sizes of the curve. "auto" takes eight, up to all the windows.
    samples : int
        The number of random libraries of each size.
    exclude : int
        Windows at most so many steps apart are not each other's neighbours.
    season : float, sequence of float or None
        The lengths of the seasons that the test allows for. "auto" takes the calendar's, and any
        that either series shows in its mean or its spread.
    surrogates : int
        How many the p-value rests on. It allows for the choice of `dim` and lag. 0 makes no test.
    seed : int
        The seed of the libraries and the surrogates.

    Returns
    -------
    CrossMap
        The `skill`, its `p_value`, and the `curve` of skill by library size.

    Examples
    --------
    >>> import numpy as np, tsfast
    >>> rain = np.random.default_rng(0).random(300)
    >>> result = tsfast.cross_map(cause=rain, effect=np.roll(rain, 3) ** 2, dim=1, lags=range(5))
    >>> result.lag, result.p_value
    (3, 0.005)
    """
    dims = _AUTO_DIMS if is_auto(dim) else (check.whole("dim", dim),)
    delay = check.whole("delay", delay)
    exclude = check.whole("exclude", exclude, 0)
    samples = check.whole("samples", samples)
    surrogates = check.whole("surrogates", surrogates, 0)
    lags = _whole_numbers("lags", lags, -check.LARGEST_SIZE)
    draws = np.random.default_rng(check.whole("seed", seed, 0, 2**64 - 1))
    pair = _paired(cause, effect)
    candidates = _candidates(pair, dims, delay, exclude, lags)
    seasons = shared_seasons(season, pair)
    residuals = Residuals.of(pair.y, seasons)

    tested = residuals.values[None]
    if surrogates:
        needed = surrogates * (10 * len(pair.y) + len(candidates))
        check.require_memory(needed, f"surrogates={surrogates:,}")
        notify_of_drift(pair, seasons)
        tested = np.vstack([tested, residuals.surrogates(surrogates, draws)])
    # The cause has to pass both without its seasons and with them. With them, the least error in a
    # season looks like skill. Without, what is left of a periodic series is mostly its driver's
    # trace, so that the reverse of a true cause would pass.
    embedding, lag, p_value = _best_candidate(candidates, Causes.of(tested))
    causes = Causes.of(residuals.restored(tested))
    p_value = max(p_value, _best_candidate(candidates, causes)[2])

    skill = float(embedding.skills(Causes.of(pair.y[None]), lag)[0])
    convergence = _Convergence(embedding, lag, _library_sizes(sizes, embedding), draws)
    curve = convergence.curve(pair.y, samples)
    band = convergence.band(causes)
    tested_cause = np.where(np.isnan(pair.y), np.nan, residuals.values)
    notify_of_result(p_value, lag, embedding, tested_cause, surrogates)
    return CrossMap(skill, p_value, lag, embedding.dim, convergence.sizes, curve, band)
