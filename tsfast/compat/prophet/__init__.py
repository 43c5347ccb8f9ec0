"""Prophet's interface on an exact solver: `from tsfast.compat.prophet import Prophet`.

The model is that of Taylor and Letham (2018), "Forecasting at scale". Neither Prophet nor Stan
is needed. docs/prophet.md lists every difference.
"""

from tsfast.compat.prophet import diagnostics, plot, serialize, utilities
from tsfast.compat.prophet._state import PROPHET_VERSION as __version__
from tsfast.compat.prophet.forecaster import Prophet

__all__ = ["Prophet", "__version__", "diagnostics", "plot", "serialize", "utilities"]
