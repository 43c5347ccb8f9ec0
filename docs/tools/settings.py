"""Writes docs/settings.md from the signatures and docstrings of the public names."""

import inspect
import re
from pathlib import Path
from typing import Any

import tsfast
from tsfast.models.base import Model
from tsfast.models.catalog import MODELS

_ENTRY = re.compile(r"^(\w+(?:, \w+)*):(.*(?:\n {4}.*)*)\n?", re.MULTILINE)
_INTRODUCTION = """\
<!-- Made by `make docs` from the docstrings. Edit those. -->

# Settings

Every model and function, with each setting's default and meaning. The [reference](reference.md) has
the verbs, scores and limits that they share.
"""


def _escaped(text: str) -> str:
    """Markdown would take these for its own marks, except in code."""
    parts = text.split("`")
    parts[::2] = [re.sub(r"([*|\[])", r"\\\1", each).replace("<", "&lt;") for each in parts[::2]]
    return "`".join(parts)


def _cell(meaning: str) -> str:
    """Each choice that has a line of its own keeps it."""
    choices = re.split(r'(?<=[.:])\n {4}(?=")', meaning)
    return "<br>".join(_escaped(" ".join(each.split())) for each in choices)


def section(name: str, public: Any) -> str:
    text, _, example = inspect.getdoc(public).partition(">>>")
    taken = inspect.signature(public).parameters
    entries = [each for each in _ENTRY.finditer(text) if set(each[1].split(", ")) <= set(taken)]
    meanings = {key: _cell(each[2]) for each in entries for key in each[1].split(", ")}
    defaults = {key: each.default for key, each in taken.items() if each.default is not each.empty}
    if unexplained := [key for key in defaults if key not in meanings]:
        raise ValueError(f"the docstring of {name} does not explain {', '.join(unexplained)}")
    for each in entries:
        text = text.replace(each[0], "")
    needed = [
        key
        for key, each in taken.items()
        if key not in {*defaults, "self"} and each.kind != each.VAR_KEYWORD
    ]
    shown = [f"{key}=" if taken[key].kind == taken[key].KEYWORD_ONLY else key for key in needed]
    lines = [f"### {name}", "", f"`{name}({', '.join(shown + ['...'] * bool(defaults))})`", ""]
    lines += [_escaped(re.sub(r"\n{3,}", "\n\n", text).strip()), ""]
    if meanings:
        lines += ["| Setting | Default | Meaning |", "|---|---|---|"]
        for key in (each for each in taken if each in meanings):
            default = f"`{defaults[key]!r}`".replace("'", '"') if key in defaults else "required"
            lines.append(f"| `{key}` | {default} | {meanings[key]} |")
        lines.append("")
    return "\n".join(lines + ["```pycon", f">>>{example}", "```", ""] * bool(example))


def page() -> str:
    public = {name: getattr(tsfast, name) for name in sorted(tsfast.__all__)}
    groups = {
        "Models": {each.__name__: each for each in (*MODELS, tsfast.TurnForecaster)},
        "Verbs": {name: getattr(Model, name) for name in ("fit", "update", "predict")},
        "Functions": {name: each for name, each in public.items() if inspect.isfunction(each)}
        | {"TurnScanner": tsfast.TurnScanner},
    }
    parts = [_INTRODUCTION]
    for title, members in groups.items():
        parts += [f"## {title}\n", *(section(*each) for each in members.items())]
    return "\n".join(parts)


if __name__ == "__main__":
    (Path(__file__).parents[1] / "settings.md").write_text(page(), "utf-8")
