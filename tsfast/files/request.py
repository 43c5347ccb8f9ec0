"""Holds and checks the settings of `read`."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from tsfast.base import checks as check
from tsfast.data.resampling import AGGREGATES, offset_named
from tsfast.files.limits import setting

Choice: TypeAlias = str | int | Sequence[str | int]
Codes: TypeAlias = str | float | Sequence[str | float]

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _check_type(name: str, value: Any, kinds: tuple[type, ...], wanted: str) -> None:
    if value is not None and (not isinstance(value, kinds) or isinstance(value, bool)):
        raise TypeError(f"{setting(name)} must be {wanted}, not {value!r}")


@dataclass
class Request:
    """The settings of `read`, which describes them. None leaves one to be detected."""

    column: Choice | None = None
    time: Choice | Literal[False] | None = None
    id: Choice | Literal[False] | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    header: int | None = None
    sheet: str | int | None = None
    freq: str | None = None
    na: Codes | None = None
    agg: str | None = None

    def __post_init__(self) -> None:
        self._check_types()
        self._check_values()

    def _check_types(self) -> None:
        for name in ("encoding", "separator", "freq"):
            _check_type(name, getattr(self, name), (str,), "text")
        _check_type("sheet", self.sheet, (str, int), "a name or a number")
        _check_type("column", self.column, (str, int, list, tuple), "a name, a number or a list")
        for name, choice in (("time", self.time), ("id", self.id)):
            if choice is not False:
                _check_type(name, choice, (str, int, list, tuple), "a column")

    def _check_values(self) -> None:
        if self.separator is not None:
            self.separator = SEPARATOR_NAMES.get(self.separator, self.separator)
            if len(self.separator) != 1 or self.separator in '"\r\n\0':
                raise ValueError(
                    f"{setting('separator')} must be one character, not {self.separator!r}"
                )
        check.one_of(setting("decimal"), self.decimal, (None, ".", ","))
        check.one_of(setting("agg"), self.agg, (None, *AGGREGATES))
        if self.dayfirst is not None:
            self.dayfirst = check.flag(setting("dayfirst"), self.dayfirst)
        if self.header is not None and self.header is not False:
            self.header = check.whole(setting("header"), self.header)
        if self.freq is not None:
            offset_named(self.freq)
        for code in self._codes():
            _check_type("na", code, (str, numbers.Real), "numbers or text")

    def _codes(self) -> list[Any]:
        codes: Any = self.na
        if codes is None:
            return []
        several = isinstance(codes, list | tuple | set) or getattr(codes, "ndim", 0) > 0
        return list(codes) if several else [codes]

    @property
    def missing_codes(self) -> list[str]:
        """The codes of `na`, as text."""
        return [str(code).strip() for code in self._codes()]
