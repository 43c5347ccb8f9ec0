"""Which rows of `x` make up each of the caller's columns, and the values that count as usual."""

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.panel import Panel, indicator_name


def rows_by_column(data: Panel) -> dict[str, list[int]]:
    """Return the rows of `data.x` that hold each column. A category has one for each indicator."""
    names = data.x_names or [str(row) for row in range(len(data.x))]
    row_of_name = {name: row for row, name in enumerate(names)}
    categories = {}
    for column, labels in (data.categories or {}).items():
        indicators = [indicator_name(column, label) for label in labels]
        categories[column] = [row_of_name.pop(name) for name in indicators if name in row_of_name]
    return {name: [row] for name, row in row_of_name.items()} | categories


def training_places(data: Panel, trained_from: Ints, trained_to: Ints) -> Ints:
    """Return the positions of the training values, or all of a series that has let those go."""
    series = np.arange(data.count).repeat(data.lengths)
    rows = np.arange(len(data.y)) - data.offsets[series] + data.first_row
    is_seen = ~np.isnan(data.y)
    is_training = is_seen & (rows >= trained_from[series]) & (rows < trained_to[series])
    has_none: Flags = data.counted(is_training) == 0
    return np.flatnonzero(is_training | (is_seen & has_none[series]))


def reference_values(data: Panel, column: str, rows: list[int], training: Ints) -> Floats:
    """Return the values from which a column's effect is counted, of shape (len(rows), series).

    They are its median at the `training` positions, 0 for a flag, or the commonest category.
    """
    x = data.x[np.array(rows)[:, None], training]
    is_known = ~np.isnan(x[0])
    series = data.series_of(training[is_known] + 1)
    if column in (data.categories or {}):
        return _commonest_category(x[:, is_known], series, data.count)
    values = x[0, is_known]
    is_flag = np.bincount(series, (values != 0) & (values != 1), data.count) == 0
    if is_flag.all():
        return np.zeros((1, data.count))
    return np.where(is_flag, 0, _medians(values, series, data.count))[None]


def _commonest_category(indicators: Floats, series: Ints, count: int) -> Floats:
    """Return the indicators of each series' commonest category. The first category has none."""
    tallies = np.array([np.bincount(series, indicator, count) for indicator in indicators])
    first_tallies = np.bincount(series, minlength=count) - tallies.sum(axis=0)
    commonest = np.vstack([first_tallies, tallies]).argmax(axis=0)
    return (commonest == np.arange(1, len(indicators) + 1)[:, None]).astype(np.float64)


def _medians(values: Floats, series: Ints, count: int) -> Floats:
    """Return the median of each series' values. That of a series with none means nothing."""
    by_value = np.argsort(values)
    ascending = values[by_value[np.argsort(series[by_value], kind="stable")]]
    counts = np.bincount(series, minlength=count)
    firsts = np.cumsum(counts) - counts
    lower = ascending.take(firsts + (counts - 1) // 2, mode="clip")
    upper = ascending.take(firsts + counts // 2, mode="clip")
    return lower / 2 + upper / 2
