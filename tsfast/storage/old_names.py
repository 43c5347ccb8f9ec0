"""Maps the modules and classes that older files and pickles name to what each is now."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from tsfast.data.panel import Panel
from tsfast.storage.upgrade import upgraded_fit

# For each former module, the present place of each of its classes. All are under `tsfast`.
_MOVED: dict[str, dict[str, str]] = {
    "_checks": {name: f"base.checks.{name}" for name in ("Notice", "TooLarge")},
    "_turn_rule": {name: f"base.turn_rule.{name}" for name in ("Turns", "Rule")},
    "_recipes": {
        "Data": "storage.old_names.Series",
        "AnalogRecipe": "base.specs.AnalogSpec",
        "NetRecipe": "base.specs.NetSpec",
        **{
            name: f"base.specs.{name}"
            for name in ("Lags", "Training", "Terms", "Factors", "LinearFit")
        },
    },
    "auto": {"Auto": "models.auto.model.Auto"},
    "evaluation.turn_profile": {"TurnProfile": "turns.profile.TurnProfile"},
    "evaluation.turns": {"TurnBacktest": "turns.backtest.TurnBacktest"},
    "models.analog_search": {"Settings": "methods.analog.search.AnalogChoices"},
    "models.candidates": {name: f"storage.old_names.{name}" for name in ("FixedAnalog", "RootDLS")},
    "models.contest": {"Contest": "storage.old_names.Contest"},
    "models.posterior": {
        name: f"methods.linear.posterior.{name}" for name in ("Marginal", "Posterior")
    },
    "models.scale": {name: f"data.scale.{name}" for name in ("Scale", "ColumnScales")},
    "models.smoothing": {"Smoothing": "storage.old_names.Smoothing"},
    "models.turn_bounds": {"Bounded": "turns.bounds.Bounded"},
    "models.turn_conditional": {"Conditional": "turns.conditional.Conditional"},
    "models.turn_legs": {"Points": "turns.legs.Points"},
    "models.turn_paper": {name: f"turns.paper.{name}" for name in ("Shortcut", "Iterated")},
    "models.turn_result": {name: f"turns.result.{name}" for name in ("Bound", "NextTurn")},
    "models.turns": {"TurnForecaster": "turns.forecaster.TurnForecaster"},
    "series": {},
    "series.calendar": {name: f"data.calendar.{name}" for name in ("Clock", "Calendar")},
    "series.inputs": {"Series": "storage.old_names.Series"},
    "turns": {name: f"base.turn_rule.{name}" for name in ("Turns", "Rule")},
}


class Series:
    """A series of format 1, which becomes a `Panel` as it is read."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        vars(self).update({"first_row" if name == "dropped" else name: old[name] for name in old})
        self.__class__ = Panel  # type: ignore[assignment]


class Contest:
    """The names, errors and weights of the members of an `Auto` of format 1."""


class _Member:
    """A private model within an `Auto`, of which only the fit is kept."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        self.fit = upgraded_fit(type(self).__name__, old)


class Smoothing(_Member):
    """The exponential smoothing within an `Auto` of format 1."""


class FixedAnalog(_Member):
    """The analogue forecaster within an `Auto` of format 1."""


class RootDLS(_Member):
    """The Bayesian regression within an `Auto` of format 1."""


def _class_at(place: str) -> type:
    module, _, name = place.rpartition(".")
    return getattr(import_module(f"tsfast.{module}"), name)


def class_named(name: str) -> type | None:
    """Return the class that a name in a format 1 file now stands for, or None."""
    return next((_class_at(places[name]) for places in _MOVED.values() if name in places), None)


def restored(cls: type, old: dict[str, Any]) -> Any:
    """Build an object of a format 1 file just as pickle would."""
    instance: Any = object.__new__(cls)
    getattr(instance, "__setstate__", vars(instance).update)(old)
    return instance


def install() -> None:
    """Let pickle find the old names. Call it once all of the package has been imported."""
    for name, classes in _MOVED.items():
        module = sys.modules.setdefault(f"tsfast.{name}", ModuleType(f"tsfast.{name}"))
        vars(module).update({old: _class_at(place) for old, place in classes.items()})
