"""The crossmap command."""

from argparse import Namespace
from inspect import signature
from math import isnan
from typing import TYPE_CHECKING, Any

from tsfast.causality.caveats import DRIFT_NOTICE, REVERSE_NOTICE, SIGNIFICANCE
from tsfast.causality.matrix import cross_map_matrix
from tsfast.causality.pair import CrossMap, cross_map
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, tell
from tsfast.data.notices import holding_notices, notify

if TYPE_CHECKING:
    import pandas as pd


_MOST_NAMED = 12  # series in one message


def _settings(options: Namespace, function: Any) -> dict[str, Any]:
    """Return what --set gives, which must be settings of the function."""
    data_arguments = ("cause", "effect", "table", "executor")
    names = [name for name in signature(function).parameters if name not in data_arguments]
    given = settings.parsed(options.set)
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"--set has no setting {unknown[0]!r} here; it has {', '.join(names)}")
    return given


def _table(options: Namespace) -> "pd.DataFrame":
    """Read a column for each series, whether they lie side by side or one after another."""
    file = inputs.read_file(options, any_column=True)
    ids = list(file.frame["unique_id"].unique())
    if len(ids) > 1:
        return file.frame.pivot(index="ds", columns="unique_id", values="y")[ids]
    parts = file.reading.parts
    places = {column.label: column.number for column in (parts.value, *parts.others)}
    labels = {"y": parts.value.label, **file.reading.sources}
    in_order = sorted(labels, key=lambda name: places[labels[name]])
    named = ", ".join(labels[name] for name in in_order[:_MOST_NAMED])
    tell(f"the series are {named}{' and more' if len(labels) > _MOST_NAMED else ''}")
    return file.frame.set_index("ds")[in_order].rename(columns=labels)


def _verdict(result: CrossMap, notices: list[str]) -> str:
    """Return the words that open the verdict on a pair, given the notices of its test."""
    if isnan(result.p_value):
        return "no test"
    if any(DRIFT_NOTICE in notice for notice in notices):
        return "no valid test"
    is_reversed = any(REVERSE_NOTICE in notice for notice in notices)
    return "evidence" if result.p_value <= SIGNIFICANCE and not is_reversed else "no evidence"


def crossmap(options: Namespace) -> None:
    """Test whether one series drives another, or map all the pairs."""
    if (options.cause is None) != (options.effect is None):
        raise ValueError("give both --cause and --effect, or neither for all the pairs")
    given = _settings(options, cross_map_matrix if options.cause is None else cross_map)
    table = _table(options).rename(columns=str)
    if options.cause is None:
        matrix = cross_map_matrix(table, **given)
        tell("a row for each cause, a column for each effect; --cause and --effect test one pair")
        rows = matrix.to_frame().reset_index(allow_duplicates=True)
        return deliver(rows, options.output, options.plot, matrix.plot)
    for name in (options.cause, options.effect):
        if name not in table:
            named = ", ".join(table.columns[:_MOST_NAMED])
            raise ValueError(f"there is no series {name!r}, only {named}")
    notices: list[str] = []
    with holding_notices(notices):
        result = cross_map(cause=table[options.cause], effect=table[options.effect], **given)
    claim = f"{options.cause} drives {options.effect}"
    tell(
        f"{_verdict(result, notices)} that {claim}: skill {result.skill:.3f}, "
        f"p = {result.p_value:.3g}, lag {result.lag}, dim {result.dim}"
    )
    for notice in notices:
        notify(notice)
    rows = result.to_frame().assign(p_value=result.p_value, lag=result.lag, dim=result.dim)
    return deliver(
        rows, options.output, options.plot, lambda: result.plot(title=f"Whether {claim}")
    )
