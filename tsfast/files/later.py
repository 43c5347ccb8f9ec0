"""Reads later files, of new rows or of coming columns, in the way that a first one was read."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast.base.checks import quoted
from tsfast.files import roles
from tsfast.files.formats import table_of
from tsfast.files.parts import long_parts, parts_of
from tsfast.files.read import OWN_COLUMNS, Reading, frame_of, numbers_or_flags, numerals_of
from tsfast.files.request import Request
from tsfast.files.source import fetch
from tsfast.files.table import Column, Parts, Table

if TYPE_CHECKING:
    import pandas as pd

_ID = OWN_COLUMNS[0]
# These say what the cells mean. The other settings describe one file's form, which may change.
_LASTING_SETTINGS = ("column", "time", "id", "decimal", "dayfirst", "freq", "na", "agg")
_DAY_AND_MONTH = re.compile(r"\s*(\d\d?)[./-](\d\d?)[./-]\d")


def _dayfirst(time: list[Column] | None) -> bool | None:
    """Return whether a column's dates put the day first, if any of them shows it."""
    for column in time or ():
        if column.times is None:
            for match in filter(None, map(_DAY_AND_MONTH.match, map(str, column.distinct[1]))):
                if (int(match[1]) > 12) != (int(match[2]) > 12):
                    return int(match[1]) > 12
    return None


def _labelled(columns: list[Column], label: str | None) -> list[Column]:
    return [] if label is None else roles.matching(columns, label)[:1]


@dataclass(frozen=True)
class Roles:
    """What a file's columns were taken for.

    settings: those of `read` that hold for later files too.
    ids: the label in the file behind each id column of the frame, or None if it came from a header.
    time: the labels of the columns that gave the times; none if there are no times; and None if
        they ran across the header.
    sources: the label behind each explanatory column. `texts` names those that hold categories.
    """

    settings: dict[str, Any]
    ids: dict[str, str | None]
    time: list[str] | None
    sources: dict[str, str]
    texts: list[str]

    @staticmethod
    def of(reading: Reading, request: Request) -> "Roles":
        """Remember how a file was read."""
        parts = reading.parts
        ids: dict[str, str | None] = {}
        for column in parts.ids:
            name = _ID if len(parts.ids) == 1 else column.label
            while len(parts.ids) > 1 and name in (*OWN_COLUMNS, *reading.sources, *ids):
                name += "_"
            ids[name] = column.label if column.labels is None else None
        time = None if parts.time is None else [column.label for column in parts.time]
        settings = {name: getattr(request, name) for name in _LASTING_SETTINGS}
        if settings["dayfirst"] is None:
            settings["dayfirst"] = _dayfirst(parts.time)
        if time is not None and parts.value.labels is None:
            # One day's rows are too few to show the roles again.
            settings |= {"column": parts.value.label, "time": time or False}
            settings["id"] = list(ids.values()) or (False if parts.merged else None)
        texts = [name for name in reading.sources if reading.frame[name].dtype.kind != "f"]
        has_times = parts.ticks is not None
        return Roles(
            settings, ids or {_ID: None}, time if has_times else [], reading.sources, texts
        )

    def request(self, given: Request) -> Request:
        """Return the settings for a later file, where those that are given come first."""
        lasting = {
            name: value for name, value in self.settings.items() if getattr(given, name) is None
        }
        return replace(given, **lasting)

    def with_id_columns(
        self, frame: "pd.DataFrame", parts: Parts, names: list[str]
    ) -> "pd.DataFrame":
        """Return a frame that `read` gave, with its joined ids split into these columns."""
        if names == [_ID]:
            return frame
        joined, series = roles.series_of(parts.ids, len(parts.value.lines))
        first_rows = np.unique(series, return_index=True)[1]
        columns = {}
        for name, column in zip(names, parts.ids, strict=True):
            codes, cells = column.distinct
            values = roles.tidied(np.array(cells, dtype=object)[codes[first_rows]])
            columns[name] = frame[_ID].map(dict(zip(joined, values, strict=True)))
        return frame.drop(columns=_ID).assign(**columns)

    def _explanatory(self, columns: dict[str, Column], numerals: Any) -> dict[str, Any]:
        return {
            name: roles.tidied(column.cells)
            if name in self.texts
            else numbers_or_flags(column, numerals)
            for name, column in columns.items()
        }

    def read_future(self, path: Any, given: Request) -> "pd.DataFrame":
        """Read the coming values of the explanatory columns.

        The frame has only the id columns that the file has, and `ds` only if that has times.
        """
        request = replace(self.request(given), header=None, sheet=None)
        table = table_of(fetch(path), request)
        if not isinstance(table, Table):
            raise ValueError("a .tsf file holds no explanatory columns")
        wanted = _found(table.columns, self.sources)
        if not wanted:
            labels = ", ".join(map(quoted, self.sources.values()))
            raise ValueError(f"it has none of the explanatory columns {labels}")
        ids = _found(table.columns, self.ids)
        time = [column for label in self.time or () for column in _labelled(table.columns, label)]
        first, *others = wanted.values()
        # Ids and times are sought afresh, as None asks, where the first file's are not there.
        sought_time = [] if self.time == [] else time or None
        parts = long_parts(table, [first], sought_time, list(ids.values()) or None, request)
        parts = replace(parts, others=others)
        columns = self._explanatory(wanted, numerals_of(parts, table, request))
        frame = frame_of(parts, columns, request)[0]
        names = list(ids or self.ids)
        if not parts.ids:
            frame = frame.drop(columns=_ID)
        elif names == [_ID] or len(names) == len(parts.ids):
            frame = self.with_id_columns(frame, parts, names)
        else:
            raise ValueError(f"name its id columns as FILE does: {', '.join(self.ids)}")
        return frame.drop(columns="ds") if parts.ticks is None else frame

    def read_rows(self, path: Any, given: Request) -> Reading:
        """Read more rows of the series, with their id columns and every explanatory one."""
        request = self.request(given)
        table = table_of(fetch(path), request)
        parts = parts_of(table, request) if isinstance(table, Table) else table
        columns = [*parts.others, *(table.columns if isinstance(table, Table) else ())]
        wanted = _found(
            [c for c in columns if len(c.lines) == len(parts.value.lines)], self.sources
        )
        if lacking := [label for name, label in self.sources.items() if name not in wanted]:
            raise ValueError(
                f"there is no column {quoted(lacking[0])}, which the panel was fitted with"
            )
        if list(self.ids) != [_ID] and len(parts.ids) != len(self.ids):
            raise ValueError(f"the panel's ids have {len(self.ids)} columns: {', '.join(self.ids)}")
        parts = replace(parts, others=list(wanted.values()))
        numerals = numerals_of(parts, table, request)
        values = {"y": numbers_or_flags(parts.value, numerals)} | self._explanatory(
            wanted, numerals
        )
        frame, is_given = frame_of(parts, values, request)
        frame = self.with_id_columns(frame, parts, list(self.ids))
        return Reading(frame, is_given, parts, self.sources)


def _found(
    columns: list[Column], labels: "dict[str, str] | dict[str, str | None]"
) -> dict[str, Column]:
    """Return, by name, the columns that have some labels."""
    return {name: column for name, label in labels.items() for column in _labelled(columns, label)}
