"""The crossmap command."""

from argparse import Namespace
from inspect import signature
from math import isnan
from typing import TYPE_CHECKING, Any

from tsfast.causality.matrix import cross_map_matrix
from tsfast.causality.pair import cross_map
from tsfast.cli import inputs, settings
from tsfast.cli.output import deliver, tell

if TYPE_CHECKING:
    import pandas as pd


def _settings(options: Namespace, function: Any) -> dict[str, Any]:
    names = [
        each
        for each in signature(function).parameters
        if each not in ("cause", "effect", "table", "executor")
    ]
    given = settings.parsed(options.set)
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"--set has no setting {unknown[0]!r} here; it has {', '.join(names)}")
    return given


def _table(options: Namespace) -> "pd.DataFrame":
    """A column for each series, whether the file holds them side by side or one after another."""
    file = inputs.read_file(options, any_column=True)
    frame, names = file.frame, list(file.frame["unique_id"].unique())
    if len(names) == 1:
        parts, sources = file.reading.parts, file.reading.sources
        places = {each.label: each.number for each in (parts.value, *parts.others)}
        labels = {"y": parts.value.label, **sources}
        in_order = sorted(labels, key=lambda name: places[labels[name]])
        tell(
            f"the series are {', '.join(labels[name] for name in in_order[:12])}"
            + " and more" * (len(labels) > 12)
        )
        return frame.set_index("ds")[in_order].rename(columns=labels)
    return frame.pivot(index="ds", columns="unique_id", values="y")[names]


def crossmap(options: Namespace) -> None:
    """test whether one series drives another, or map all the pairs"""
    if (options.cause is None) != (options.effect is None):
        raise ValueError("give both --cause and --effect, or neither for all the pairs")
    given = _settings(options, cross_map_matrix if options.cause is None else cross_map)
    table = _table(options).rename(columns=str)
    if options.cause is None:
        found = cross_map_matrix(table, **given)
        tell("a row for each cause, a column for each effect; --cause and --effect test one pair")
        rows = found.to_frame().reset_index(allow_duplicates=True)
        return deliver(rows, options.output, options.plot, found.plot)
    for name in (options.cause, options.effect):
        if name not in table:
            raise ValueError(f"there is no series {name!r}, only {', '.join(table.columns[:12])}")
    result = cross_map(cause=table[options.cause], effect=table[options.effect], **given)
    claim = f"{options.cause} drives {options.effect}"
    verdict = "evidence" if result.p_value <= 0.05 else "no evidence"
    verdict = "no test" if isnan(result.p_value) else verdict
    tell(
        f"{verdict} that {claim}: skill {result.skill:.3f}, p = {result.p_value:.3g}, "
        f"lag {result.lag}, dim {result.dim}"
    )
    rows = result.to_frame().assign(p_value=result.p_value, lag=result.lag, dim=result.dim)
    return deliver(
        rows, options.output, options.plot, lambda: result.plot(title=f"Whether {claim}")
    )
