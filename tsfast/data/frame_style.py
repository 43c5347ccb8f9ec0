"""Writes answers as frames of the caller's type, with ids and times of the caller's types too."""

from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Ints
from tsfast.data.calendar import Clock
from tsfast.data.frames import LongTable, is_dask
from tsfast.data.ids import SeriesIds

if TYPE_CHECKING:
    import narwhals as nw

_PANDAS = "pandas"
_POLARS = "polars"
_ARROW = "pyarrow"


def nullable_in_pandas(name: str) -> str:
    """Return the name of the pandas type that holds the values of a type, and nulls too."""
    if name == "bool":
        return "boolean"
    return name if "[" in name else name.replace("uint", "UInt").replace("int", "Int")


@record("id-type")
@dataclass(frozen=True)
class IdType:
    """The type of an id column, by the name that its library gives it, in a form that is saved."""

    name: str
    categories: list[Any] | None = None
    is_ordered: bool = False

    @staticmethod
    def of(column: "nw.Series[Any]") -> "IdType":
        """Describe the type of a column."""
        native = column.to_native()
        if column.implementation.is_pyarrow():
            return IdType(str(native.type))
        dtype = native.dtype
        if column.implementation.is_polars():
            name = dtype.base_type().__name__
            return IdType(name, dtype.categories.to_list() if name == "Enum" else None)
        if dtype.name == "category":
            return IdType(dtype.name, dtype.categories.tolist(), bool(dtype.ordered))
        return IdType(f"string[{dtype.storage}]" if dtype.name == "string" else dtype.name)

    def _categories_with(self, values: list[Any]) -> list[Any]:
        present = (value for value in values if value is not None)
        return list(dict.fromkeys([*(self.categories or ()), *present]))

    def in_pandas(self, values: list[Any]) -> Any:
        """Return a pandas array of this type, or of its nullable form if a value is None."""
        import pandas as pd

        if self.categories is not None:
            return pd.Categorical(values, self._categories_with(values), self.is_ordered)
        name = nullable_in_pandas(self.name) if None in values else self.name
        with suppress(TypeError, ValueError, OverflowError):  # later ids may not fit the type
            return pd.Series(values, dtype=name)
        return pd.Series(values)

    def in_polars(self, values: list[Any]) -> Any:
        """Return a polars series of this type."""
        import polars as pl

        if self.categories is not None:
            return pl.Series(values=values, dtype=pl.Enum(self._categories_with(values)))
        with suppress(TypeError, ValueError, OverflowError):
            return pl.Series(values=values, dtype=getattr(pl, self.name))
        return pl.Series(values=values)

    def in_arrow(self, values: list[Any], series: Ints) -> Any:
        """Return an Arrow array of this type, with the value of each row's series."""
        import pyarrow as pa

        rows = pa.array(values).take(series)
        if self.name.startswith("dictionary"):
            return rows.dictionary_encode()
        with suppress(ValueError):
            return rows.cast(pa.type_for_alias(self.name))
        return rows


def _time_type(column: "nw.Series[Any]") -> str:
    """Return "date", the unit of a datetime, the numpy type of whole numbers, or else ""."""
    import narwhals as nw

    if isinstance(column.dtype, nw.Datetime):
        return column.dtype.time_unit
    if column.dtype.is_integer():
        return str(column[:1].to_numpy().dtype)
    return "date" if column.dtype == nw.Date else ""


@record("frame-style")
@dataclass(frozen=True)
class FrameStyle:
    """All that is needed to answer in the type of the caller's frame."""

    library: str
    is_lazy: bool
    id_types: list[IdType]
    time_type: str
    clock: Clock

    @staticmethod
    def of(data: Any, table: LongTable) -> "FrameStyle":
        """Describe the caller's frame, which `table` has read."""
        import narwhals as nw

        frame = table.frame
        backend = frame.implementation
        library = _POLARS if backend.is_polars() else _ARROW if backend.is_pyarrow() else _PANDAS
        is_lazy = not is_dask(data) and isinstance(nw.from_native(data), nw.LazyFrame)
        return FrameStyle(
            library,
            is_lazy and library == _POLARS,
            [IdType.of(frame.get_column(name)) for name in table.ids.names],
            _time_type(frame.get_column(table.names.time)),
            table.clock,
        )

    def answer(
        self, ids: SeriesIds, series: Ints, times: dict[str, Ints], columns: dict[str, Any]
    ) -> Any:
        """Return a frame of the ids of each row's series, some columns of ticks, and the rest."""
        import narwhals as nw

        parts = {
            name: self._id_column(id_type, values, series)
            for name, id_type, values in zip(ids.names, self.id_types, ids.values, strict=True)
        }
        parts |= {name: self._time_column(ticks) for name, ticks in times.items()}
        parts |= columns
        if self.library == _PANDAS:
            import pandas as pd

            return pd.DataFrame(parts, copy=False)
        frame = nw.from_dict(parts, backend=import_module(self.library))
        return frame.lazy().to_native() if self.is_lazy else frame.to_native()

    def _id_column(self, id_type: IdType, values: list[Any], series: Ints) -> Any:
        if self.library == _POLARS:
            return id_type.in_polars(values).gather(series)
        if self.library == _ARROW:
            return id_type.in_arrow(values, series)
        import pandas as pd

        return pd.Series(id_type.in_pandas(values)).take(series).reset_index(drop=True)

    def _time_column(self, ticks: Ints) -> Any:
        import narwhals as nw

        clock = self.clock
        if clock == Clock():
            narrow = ticks.astype(self.time_type or np.int64)
            return narrow if np.array_equal(narrow, ticks) else ticks
        if self.library == _PANDAS:
            return clock.show(ticks)
        # Polars has no seconds, and goes to dates by way of a finer unit.
        moments = ticks.astype(f"datetime64[{clock.resolution}]")
        if clock.resolution == "s":
            moments = moments.astype("datetime64[ms]")
        times = nw.new_series("", moments, backend=import_module(self.library))
        if clock.zone:
            times = times.dt.replace_time_zone("UTC").dt.convert_time_zone(clock.zone)
        if self.time_type == "date":
            times = times.cast(nw.Date)
        elif self.time_type:
            times = times.cast(nw.Datetime(self.time_type, clock.zone))  # type: ignore[arg-type]
        return times.to_native()
