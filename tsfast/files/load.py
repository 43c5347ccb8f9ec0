"""Opens a saved model. Only the classes listed here can be built from a file."""

import os
from typing import Any

from tsfast import _recipes, archive
from tsfast.auto import Auto
from tsfast.models import candidates, turn_conditional, turn_paper
from tsfast.models.analog import Analog
from tsfast.models.analog_search import Settings
from tsfast.models.ar import AR
from tsfast.models.base import Model
from tsfast.models.bayesian import BayesianDLS
from tsfast.models.contest import Contest
from tsfast.models.direction import Direction
from tsfast.models.holt_winters import HoltWinters
from tsfast.models.hybrid import Hybrid
from tsfast.models.naive import Naive
from tsfast.models.net import NeuralNet
from tsfast.models.scale import ColumnScales, Scale
from tsfast.models.smoothing import Smoothing
from tsfast.models.state import Stateful, decode
from tsfast.models.turns import TurnForecaster
from tsfast.series.calendar import Calendar, Clock
from tsfast.series.offsets import Offset
from tsfast.series.series import Series
from tsfast.turns import Turns

MODELS: tuple[type[Model], ...] = (
    Auto,
    Analog,
    NeuralNet,
    Hybrid,
    Direction,
    BayesianDLS,
    HoltWinters,
    AR,
    Naive,
)
_PARTS = (
    TurnForecaster, Smoothing, candidates.FixedAnalog, candidates.RootDLS, Contest, Settings,
    Scale, ColumnScales, Series, Calendar, Clock, Offset, Turns,
    turn_conditional.Conditional, turn_paper.Shortcut, turn_paper.Iterated,
    _recipes.Data, _recipes.Lags, _recipes.AnalogRecipe, _recipes.Training, _recipes.NetRecipe,
    _recipes.Terms, _recipes.Factors, _recipes.LinearFit,
)  # fmt: skip


def load(path: str | os.PathLike[str]) -> Any:
    """The model that `save` wrote, which forecasts and updates exactly as it did.

    The file holds only arrays and JSON, so opening one runs no code from it. A damaged, foreign or
    newer file is a ValueError.
    """
    content, arrays = archive.read(os.fspath(path))
    try:
        model = decode(content, arrays, {kind.__name__: kind for kind in (*MODELS, *_PARTS)})
        if not isinstance(model, Stateful) or not isinstance(vars(model)["_series"], Series):
            raise TypeError("it holds no fitted model")
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged ({error!r:.200}); fit and save again") from None
    return model
