"""Sorts a table's columns into values, times, ids and the rest, as asked or as they appear."""

from dataclasses import replace

import numpy as np

from tsfast.base.checks import quoted
from tsfast.data.calendar import Clock
from tsfast.data.notices import counted, notify
from tsfast.files import roles, wide
from tsfast.files.headings import run_of_times
from tsfast.files.limits import setting
from tsfast.files.periods import rows_of_one_period
from tsfast.files.request import Choice, Request
from tsfast.files.roles import ALL_CELLS
from tsfast.files.spellings import Kind
from tsfast.files.table import Column, Parts, Table, integers
from tsfast.files.times import (
    find_time,
    notice_unread_times,
    restates_time,
    to_ticks,
    written_periods,
)


def given(table: Table, choice: Choice | None, name: str) -> list[Column] | None:
    """The columns that a setting names: [] if it is switched off, None if they are to be found."""
    if choice is None:
        return None
    if choice is False or (choice == "none" and not roles.matching(table.columns, "none")):
        return []
    return roles.chosen(table.columns, choice, name)


def _without_row_numbers(table: Table, free: list[Column], value_known: bool) -> list[Column]:
    first = table.columns[0]
    spare = value_known or any(column.kind == Kind.NUMBER for column in free[1:])
    if first in free and spare and first.key != "uniqueid":
        unnamed = table.headed and not first.name and integers(first) is not None
        if unnamed or roles.counts_rows(first):
            notify(f"left out {quoted(first.label)}, which only numbers the rows")
            return free[1:]
    return free


def long_parts(
    table: Table,
    values: list[Column] | None,
    time: list[Column] | None,
    ids: list[Column] | None,
    request: Request,
    every_column: bool = False,
    any_column: bool = False,
) -> Parts:
    """For a table whose times run downwards. Several columns of values are a series each."""
    named = [*(values or ()), *(time or ()), *(ids or ())]
    if len(set(named)) < len(named):
        raise ValueError(
            f"{setting('column')}, {setting('time')} and {setting('id')} name the same column"
        )
    free = [column for column in table.columns if column not in named]
    time_is_sought = time is None
    if time is None:
        time = find_time(free, bool(values))
    ticks, clock = to_ticks(time, request.dayfirst) if time else (None, Clock())
    free = _without_row_numbers(table, [c for c in free if c not in time], bool(values))
    if ids is None:
        ids = roles.find_id(free, ticks, bool(values), logged=request.agg is not None)
    free = [column for column in free if column not in ids]
    measured = [column for column in free if not restates_time(column, ticks, clock)]
    if every_column:
        values = [column for column in measured if column.kind in (Kind.NUMBER, Kind.MISSING)]
    if any_column and not values and not ids:
        values = [column for column in measured if column.kind == Kind.NUMBER][:1]
    values = values or [roles.find_value(measured, bool(time))]
    others = [column for column in free if column not in values]
    if not time and time_is_sought:
        notice_unread_times(others)
    if ticks is not None and clock.resolution and (periods := written_periods(time)):
        series = roles.series_of(ids, len(ticks))[1]
        if (kept := rows_of_one_period(periods, series, request.freq)) is not None:
            rows = np.flatnonzero(kept)
            ticks = ticks[rows]
            values, others, ids, time = (
                [column.rows(rows) for column in group] for group in (values, others, ids, time)
            )
    parts = Parts(values[0], others, ids, ticks, clock, quoted(values[0].label), time)
    return parts if len(values) == 1 else wide.a_series_a_column(values, parts)


def _every_column(
    table: Table, time: list[Column] | None, ids: list[Column] | None, request: Request
) -> Parts:
    """With times, a series for each column. Without, one series of every cell."""
    if time is None:
        time = find_time([column for column in table.columns if column not in (ids or ())], True)
    if not time:
        return wide.every_cell(table)
    if (
        len(time) == 1
        and not table.headed
        and (found := wide.twelve_months(table.columns, time[0]))
    ):
        return found
    return long_parts(table, None, time, ids, request, every_column=True)


def _notice_untidy_rows(table: Table, parts: Parts) -> None:
    if table.blank_lines and parts.ticks is None:
        notify(
            f"skipped {counted(len(table.blank_lines), 'blank line')} among the values, the first "
            f"being line {table.blank_lines[0]}; write NA where one stands for a missing value"
        )
    if table.short_lines and parts.time is not None:
        line = table.short_lines[0]
        if table.separator == " " and (parts.others or parts.value.labels is not None):
            raise ValueError(
                f"line {line} lacks a cell, and spaces do not show which; write NA in its place, "
                f"or check {setting('separator')}"
            )
        notify(
            f"the cells absent from {counted(len(table.short_lines), 'short line')} were taken as "
            f"missing; the first is line {line}"
        )


def _refuse_shifted_months(table: Table, parts: Parts) -> None:
    """Between spaces, a short row is safe only where the series ends."""
    inner = [line for line in table.short_lines if line != table.columns[0].lines[-1]]
    by_year = len(set(parts.value.lines.tolist())) > 1 and not parts.ids
    if table.separator == " " and inner and by_year:
        raise ValueError(
            f"line {inner[0]} lacks a cell, and spaces do not show which; write NA in its place"
        )


def parts_of(table: Table, request: Request, any_column: bool = False) -> Parts:
    """With `any_column`, all columns of numbers are wanted alike, so the first gives the values."""
    time, ids = given(table, request.time, "time"), given(table, request.id, "id")
    everything = request.column == ALL_CELLS and not roles.matching(table.columns, ALL_CELLS)
    months = bool(time) and run_of_times([column.name for column in table.columns]) is not None
    unfolds = (everything or request.column is None) and (time is None or months)
    if unfolds and (parts := wide.unfolded(table, ids, request)):
        _refuse_shifted_months(table, parts)
    elif everything:
        parts = _every_column(table, time, ids, request)
    else:
        values = (
            None
            if request.column is None
            else roles.chosen(table.columns, request.column, "column")
        )
        parts = long_parts(table, values, time, ids, request, any_column=any_column)
    _notice_untidy_rows(table, parts)
    return replace(parts, merged=ids == [])
