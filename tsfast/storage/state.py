"""Turns a model's state into JSON and named arrays, and back."""

import datetime
import json
from importlib import import_module
from typing import Any

import numpy as np

from tsfast._records import KINDS, fields_of, is_ours, rebuilt
from tsfast.storage import archive, old_names

_MODELS: dict[str, type] = {}
# `import tsfast` leaves this model's module until it is needed.
_LATE_MODULES = {"FittedPanel": "tsfast.panels.fitted_panel"}
# A fit holds these in several places. Each is read as one object again, to share what it caches.
_SHARED_KINDS = {"regression", "regression-effects", "closures", "screening", "quantile-net"}


class UnknownClass(ValueError):
    """A file holds a model whose class has not been imported."""


def _name_of(cls: type) -> str:
    """Return the name under which files hold a class. Another package's has its module too."""
    return cls.__name__ if is_ours(cls) else f"{cls.__module__}.{cls.__qualname__}"


def register_model(cls: type) -> None:
    """Let files hold a class of model."""
    _MODELS[_name_of(cls)] = cls


def _encoded_scalar(value: Any) -> Any:
    """Return a value as JSON holds it. Dates, NaN and infinities are tagged text."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, datetime.date):
        return {"datetime" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    if not isinstance(value, float | int | str | None):
        raise TypeError(f"cannot save {value!r:.60}: it is no number, text, date, array or record")
    return {"float": repr(value)} if isinstance(value, float) and not np.isfinite(value) else value


class _Encoder:
    """Turns values into JSON, and gathers their `arrays`. Equal arrays are kept once."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self._names_by_content: dict[Any, str] = {}
        # This holds each array too, so that no id is reused.
        self._names_by_identity: dict[int, tuple[str, Any]] = {}

    def _array_name(self, array: Any) -> str:
        if id(array) not in self._names_by_identity:
            content = (array.dtype, array.shape, array.tobytes())
            name = self._names_by_content.setdefault(content, str(len(self._names_by_content)))
            self._names_by_identity[id(array)] = (name, array)
            self.arrays[name] = array
        return self._names_by_identity[id(array)][0]

    def _encode_values(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value) for name, value in values.items()}

    def encode(self, value: Any) -> Any:
        """Return a value as JSON holds it, with a name in place of each array."""
        if isinstance(value, np.ndarray):
            return {"array": self._array_name(value)}
        if isinstance(value, list | tuple):
            return [self.encode(entry) for entry in value]
        if isinstance(value, dict):
            return {"dict": self._encode_values(value)}
        if type(value) in KINDS:
            return {"kind": KINDS[type(value)], "state": self._encode_values(fields_of(value))}
        if _name_of(type(value)) in _MODELS:
            state = value.__getstate__()
            return {
                "model": _name_of(type(value)),
                "settings": self._encode_values(state["settings"]),
                "fitted": self.encode(state["fitted"]),
            }
        return _encoded_scalar(value)


def encoded(model: Any) -> tuple[Any, dict[str, Any]]:
    """Return a model's content as JSON holds it, and the arrays that the content names."""
    encoder = _Encoder()
    return encoder.encode(model), encoder.arrays


def _model_class(name: str) -> type:
    if name in _LATE_MODULES:
        import_module(_LATE_MODULES[name])
    if name not in _MODELS:
        raise UnknownClass(f"holds a {name!r:.80}, which is not defined here; import it first")
    return _MODELS[name]


def _decoded_scalar(value: Any) -> Any:
    match value:
        case {"float": text}:
            return float(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"datetime": text}:
            return datetime.datetime.fromisoformat(text)
        case dict():
            raise LookupError(list(value))
    return value


class _Decoder:
    """Rebuilds the values that `_Encoder` described, from their JSON and their arrays."""

    def __init__(self, arrays: dict[str, Any]) -> None:
        self._arrays = arrays
        self._shared_records: dict[str, Any] = {}

    def _decode_values(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: self.decode(value) for name, value in values.items()}

    def _decode_record(self, kind: str, values: dict[str, Any]) -> Any:
        if kind not in _SHARED_KINDS:
            return rebuilt(kind, self._decode_values(values))
        key = json.dumps([kind, values])
        if key not in self._shared_records:
            self._shared_records[key] = rebuilt(kind, self._decode_values(values))
        return self._shared_records[key]

    def decode(self, value: Any) -> Any:
        """Return the value that some JSON describes."""
        match value:
            case list():
                return [self.decode(entry) for entry in value]
            case {"array": name}:
                return self._arrays[name]
            case {"dict": values}:
                return self._decode_values(values)
            case {"kind": kind, "state": values}:
                return self._decode_record(kind, values)
            case {"model": name, "settings": settings, "fitted": fitted}:
                model = _model_class(name)(**self._decode_values(settings))
                state = {"format": archive.VERSION, "settings": {}, "fitted": self.decode(fitted)}
                model.__setstate__(state)
                return model
            case {"model": name, "state": values} | {"record": name, "state": values}:  # format 1
                cls = old_names.class_named(name) or _MODELS[name]
                return old_names.restored(cls, self._decode_values(values))
        return _decoded_scalar(value)


def decoded(content: Any, arrays: dict[str, Any]) -> Any:
    """Return the model that `encoded` described. It builds only classes that are defined."""
    return _Decoder(arrays).decode(content)
