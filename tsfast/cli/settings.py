"""Turns --model and --set into models."""

import ast
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from tsfast.models.base import Model, with_settings
from tsfast.models.catalog import MODELS

MODEL_NAMES = {kind.__name__.lower(): kind for kind in MODELS}
_WORDS = {"none": None, "true": True, "false": False}


def _value(key: str, text: str) -> Any:
    """Read a setting's text as a model, a list of holidays or a Python literal, or keep it."""
    name = key.rpartition(".")[2]
    if name in ("model", "net", "analog") and text.lower() in MODEL_NAMES:
        return MODEL_NAMES[text.lower()]()
    if name == "holidays" and (text[:1].isdigit() or "," in text) and text[0] not in "[{":
        return text.split(",")
    try:
        value = _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text or "[]")
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
    if name in ("seasons", "lags") and not isinstance(value, list | tuple):
        return [] if value is None else [value]
    return value


def parsed(pairs: Sequence[str]) -> dict[str, Any]:
    """Return the settings that the KEY=VALUE pairs of --set give."""
    for pair in pairs:
        if "=" not in pair:
            raise ValueError(f"--set takes KEY=VALUE, such as dim=4, not {pair!r}")
    return {key: _value(key, text) for key, _, text in (pair.partition("=") for pair in pairs)}


def models(names: Sequence[str], pairs: Sequence[str]) -> dict[str, Model]:
    """Build the named models, and give each setting to those that have it."""
    settings = parsed(pairs)
    chosen = {name: MODEL_NAMES[name]() for name in names}
    # A part is named before its own settings are, as model=analog is before model.k=20.
    for key in sorted(settings, key=lambda key: key.count(".")):
        stem = key.partition(".")[0]
        owners = [name for name in chosen if stem in (field.name for field in fields(chosen[name]))]
        # If none has it, the first model refuses it and lists its own.
        for name in owners or names[:1]:
            chosen[name] = with_settings(chosen[name], {key: settings[key]})
    return chosen
