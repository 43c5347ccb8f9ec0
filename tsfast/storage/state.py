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
    return cls.__name__ if is_ours(cls) else f"{cls.__module__}.{cls.__qualname__}"


def register_model(cls: type) -> None:
    """Let files hold a class of model."""
    _MODELS[_name_of(cls)] = cls


def _encoded_scalar(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, datetime.date):
        return {"datetime" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    if not isinstance(value, float | int | str | None):
        raise TypeError(f"cannot save {value!r:.60}: it is no number, text, date, array or record")
    return {"float": repr(value)} if isinstance(value, float) and not np.isfinite(value) else value


def encoded(model: Any) -> tuple[Any, dict[str, Any]]:
    """Return a model's content, and the arrays that it names. Equal arrays are kept once."""
    arrays: dict[str, Any] = {}
    names_by_content: dict[Any, str] = {}
    names_by_identity: dict[int, tuple[str, Any]] = {}  # holds each array, so that no id is reused

    def array_name(array: Any) -> str:
        if id(array) not in names_by_identity:
            content = array.dtype, array.shape, array.tobytes()
            name = names_by_content.setdefault(content, str(len(names_by_content)))
            names_by_identity[id(array)] = name, array
            arrays[name] = array
        return names_by_identity[id(array)][0]

    def encode_values(values: dict[str, Any]) -> dict[str, Any]:
        return {name: encode(value) for name, value in values.items()}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return {"array": array_name(value)}
        if isinstance(value, list | tuple):
            return [encode(entry) for entry in value]
        if isinstance(value, dict):
            return {"dict": encode_values(value)}
        if type(value) in KINDS:
            return {"kind": KINDS[type(value)], "state": encode_values(fields_of(value))}
        if _name_of(type(value)) in _MODELS:
            state = value.__getstate__()
            return {
                "model": _name_of(type(value)),
                "settings": encode_values(state["settings"]),
                "fitted": encode(state["fitted"]),
            }
        return _encoded_scalar(value)

    return encode(model), arrays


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


def decoded(content: Any, arrays: dict[str, Any]) -> Any:
    """Return the model that `encoded` described. It builds only classes that are defined."""
    shared_records: dict[str, Any] = {}

    def decode_values(values: dict[str, Any]) -> dict[str, Any]:
        return {name: decode(value) for name, value in values.items()}

    def decode_record(kind: str, values: dict[str, Any]) -> Any:
        if kind not in _SHARED_KINDS:
            return rebuilt(kind, decode_values(values))
        if (key := json.dumps([kind, values])) not in shared_records:
            shared_records[key] = rebuilt(kind, decode_values(values))
        return shared_records[key]

    def decode(value: Any) -> Any:
        match value:
            case list():
                return [decode(entry) for entry in value]
            case {"array": name}:
                return arrays[name]
            case {"dict": values}:
                return decode_values(values)
            case {"kind": kind, "state": values}:
                return decode_record(kind, values)
            case {"model": name, "settings": settings, "fitted": fitted}:
                model = _model_class(name)(**decode_values(settings))
                state = {"format": archive.VERSION, "settings": {}, "fitted": decode(fitted)}
                model.__setstate__(state)
                return model
            case {"model": name, "state": values} | {"record": name, "state": values}:
                cls = old_names.class_named(name) or _MODELS[name]
                return old_names.restored(cls, decode_values(values))
        return _decoded_scalar(value)

    return decode(content)
