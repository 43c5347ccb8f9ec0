"""Splits the past or the forecast of any fit into the parts that its method has.

The parts are in the units of y. They look both ways in time, and never feed a forecast. A method
without such parts gives none.
"""

from tsfast._protocol import Fit
from tsfast.base.checks import Floats, Ints
from tsfast.compose.wrappers import Wrapper
from tsfast.data.panel import Panel
from tsfast.methods.auto.fit import AutoFit
from tsfast.methods.components.auto import auto_effects
from tsfast.methods.components.bayesian import bayesian_effects
from tsfast.methods.components.holt_winters import holt_winters_parts
from tsfast.methods.components.names import Parts
from tsfast.methods.components.units import coming_parts, past_parts
from tsfast.methods.linear.bayesian import BayesianFit
from tsfast.methods.smoothing import HoltWintersFit


def split_past(fit: Fit, data: Panel, trained_to: Ints) -> Parts:
    """Return the parts of each row of `data`, each of shape (len(data.y),).

    `data` is by slot, and holds all the rows that the model has. `trained_to` is, by series, the
    row at which training ended.
    """
    method = _method_within(fit)
    if isinstance(method, AutoFit):
        return past_parts(auto_effects(method, data, trained_to, 0))
    if isinstance(method, BayesianFit):
        return past_parts(bayesian_effects(fit, data, trained_to, 0))
    if isinstance(method, HoltWintersFit):
        return holt_winters_parts(method, data, 0)
    return {}


def split_forecast(fit: Fit, data: Panel, trained_to: Ints, mean: Floats) -> Parts:
    """Return the parts of the forecasts `mean`, each of its shape (series, h).

    The arguments are those of `split_past`, but `data` carries the columns' coming values. `mean`
    is the forecast from the end of each series, before the caller's bounds are put on it.
    """
    method = _method_within(fit)
    h = mean.shape[1]
    if isinstance(method, AutoFit):
        return coming_parts(auto_effects(method, data, trained_to, h), mean)
    if isinstance(method, BayesianFit):
        return coming_parts(bayesian_effects(fit, data, trained_to, h), mean)
    if isinstance(method, HoltWintersFit):
        parts = holt_winters_parts(method, data, h)
        return {name: values[None, -h:] for name, values in parts.items()}
    return {}


def _method_within(fit: Fit) -> Fit:
    """Return the fit inside any wrappers that change its units, its rows or its columns."""
    while isinstance(fit, Wrapper) and not isinstance(fit, AutoFit):
        fit = fit.fit
    return fit
