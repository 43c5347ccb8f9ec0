"""Fast forecasting from similar past windows, with a C core and no look-ahead.

The names in `__all__`, and those of `tsfast.datasets`, `tsfast.reference` and `tsfast.compat.*`,
are public. Every other module is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from tsfast import datasets, reference
from tsfast.base.checks import Notice
from tsfast.base.turn_rule import Turns
from tsfast.base.version import __version__
from tsfast.evaluation.backtest import Backtest, backtest
from tsfast.evaluation.tune import tune
from tsfast.kernels.embedding import embed, select_delay, select_dim
from tsfast.kernels.neighbors import neighbors
from tsfast.kernels.parallel import info, threads
from tsfast.kernels.turns import TurnScanner, turning_points
from tsfast.models.analog import Analog
from tsfast.models.ar import AR
from tsfast.models.auto.model import Auto
from tsfast.models.bayesian import BayesianDLS
from tsfast.models.direction import Direction
from tsfast.models.holt_winters import HoltWinters
from tsfast.models.hybrid import Hybrid
from tsfast.models.multiview import Multiview
from tsfast.models.naive import Naive
from tsfast.models.net import NeuralNet
from tsfast.models.radial import RadialNet
from tsfast.models.result import Forecast
from tsfast.storage import former_kinds as _former_kinds  # noqa: F401  (it registers old records)
from tsfast.storage import old_effects as _old_effects  # noqa: F401  (likewise)
from tsfast.storage import old_members as _old_members  # noqa: F401  (likewise)
from tsfast.storage import old_names as _old_names
from tsfast.storage.files import load
from tsfast.turns.backtest import backtest_turns
from tsfast.turns.forecaster import TurnForecaster
from tsfast.turns.profile import turn_profile
from tsfast.turns.result import NextTurn

if TYPE_CHECKING:
    from tsfast.causality.matrix import cross_map_matrix
    from tsfast.causality.pair import cross_map
    from tsfast.files.read import read
    from tsfast.panels.backtest import backtest_panel
    from tsfast.panels.fitted_panel import FittedPanel, fit_panel
    from tsfast.panels.forecast import forecast
else:
    # Leaving these until they are used makes the import quicker.
    _LATER = {
        "FittedPanel": "panels.fitted_panel",
        "backtest_panel": "panels.backtest",
        "cross_map": "causality.pair",
        "cross_map_matrix": "causality.matrix",
        "fit_panel": "panels.fitted_panel",
        "forecast": "panels.forecast",
        "read": "files.read",
    }

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module 'tsfast' has no attribute {name!r}")
        return getattr(_import_module(f"tsfast.{_LATER[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LATER})


__all__ = [
    "AR",
    "Analog",
    "Auto",
    "Backtest",
    "BayesianDLS",
    "Direction",
    "FittedPanel",
    "Forecast",
    "HoltWinters",
    "Hybrid",
    "Multiview",
    "Naive",
    "NeuralNet",
    "NextTurn",
    "Notice",
    "RadialNet",
    "TurnForecaster",
    "TurnScanner",
    "Turns",
    "__version__",
    "backtest",
    "backtest_panel",
    "backtest_turns",
    "cross_map",
    "cross_map_matrix",
    "datasets",
    "embed",
    "fit_panel",
    "forecast",
    "info",
    "load",
    "neighbors",
    "read",
    "reference",
    "select_delay",
    "select_dim",
    "threads",
    "tune",
    "turn_profile",
    "turning_points",
]

_old_names.install()
