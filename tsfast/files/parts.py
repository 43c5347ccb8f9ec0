"""Sorts a table's columns into values, times, ids and the rest, as asked or as they appear.

A list of columns for a role is None while they are still to be found, and empty if there are none.
"""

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
from tsfast.files.ticks import restates_time, to_ticks, written_periods
from tsfast.files.times import find_time, notice_unread_times


def _named_by(table: Table, choice: Choice | None, setting_name: str) -> list[Column] | None:
    """Return the columns that a setting names: [] if it is switched off, None if it is unset."""
    if choice is None:
        return None
    if choice is False or (choice == "none" and not roles.matching(table.columns, "none")):
        return []
    return roles.chosen(table.columns, choice, setting_name)


def _without(columns: list[Column], taken: list[Column]) -> list[Column]:
    return [column for column in columns if column not in taken]


def _without_row_numbers(table: Table, free: list[Column], value_known: bool) -> list[Column]:
    """Drop a first column that only numbers the rows, unless it is needed for the values."""
    first = table.columns[0]
    can_be_spared = value_known or any(column.kind == Kind.NUMBER for column in free[1:])
    if first in free and can_be_spared and first.key != "uniqueid":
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
    """Find the roles that are not given, in a table whose times run downwards.

    Several columns of values are a series each. With `every_column`, all the spare columns of
    numbers are values. With `any_column`, the first will do.
    """
    named = [*(values or ()), *(time or ()), *(ids or ())]
    if len(set(named)) < len(named):
        raise ValueError(
            f"{setting('column')}, {setting('time')} and {setting('id')} name the same column"
        )
    free = _without(table.columns, named)
    time_is_sought = time is None
    if time is None:
        time = find_time(free, bool(values))
    ticks, clock = to_ticks(time, request.dayfirst) if time else (None, Clock())
    free = _without_row_numbers(table, _without(free, time), bool(values))
    if ids is None:
        ids = roles.find_id(free, ticks, bool(values), is_log=request.agg is not None)
    free = _without(free, ids)

    measured = [column for column in free if not restates_time(column, ticks, clock)]
    if every_column:
        values = [column for column in measured if column.kind in (Kind.NUMBER, Kind.MISSING)]
    if any_column and not values and not ids:
        values = [column for column in measured if column.kind == Kind.NUMBER][:1]
    values = values or [roles.find_value(measured, bool(time))]
    others = _without(free, values)
    if time_is_sought and not time:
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
    return parts if len(values) == 1 else wide.one_series_per_column(values, parts)


def _every_column(
    table: Table, time: list[Column] | None, ids: list[Column] | None, request: Request
) -> Parts:
    """Make a series of each column if there are times, and else one series of every cell."""
    if time is None:
        time = find_time(_without(table.columns, ids or []), value_known=True)
    if not time:
        return wide.every_cell(table)
    may_be_years = len(time) == 1 and not table.headed
    if may_be_years and (monthly := wide.twelve_months(table.columns, time[0])):
        return monthly
    return long_parts(table, None, time, ids, request, every_column=True)


def _check_untidy_rows(table: Table, parts: Parts) -> None:
    """Give notice of blank and short lines, and refuse short ones whose cells may have shifted."""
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
    """Refuse a short row between spaces, unless it is the last of its series."""
    inner_lines = [line for line in table.short_lines if line != table.columns[0].lines[-1]]
    one_series_in_many_rows = len(set(parts.value.lines.tolist())) > 1 and not parts.ids
    if table.separator == " " and inner_lines and one_series_in_many_rows:
        raise ValueError(
            f"line {inner_lines[0]} lacks a cell, and spaces do not show which; write NA in its "
            "place"
        )


def parts_of(table: Table, request: Request, any_column: bool = False) -> Parts:
    """Return a table's values, times and ids, unfolding it if its times run across.

    With `any_column`, all columns of numbers are wanted alike, so the first gives the values.
    """
    time = _named_by(table, request.time, "time")
    ids = _named_by(table, request.id, "id")
    wants_all = request.column == ALL_CELLS and not roles.matching(table.columns, ALL_CELLS)
    # Beside months across the header, `time` names the year, and the table still unfolds.
    times_across = bool(time) and run_of_times([c.name for c in table.columns]) is not None
    may_unfold = (wants_all or request.column is None) and (time is None or times_across)
    if may_unfold and (parts := wide.unfolded(table, ids, request)):
        _refuse_shifted_months(table, parts)
    elif wants_all:
        parts = _every_column(table, time, ids, request)
    else:
        values = None
        if request.column is not None:
            values = roles.chosen(table.columns, request.column, "column")
        parts = long_parts(table, values, time, ids, request, any_column=any_column)
    _check_untidy_rows(table, parts)
    return replace(parts, merged=ids == [])
