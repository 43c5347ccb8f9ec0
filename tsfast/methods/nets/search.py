"""Chooses how a NeuralNet selects its examples and how long it trains, inside the training data."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tsfast._protocol import Settings
from tsfast.base.checks import given_or, is_auto
from tsfast.base.specs import UNLIMITED, Lags, NetSpec, Training
from tsfast.compose.wrappers import standardised
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.data.values import trends
from tsfast.kernels.backprop import LANES, training_seconds
from tsfast.kernels.net import net_stepper, train_whole
from tsfast.kernels.rollout import Stepper, rollout
from tsfast.methods.analog.search import AnalogChoices, AnalogSearch
from tsfast.methods.validation import Outcome, Validation, spread_origins

_ROWS = 2000
_MARGIN = 0.03  # for training longer
_SELECTION_MARGIN = -0.1  # similar examples have the benefit of the doubt: they stray less


class Regime(NamedTuple):
    """`seconds` is what the automatic number of epochs allows one net: counted, not timed."""

    epochs: tuple[int, ...]
    seconds: dict[str, float]


_PAPERS = Regime((1500, 4000, 10_000), {"all": 1.2, "recent": 0.05, "similar": 0.02})
_QUICK = Regime((30, 120, 500), {"all": 0.03, "recent": 0.004, "similar": 0.00025})
_FEWEST_EPOCHS = 200  # that a net of few examples is allowed
_CONTRAST = 20.0  # over the root of the number of inputs
_CALM = 0.01  # of the learning rate, where there is nothing to learn but the noise of its steps
_EFFORTS = (3000, 9000), (0.09, 0.22)  # by the length of the series, as each trial costs more
_TOO_MANY_TO_OVERFIT = 1000


def choose_inputs(settings: Settings, data: Panel) -> AnalogChoices:
    """A search by analogues stands in for one by nets, at a thousandth of the cost."""
    asked = {name: getattr(settings, name) for name in ("dim", "difference", "transform")}
    given = {name: value for name, value in asked.items() if not is_auto(value)}
    fixed = {"delay": 1, "upsample": 1, "strategy": "iterated", "weight_power": 0.0}
    if trends(data.y):  # a net cannot leave the range of its examples
        fixed["difference"] = True
    effort = float(np.interp(len(data.y), *_EFFORTS))
    search = AnalogSearch(data, {**fixed, **given, "metric": settings.metric}, effort=effort)
    return search.base if given == asked else search.run()


def _ladder(settings: Settings, data: Panel, found: AnalogChoices, select: str) -> list[NetSpec]:
    quick = is_auto(settings.max_epochs) and (is_auto(settings.dim) or is_auto(settings.select))
    inputs, (epochs, seconds) = found.dim * (1 + len(data.x)), _QUICK if quick else _PAPERS
    usual = {"all": UNLIMITED, "recent": max(150, 4 * inputs), "similar": max(16, 2 * inputs)}
    examples = given_or(settings.examples, usual[select])
    hidden = given_or(
        settings.hidden, min(max(found.dim // 2, 3), 4 if quick and select != "all" else 8)
    )
    rate = settings.learning_rate * (_CALM if quick and found.is_plain else 1)
    training = Training(hidden, 1, rate, settings.momentum, settings.tolerance)
    count = min(examples, len(data.y))
    affordable = int(seconds[select] / training_seconds(training, inputs, count))
    affordable = max(affordable, _FEWEST_EPOCHS * (quick and select != "all"))
    ladder = epochs[-1:] if count > _TOO_MANY_TO_OVERFIT else epochs
    rungs = sorted({given_or(settings.max_epochs, max(min(n, affordable), 3)) for n in ladder})
    # Once time is short, one net trained well beats several trained in haste.
    nets = given_or(settings.nets, LANES if select == "all" and affordable >= 3 * rungs[-1] else 1)
    lags = Lags(
        found.dim, 1, found.difference, settings.metric == "manhattan", settings.window or UNLIMITED
    )
    power = given_or(settings.weight_power, float(len(data.x) > 0))
    contrast = _CONTRAST / inputs**0.5 if quick else 0.0
    spec = NetSpec(lags, training, select, examples, nets, power, settings.seed, 0, contrast)
    return [replace(spec, training=replace(training, max_epochs=each)) for each in rungs]


def ladders(settings: Settings, data: Panel, inputs: AnalogChoices) -> list[list[NetSpec]]:
    """For each selection that is left open, specs that train for longer and longer."""
    selections = [settings.select]
    if is_auto(settings.select):
        hinted = not (is_auto(settings.examples) and is_auto(settings.weight_power))
        selections = ["similar"] if hinted else ["all"] + ["similar"] * (not inputs.is_plain)
    return [_ladder(settings, data, inputs, select) for select in selections]


def best_spec(series: Panel, scale: Scale, ladders: list[list[NetSpec]]) -> NetSpec:
    """Climbs each ladder while that helps, by the error on the last third of the recent data."""
    recent = series.rows(max(0, len(series.y) - _ROWS))
    first = max(len(recent.y) * 2 // 3, 2 * ladders[0][0].lags.span, 24)
    near = spread_origins(first, len(recent.y) - 1, 64)
    if sum(map(len, ladders)) == 1 or np.count_nonzero(~np.isnan(recent.y[near])) < 8:
        return ladders[0][len(ladders[0]) // 2]
    data = replace(standardised(recent, scale), first_row=0)

    @cache
    def stepper(spec: NetSpec) -> Stepper:
        spec = replace(spec, trained_on=first, nets=min(spec.nets, LANES))
        trained = train_whole(data, spec, range(1, 2)) if spec.select == "all" else None
        return net_stepper(data, spec, trained)

    def climb(ladder: list[NetSpec], validation: Validation, margin: float) -> NetSpec:
        def outcome(spec: NetSpec) -> Outcome:
            return validation.outcome(
                scale.back(rollout(data, [stepper(spec)], validation.origins, validation.h))
            )

        if len(ladder) == 1 or not len(validation.origins):
            return ladder[0]
        best, to_beat = ladder[0], outcome(ladder[0])
        for spec in ladder[1:]:
            if not (found := outcome(spec)).beats(to_beat, margin):
                break
            best, to_beat = spec, found
        return best

    finalists = [climb(ladder, Validation(recent.y, near, 2), _MARGIN) for ladder in ladders]
    # A net of all the data can be good for a step or two, and then leave the attractor.
    h = min(max(len(recent.y) // 100, 2), 20)
    far = Validation(recent.y, spread_origins(first, len(recent.y) - h + 1, max(128 // h, 16)), h)
    return climb(finalists, far, _SELECTION_MARGIN)
