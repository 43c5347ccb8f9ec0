"""The modules and classes that older files and pickles name, and what each is now."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from tsfast.data.panel import Panel
from tsfast.storage.upgrade import upgraded_fit

_MOVED: dict[str, dict[str, str]] = {
    "_checks": {name: f"base.checks.{name}" for name in ("Notice", "TooLarge")},
    "_turn_rule": {name: f"base.turn_rule.{name}" for name in ("Turns", "Rule")},
    "_recipes": {
        "Data": "storage.old_names.Series",
        "AnalogRecipe": "base.specs.AnalogSpec",
        "NetRecipe": "base.specs.NetSpec",
        **{
            each: f"base.specs.{each}"
            for each in ("Lags", "Training", "Terms", "Factors", "LinearFit")
        },
    },
    "auto": {"Auto": "models.auto.model.Auto"},
    "evaluation.turn_profile": {"TurnProfile": "turns.profile.TurnProfile"},
    "evaluation.turns": {"TurnBacktest": "turns.backtest.TurnBacktest"},
    "models.analog_search": {"Settings": "methods.analog.search.AnalogChoices"},
    "models.candidates": {each: f"storage.old_names.{each}" for each in ("FixedAnalog", "RootDLS")},
    "models.contest": {"Contest": "storage.old_names.Contest"},
    "models.posterior": {
        each: f"methods.linear.posterior.{each}" for each in ("Marginal", "Posterior")
    },
    "models.scale": {each: f"data.scale.{each}" for each in ("Scale", "ColumnScales")},
    "models.smoothing": {"Smoothing": "storage.old_names.Smoothing"},
    "models.turn_bounds": {"Bounded": "turns.bounds.Bounded"},
    "models.turn_conditional": {"Conditional": "turns.conditional.Conditional"},
    "models.turn_legs": {"Points": "turns.legs.Points"},
    "models.turn_paper": {each: f"turns.paper.{each}" for each in ("Shortcut", "Iterated")},
    "models.turn_result": {each: f"turns.result.{each}" for each in ("Bound", "NextTurn")},
    "models.turns": {"TurnForecaster": "turns.forecaster.TurnForecaster"},
    "series": {},
    "series.calendar": {each: f"data.calendar.{each}" for each in ("Clock", "Calendar")},
    "series.inputs": {"Series": "storage.old_names.Series"},
    "turns": {each: f"base.turn_rule.{each}" for each in ("Turns", "Rule")},
}


class Series:
    """Becomes a `Panel` as it is read."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        vars(self).update({"first_row" if name == "dropped" else name: old[name] for name in old})
        self.__class__ = Panel  # type: ignore[assignment]


class Contest:
    pass


class _Member:
    """A private model within an `Auto`, of which only the fit is kept."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        self.fit = upgraded_fit(type(self).__name__, old)


class Smoothing(_Member):
    pass


class FixedAnalog(_Member):
    pass


class RootDLS(_Member):
    pass


def _class_at(place: str) -> type:
    module, _, name = place.rpartition(".")
    return getattr(import_module(f"tsfast.{module}"), name)


def class_named(name: str) -> type | None:
    return next((_class_at(each[name]) for each in _MOVED.values() if name in each), None)


def restored(cls: type, old: dict[str, Any]) -> Any:
    """Builds an object of a format 1 file just as pickle would."""
    instance: Any = object.__new__(cls)
    getattr(instance, "__setstate__", vars(instance).update)(old)
    return instance


def install() -> None:
    """Lets pickle find the old names. It is called once all of the package has been imported."""
    for name, classes in _MOVED.items():
        module = sys.modules.setdefault(f"tsfast.{name}", ModuleType(f"tsfast.{name}"))
        vars(module).update({old: _class_at(place) for old, place in classes.items()})
