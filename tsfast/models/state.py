"""A model's state as JSON and named arrays, and back."""

import os
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from tsfast import archive


class Stateful:
    """Everything in `__dict__` is saved, but for `_cache`, which only spares repeated work."""

    _cache: dict[Any, Any]

    def _require_fit(self) -> None:
        if not hasattr(self, "_cache"):
            raise ValueError(f"this {type(self).__name__} is not fitted; call fit(y) first")

    def _save(self, path: str | os.PathLike[str]) -> None:
        self._require_fit()
        arrays: dict[str, Any] = {}
        archive.write(path, _encode(self, arrays), arrays)


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        # Parts of a model often hold the very same array.
        name = next((name for name, seen in arrays.items() if seen is value), str(len(arrays)))
        arrays[name] = value
        return {"array": name}
    if isinstance(value, Stateful):
        state = {name: each for name, each in vars(value).items() if name != "_cache"}
        return {"model": type(value).__name__, "state": _encode_all(state, arrays)}
    if is_dataclass(value):
        state = {each.name: getattr(value, each.name) for each in fields(value)}
        return {"record": type(value).__name__, "state": _encode_all(state, arrays)}
    if isinstance(value, dict):
        return {"dict": _encode_all(value, arrays)}
    if isinstance(value, list | tuple):
        return [_encode(each, arrays) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return {"float": repr(value)} if isinstance(value, float) and not np.isfinite(value) else value


def _encode_all(values: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Any]:
    return {name: _encode(each, arrays) for name, each in values.items()}


def decode(value: Any, arrays: dict[str, Any], classes: dict[str, type]) -> Any:
    """Builds nothing but the given classes."""
    if isinstance(value, list):
        return [decode(each, arrays, classes) for each in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "float" in value:
        return float(value["float"])
    given = value["dict" if "dict" in value else "state"]
    state = {name: decode(each, arrays, classes) for name, each in given.items()}
    if "dict" in value:
        return state
    if "record" in value:
        return classes[value["record"]](**state)
    kind = classes[value["model"]]
    model = kind(**{each.name: state.pop(each.name) for each in fields(kind)})
    if state:
        vars(model).update(state, _cache={})
    return model
