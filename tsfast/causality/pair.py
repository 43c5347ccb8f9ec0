"""Whether one series drives another (Sugihara and others 2012; Ye and others 2015)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast.base import checks as check
from tsfast.base.checks import AUTO, Floats, Ints, is_auto
from tsfast.causality.embedding import Embedding, known_before, unit_scaled, varies
from tsfast.causality.surrogates import surrogates_of
from tsfast.data.inputs import as_series
from tsfast.data.panel import Panel
from tsfast.kernels.cross_map import Causes, correlations, random_estimates, standard
from tsfast.methods.seasons import seasons_of

if TYPE_CHECKING:
    import pandas as pd

# Longer windows hold more of the effect's past, and so more often find the reverse of a true cause.
_AUTO_DIMS = (2, 3)
_SIZES, _MOST_QUERIES = 8, 4000


@dataclass(frozen=True, eq=False)
class CrossMap:
    """What `cross_map` returns. `skill` is the correlation of the cause with its estimate, at the
    best `lag` and `dim`. `curve` is its mean over random libraries of each of `sizes`. `p_value` is
    the share of surrogate causes, with the cause itself, whose best skill is as high."""

    skill: float
    p_value: float
    lag: int
    dim: int
    sizes: Ints
    curve: Floats
    _band: Floats = field(repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each size: the skill, and the 5% and 95% points of the surrogates' there."""
        import pandas as pd

        band = {"surrogates-5": self._band[0], "surrogates-95": self._band[1]}
        return pd.DataFrame({"size": self.sizes, "skill": self.curve, **band})

    def plot(self, ax: Any = None, *, title: str = "Cross mapping") -> Any:
        """Draws the curve over the surrogates' band. Returns the matplotlib axes."""
        tested = "" if np.isnan(self.p_value) else f", p = {self.p_value:.3g}"
        title = f"{title}: skill {self.skill:.2f}{tested}, lag {self.lag}, dim {self.dim}"
        return plot.convergence(self.sizes, self.curve, self._band, title, ax)


def _whole_numbers(name: str, given: Any, least: int) -> list[int]:
    listed = [given] if np.isscalar(given) else list(given)
    if not listed:
        raise ValueError(f"{name} is empty; give at least one")
    return list(dict.fromkeys(check.whole(f"each of {name}", each, least) for each in listed))


def _paired(cause: Any, effect: Any) -> Panel:
    """The effect is its explanatory series, and so is matched by time."""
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
    return pair


def _seasons(season: Any, pair: Panel) -> list[float]:
    if is_auto(season):
        both = {*seasons_of(pair), *seasons_of(Panel(pair.x[0].copy(), pair.x[:0]))}
        if pair.calendar and 2 < (year := pair.calendar.rows_a_year) <= len(pair.y) / 2:
            return sorted({year, *(each for each in both if abs(each / year - 1) > 0.01)})
        return sorted(map(float, both))
    given = [] if season is None else [season] if np.isscalar(season) else season
    found = [float(each) for each in check.periods("season", [each for each in given if each != 1])]
    if found and 2 * max(found) > len(pair.y):
        raise ValueError(
            f"a season of {max(found):g} needs two rounds, but there are {len(pair.y)} values"
        )
    return found


def _sizes(asked: Any, best: Embedding) -> Ints:
    most, least = len(best.rows), best.dim + 2
    if is_auto(asked):
        return np.unique(np.geomspace(min(max(least, 10), most), most, _SIZES).round()).astype(
            np.int64
        )
    sizes = np.sort(_whole_numbers("sizes", asked, least)).astype(np.int64)
    if sizes[-1] > most:
        raise ValueError(f"sizes reaches {sizes[-1]:,}, but there are only {most:,} windows")
    return sizes


def _band(
    best: Embedding,
    lag: int,
    causes: Causes,
    sizes: Ints,
    queries: Ints,
    draws: np.random.Generator,
) -> Floats:
    """Of the surrogates, which follow the cause, each by its mean over a few libraries."""
    if causes.count == 1:
        return np.full((2, len(sizes)), np.nan)

    def skills(size: int) -> Floats:
        library = np.sort(draws.choice(best.rows, size, replace=False))
        return best.skills(causes, lag, library, queries)[1:]

    means = [np.mean([skills(size) for _ in range(5)], axis=0) for size in sizes]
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
    """Asks whether `cause` drives `effect`, by estimating the cause from windows of the effect.

    dim, delay: a window holds `dim` values, `delay` apart. "auto" takes the better of 2 and 3.
    lags: those to try. At lag 3 the cause is taken three steps before the effect.
    sizes, samples: the curve is the mean over so many random libraries of each size.
    exclude: windows at most so many steps apart are not each other's neighbours.
    season: the lengths that the surrogates keep, or None. "auto" takes those of both series.
    surrogates: how many the p-value rests on. It allows for the choice of `dim` and lag.
    seed: of the libraries and the surrogates.

    It cannot tell a cause from synchrony, nor from a hidden driver of both.
    """
    dims = _AUTO_DIMS if is_auto(dim) else (check.whole("dim", dim),)
    delay, exclude = check.whole("delay", delay), check.whole("exclude", exclude, 0)
    samples, count = check.whole("samples", samples), check.whole("surrogates", surrogates, 0)
    draws = np.random.default_rng(check.whole("seed", seed, 0, 2**64 - 1))
    pair = _paired(cause, effect)
    values, driven = standard(pair.y), unit_scaled(pair.x[0])
    tried = [
        (Embedding.of(driven, each, delay, exclude, known_before(values, lag)), lag)
        for each in dims
        for lag in _whole_numbers("lags", lags, -check.LARGEST_SIZE)
    ]
    for first, lag in tried:
        if first.dim == dims[0] and not first.usable:
            raise ValueError(
                f"dim={first.dim}, delay={delay}, lag {lag} and exclude={exclude} need "
                f"{first.needed} windows without a gap, but there are {len(first.rows)}"
            )
    tried, columns = [each for each in tried if each[0].usable], values[None]
    if count:
        check.require_memory(8 * count * len(values), f"{count:,} surrogates")
        slots = (
            pair.calendar.slots(pair.calendar.ticks) if pair.calendar else np.arange(len(values))
        )
        columns = np.vstack(
            [values, surrogates_of(values, slots, _seasons(season, pair), count, draws)]
        )
    causes = Causes.of(columns)
    skills = np.array([embedding.skills(causes, lag) for embedding, lag in tried])
    (best, lag), highest = tried[int(skills[:, 0].round(9).argmax())], skills.max(axis=0)
    p_value = float(np.mean(highest >= highest[0] - 1e-9)) if count else np.nan
    shown = _sizes(sizes, best)
    queries = np.arange(0, len(best.rows), -(-len(best.rows) // _MOST_QUERIES))
    parts = random_estimates(
        best.points(), best.rows, values[best.rows - lag], shown.repeat(samples), draws,
        k=best.dim + 1, exclude=exclude, queries=queries,
    )  # fmt: skip
    curve = np.concatenate([correlations(each, values[best.rows[queries] - lag]) for each in parts])
    band = _band(best, lag, causes, shown, best.rows[queries], draws)
    curve = curve.reshape(-1, samples).mean(axis=1)
    return CrossMap(float(highest[0]), p_value, lag, best.dim, shown, curve, band)
