"""Holds a public model as explicit state: its settings and, once fitted, one immutable record."""

import copy
import os
import threading
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, Generic, Self, TypeVar, overload

from tsfast._records import fields_of
from tsfast.storage import archive, state
from tsfast.storage.upgrade import upgraded

F = TypeVar("F")
T = TypeVar("T")
S = TypeVar("S", bound="Saved[Any]")

_SWAPPING = threading.Lock()


class Saved(Generic[F]):
    """The base of a dataclass of settings that can be fitted and saved.

    Files, pickles and copies all go through `__getstate__`.
    """

    _fitted: F | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        state.register_model(cls)

    def __getstate__(self) -> dict[str, Any]:
        return {"format": archive.VERSION, "settings": fields_of(self), "fitted": self._fitted}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if "format" not in saved:  # format 1 held the model's attributes as they were
            settings = fields(self)  # type: ignore[arg-type]
            vars(self).update(
                {setting.name: saved.get(setting.name, setting.default) for setting in settings}
            )
            self._fitted = upgraded(self, saved)
            return
        archive.refuse_newer("this pickle", saved["format"])
        vars(self).update(saved["settings"])
        self._fitted = saved["fitted"]

    def _swap(self, change: Callable[[F], F]) -> Self:
        """Replace the fitted record by `change` of it, without losing another thread's change."""
        while True:  # again, if another thread has changed it meanwhile
            old = fitted_of(self)
            new = change(old)
            with _SWAPPING:
                if self._fitted is old:
                    self._fitted = new
                    return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model, with its data, to one file that `tsfast.load` opens.

        Parameters
        ----------
        path : str or path
            The file to write. One that exists is replaced only once the new one is whole.

        Examples
        --------
        >>> import pathlib, tempfile, tsfast
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "sales.tsfast")
        ...     tsfast.Naive().fit([3, 5, 4]).save(path)
        ...     tsfast.load(path).predict(1).mean
        array([4.])
        """
        fitted_of(self)
        archive.write(path, *state.encoded(self))


def fitted_of(model: Saved[F]) -> F:
    """Return a model's fitted record, or raise ValueError if it has none."""
    if (fitted := model.__getstate__()["fitted"]) is None:
        raise ValueError(f"this {type(model).__name__} is not fitted; call fit(y) first")
    return fitted


def with_fit(model: S, fitted: Any) -> S:
    """Return a new model of the same settings, which holds this fitted record."""
    other: S = replace(model)  # type: ignore[type-var]
    other.__setstate__(other.__getstate__() | {"fitted": fitted})
    return other


def for_attribute(model: Saved[F]) -> F:
    """Return a model's fitted record, or raise AttributeError if it has none.

    So `hasattr(model, "dim_")` tells whether a model is fitted.
    """
    try:
        return fitted_of(model)
    except ValueError as error:
        raise AttributeError(str(error)) from None


class Learned(Generic[T]):
    """An attribute such as `dim_`: a copy of what the fit has chosen under that name."""

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name.removesuffix("_")

    @overload
    def __get__(self, model: None, _: type) -> Self: ...
    @overload
    def __get__(self, model: Saved[Any], _: type) -> T: ...
    def __get__(self, model: Saved[Any] | None, _: type) -> Self | T:
        return self if model is None else copy.deepcopy(for_attribute(model).chosen()[self.name])


def learned(model: Saved[Any]) -> dict[str, Any]:
    """Return the values of all of a model's `Learned` attributes, by name."""
    attributes = (attribute for cls in type(model).__mro__ for attribute in vars(cls).values())
    return {
        attribute.name: attribute.__get__(model, type(model))
        for attribute in attributes
        if isinstance(attribute, Learned)
    }
