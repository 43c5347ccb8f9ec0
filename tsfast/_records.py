"""Registers the classes that can be saved, each under a permanent name: its *kind*.

A file can build no other classes.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

T = TypeVar("T", bound=type)

CLASSES: dict[str, type] = {}
KINDS: dict[type, str] = {}
# For each kind that an earlier format had, what makes today's record from its state.
FORMER_KINDS: dict[str, Callable[..., Any]] = {}


def fields_of(instance: Any) -> dict[str, Any]:
    """Return a dataclass's fields by name, without copying their values."""
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def is_ours(cls: type) -> bool:
    """Return whether tsfast itself defines a class."""
    return cls.__module__.partition(".")[0] == "tsfast"


def rebuilt(kind: str, state: dict[str, Any]) -> Any:
    """Build the record of a kind from its fields. Pickles name this function, so it stays here."""
    if kind in FORMER_KINDS:
        return FORMER_KINDS[kind](**state)
    if kind not in CLASSES:
        raise LookupError(kind)
    return CLASSES[kind](**state)


def _reduced(instance: Any) -> tuple[Any, ...]:
    """Tell pickle how to rebuild a record from its fields alone, which leaves caches behind.

    Another package's class goes by its own name, which imports it.
    """
    cls = type(instance)
    state = fields_of(instance)
    return (rebuilt, (KINDS[cls], state)) if is_ours(cls) else (cls, tuple(state.values()))


def record(kind: str) -> Callable[[T], T]:
    """Return a decorator that lets files and pickles hold a dataclass under this kind.

    The names of its fields are then part of the format too.
    """

    def register(cls: T) -> T:
        if kind in CLASSES and is_ours(CLASSES[kind]) and not is_ours(cls):
            raise TypeError(f"tsfast has a record of the kind {kind!r}; choose another name")
        CLASSES[kind] = cls
        KINDS[cls] = kind
        cls.__reduce__ = _reduced  # type: ignore[method-assign,assignment]
        return cls

    return register
