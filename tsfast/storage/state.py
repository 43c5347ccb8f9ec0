"""A model's state as JSON and named arrays, and back."""

from typing import Any

import numpy as np

from tsfast._records import KINDS, fields_of, is_ours, rebuilt
from tsfast.storage import archive, old_names

_MODELS: dict[str, type] = {}


class UnknownClass(ValueError):
    pass


def _name_of(cls: type) -> str:
    return cls.__name__ if is_ours(cls) else f"{cls.__module__}.{cls.__qualname__}"


def register_model(cls: type) -> None:
    _MODELS[_name_of(cls)] = cls


def encoded(model: Any) -> tuple[Any, dict[str, Any]]:
    arrays: dict[str, Any] = {}
    names: dict[int, str] = {}  # parts often hold the very same array

    def each_of(values: dict[str, Any]) -> dict[str, Any]:
        return {name: encode(each) for name, each in values.items()}

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, np.ndarray):
            arrays[name := names.setdefault(id(value), str(len(names)))] = value
            return {"array": name}
        if type(value) in KINDS:
            return {"kind": KINDS[type(value)], "state": each_of(fields_of(value))}
        if _name_of(type(value)) in _MODELS:
            own = value.__getstate__()
            return {
                "model": _name_of(type(value)),
                "settings": each_of(own["settings"]),
                "fitted": encode(own["fitted"]),
            }
        if isinstance(value, dict):
            return {"dict": each_of(value)}
        if isinstance(value, list | tuple):
            return [encode(each) for each in value]
        if not isinstance(value, float | int | str | None):
            raise TypeError(f"cannot save {value!r:.60}: it is no number, text, array or record")
        return (
            {"float": repr(value)} if isinstance(value, float) and not np.isfinite(value) else value
        )

    return encode(model), arrays


def decoded(content: Any, arrays: dict[str, Any]) -> Any:
    """Builds nothing but models and records that are already defined."""

    def each_of(values: dict[str, Any]) -> dict[str, Any]:
        return {name: decode(each) for name, each in values.items()}

    def decode(value: Any) -> Any:
        match value:
            case list():
                return [decode(each) for each in value]
            case {"array": name}:
                return arrays[name]
            case {"float": text}:
                return float(text)
            case {"dict": values}:
                return each_of(values)
            case {"kind": kind, "state": values}:
                return rebuilt(kind, each_of(values))
            case {"model": name, "settings": settings, "fitted": fitted}:
                if name not in _MODELS:
                    raise UnknownClass(
                        f"holds a {name!r:.80}, which is not defined here; import it first"
                    )
                model = _MODELS[name](**each_of(settings))
                model.__setstate__(
                    {"format": archive.VERSION, "settings": {}, "fitted": decode(fitted)}
                )
                return model
            case {"model": name, "state": values} | {"record": name, "state": values}:
                return old_names.restored(
                    old_names.class_named(name) or _MODELS[name], each_of(values)
                )
            case dict():
                raise LookupError(list(value))
        return value

    return decode(content)
