"""Fast forecasting from similar past windows, with a C core and no look-ahead.

The names in `__all__`, and those of `tsfast.datasets`, `tsfast.reference` and `tsfast.compat.*`,
are public. Every other module is private.
"""

from tsfast import datasets, reference
from tsfast._checks import Notice
from tsfast._version import __version__
from tsfast.evaluation.backtest import Backtest, backtest
from tsfast.kernels.embedding import embed, select_delay, select_dim
from tsfast.kernels.neighbors import neighbors
from tsfast.kernels.parallel import info, threads
from tsfast.models.analog import Analog
from tsfast.models.naive import Naive
from tsfast.models.result import Forecast

__all__ = [
    "Analog",
    "Backtest",
    "Forecast",
    "Naive",
    "Notice",
    "__version__",
    "backtest",
    "datasets",
    "embed",
    "info",
    "neighbors",
    "reference",
    "select_delay",
    "select_dim",
    "threads",
]
