"""Chooses a NeuralNet's inputs, how it selects its examples and how long it trains.

All is decided inside the training data. A *ladder* is a list of specs that differ only in their
number of epochs, from the fewest. The search climbs it for as long as the validation error falls.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tsfast._protocol import Settings
from tsfast.base.checks import Floats, given_or, is_auto
from tsfast.base.specs import UNLIMITED, Lags, NetSpec, Training
from tsfast.compose.wrappers import standardised
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.data.values import trends
from tsfast.kernels.backprop import LANES, training_seconds
from tsfast.kernels.net import net_stepper, train_whole
from tsfast.kernels.rollout import Stepper, rollout
from tsfast.methods.analog.search import AnalogChoices, AnalogSearch
from tsfast.methods.validation import Validation, spread_origins


class Budget(NamedTuple):
    """The numbers of epochs to try, and the time that one net may take, by `select`.

    The seconds are worked out from the size of the job, not timed, so that a fit repeats exactly.
    """

    epochs: tuple[int, ...]
    seconds: dict[str, float]


# A caller who sets the net up by hand gets the paper's long training, and the defaults a short one.
_PAPER_BUDGET = Budget((1500, 4000, 10_000), {"all": 1.2, "recent": 0.05, "similar": 0.02})
_QUICK_BUDGET = Budget((30, 120, 500), {"all": 0.03, "recent": 0.004, "similar": 0.00025})
_FEWEST_EPOCHS = 3
# A quick net of few examples is allowed so many epochs, whatever the time.
_EPOCHS_ALWAYS_ALLOWED = 200
# With more examples than this, early stopping gains nothing, so only the longest training is tried.
_TOO_MANY_TO_OVERFIT = 1000
# Quick nets stretch their inputs by this over the root of their number, and so converge sooner.
_CONTRAST = 20.0
# Where there is no pattern, a net learns only the noise of its own steps, so those are made small.
_RATE_SHARE_WITHOUT_PATTERN = 0.01
# The search for inputs gets more effort on a longer series, where each trial costs more.
_EFFORT_LENGTHS = (3000, 9000)
_EFFORTS = (0.09, 0.22)

_SEARCHED_ROWS = 2000
_FEWEST_TRAINING_ROWS = 24
_NEAR_ORIGINS = 64
_FEWEST_NEAR_ORIGINS = 8
_FARTHEST_STEP = 20
# The fall in log error that a later candidate needs. Similar examples have the benefit of the
# doubt over all of them, since they stray less.
_LONGER_TRAINING_MARGIN = 0.03
_SELECTION_MARGIN = -0.1


def choose_inputs(settings: Settings, data: Panel) -> AnalogChoices:
    """Settle `dim`, `difference` and `transform`.

    A search by analogues stands in for one by nets, at a thousandth of the cost.
    """
    asked = {name: getattr(settings, name) for name in ("dim", "difference", "transform")}
    given = {name: value for name, value in asked.items() if not is_auto(value)}
    fixed = {"delay": 1, "upsample": 1, "strategy": "iterated", "weight_power": 0.0}
    if trends(data.y):  # a net cannot leave the range of its examples
        fixed["difference"] = True
    effort = float(np.interp(len(data.y), _EFFORT_LENGTHS, _EFFORTS))
    search = AnalogSearch(data, {**fixed, **given, "metric": settings.metric}, effort=effort)
    return search.base if given == asked else search.run()


def _ladder(settings: Settings, data: Panel, inputs: AnalogChoices, select: str) -> list[NetSpec]:
    """Return the specs of one way to select examples, from the shortest training to the longest."""
    is_quick = is_auto(settings.max_epochs) and (is_auto(settings.dim) or is_auto(settings.select))
    is_retrained_quickly = is_quick and select != "all"
    budget = _QUICK_BUDGET if is_quick else _PAPER_BUDGET
    input_count = inputs.dim * (1 + len(data.x))
    usual_examples = {
        "all": UNLIMITED,
        "recent": max(150, 4 * input_count),
        "similar": max(16, 2 * input_count),
    }
    examples = given_or(settings.examples, usual_examples[select])
    most_hidden = 4 if is_retrained_quickly else 8
    hidden = given_or(settings.hidden, min(max(inputs.dim // 2, 3), most_hidden))
    rate = settings.learning_rate
    if is_quick and inputs.is_plain:
        rate *= _RATE_SHARE_WITHOUT_PATTERN
    one_epoch = Training(hidden, 1, rate, settings.momentum, settings.tolerance)

    example_count = min(examples, len(data.y))
    epoch_seconds = training_seconds(one_epoch, input_count, example_count)
    affordable = int(budget.seconds[select] / epoch_seconds)
    if is_retrained_quickly:
        affordable = max(affordable, _EPOCHS_ALWAYS_ALLOWED)
    wanted = budget.epochs[-1:] if example_count > _TOO_MANY_TO_OVERFIT else budget.epochs
    allowed = [max(min(epochs, affordable), _FEWEST_EPOCHS) for epochs in wanted]
    rungs = sorted({given_or(settings.max_epochs, epochs) for epochs in allowed})
    # Once time is short, one net trained well beats several trained in haste.
    has_spare_time = select == "all" and affordable >= 3 * rungs[-1]

    spec = NetSpec(
        lags=Lags(
            dim=inputs.dim,
            difference=inputs.difference,
            manhattan=settings.metric == "manhattan",
            window=settings.window or UNLIMITED,
        ),
        training=one_epoch,
        select=select,
        examples=examples,
        nets=given_or(settings.nets, LANES if has_spare_time else 1),
        weight_power=given_or(settings.weight_power, 1.0 if len(data.x) else 0.0),
        seed=settings.seed,
        contrast=_CONTRAST / input_count**0.5 if is_quick else 0.0,
    )
    return [replace(spec, training=replace(one_epoch, max_epochs=epochs)) for epochs in rungs]


def ladders(settings: Settings, data: Panel, inputs: AnalogChoices) -> list[list[NetSpec]]:
    """Return a ladder for each way to select examples that the settings leave open."""
    if not is_auto(settings.select):
        selections = [settings.select]
    elif not (is_auto(settings.examples) and is_auto(settings.weight_power)):
        selections = ["similar"]  # which those two settings are meant for
    elif inputs.is_plain:
        selections = ["all"]
    else:
        selections = ["all", "similar"]
    return [_ladder(settings, data, inputs, select) for select in selections]


def _climb(
    specs: list[NetSpec],
    validation: Validation,
    margin: float,
    forecast: Callable[[NetSpec, Validation], Floats],
) -> NetSpec:
    """Go along the specs while each beats the one before by `margin`; return the last that did."""
    best = specs[0]
    if len(specs) == 1 or not len(validation.origins):
        return best
    to_beat = validation.outcome(forecast(best, validation))
    for spec in specs[1:]:
        outcome = validation.outcome(forecast(spec, validation))
        if not outcome.beats(to_beat, margin):
            break
        best = spec
        to_beat = outcome
    return best


def best_spec(series: Panel, scale: Scale, ladders: list[list[NetSpec]]) -> NetSpec:
    """Return the spec that best forecasts the last third of the recent data.

    Each ladder is climbed by its errors two steps ahead. Their winners are then compared further
    ahead, since a net of all the data can be good for a step or two and then leave the attractor.
    """
    recent = series.rows(max(0, len(series.y) - _SEARCHED_ROWS))
    length = len(recent.y)
    first_origin = max(length * 2 // 3, 2 * ladders[0][0].lags.span, _FEWEST_TRAINING_ROWS)
    near_origins = spread_origins(first_origin, length - 1, _NEAR_ORIGINS)
    is_too_short = np.count_nonzero(~np.isnan(recent.y[near_origins])) < _FEWEST_NEAR_ORIGINS
    if sum(map(len, ladders)) == 1 or is_too_short:
        return ladders[0][len(ladders[0]) // 2]
    data = replace(standardised(recent, scale), first_row=0)

    @cache
    def stepper(spec: NetSpec) -> Stepper:
        spec = replace(spec, trained_on=first_origin, nets=min(spec.nets, LANES))
        trained = train_whole(data, spec, range(1, 2)) if spec.select == "all" else None
        return net_stepper(data, spec, trained)

    def forecast(spec: NetSpec, validation: Validation) -> Floats:
        return scale.back(rollout(data, [stepper(spec)], validation.origins, validation.h))

    near = Validation(recent.y, near_origins, 2)
    finalists = [_climb(ladder, near, _LONGER_TRAINING_MARGIN, forecast) for ladder in ladders]
    h = min(max(length // 100, 2), _FARTHEST_STEP)
    far_origins = spread_origins(first_origin, length - h + 1, max(2 * _NEAR_ORIGINS // h, 16))
    return _climb(finalists, Validation(recent.y, far_origins, h), _SELECTION_MARGIN, forecast)
