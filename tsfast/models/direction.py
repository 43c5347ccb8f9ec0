"""Up or down, from a forecast of the centred mean (Maki and Yoshihara)."""

from dataclasses import dataclass, replace

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, unless_auto
from tsfast.compose.wrappers import inner
from tsfast.methods.direction import DirectionFit, inner_settings, smoothed
from tsfast.models.ar import AR
from tsfast.models.base import Model
from tsfast.storage.saved import Learned, for_attribute, with_fit


@dataclass(kw_only=True, eq=False, repr=False)
class Direction(Model, method=DirectionFit, parts={"model": AR()}):
    """Calls the next move, from a forecast of the mean of 2 * half_width + 1 points around it.

    The method is that of Maki and Yoshihara. The forecast's `mean` is the centred mean, and its
    side of the last value is the call. `prob_up` is always given. It departs from a half only as
    far as earlier calls came true.

    Parameters
    ----------
    model : Model, optional
        What forecasts the centred mean. That is known only up to `half_width` steps ago, so it is
        forecast so much further ahead: directly, unless the model's `strategy` says otherwise. The
        default is `AR()`, and the paper's is `NeuralNet(dim=3, hidden=7, select="all")`.
    half_width : int or "auto"
        The points on each side of the centre. 0 does not smooth, and the paper's is 2. "auto" takes
        2 only if its calls are clearly the better on held-out training data, and otherwise 0.

    Attributes
    ----------
    half_width_ : int
        The half width in use.

    Examples
    --------
    >>> import tsfast
    >>> ahead = tsfast.Direction().fit(range(100)).predict(1)
    >>> bool(ahead.prob_up[0] > 0.9)
    True
    """

    model: Model | None = None
    half_width: int | str = AUTO

    half_width_ = Learned[int]()

    def _check_settings(self) -> None:
        self.half_width = unless_auto(check.whole, "half_width", self.half_width, 0, 1000)
        if not isinstance(self.model, Model | None):
            raise TypeError(f"model must be a tsfast model such as AR(), not {self.model!r:.80}")

    @property
    def model_(self) -> Model:
        """The fitted `model`, whose series is the centred means."""
        fitted = for_attribute(self)
        settings = inner_settings(self)
        fit = inner(fitted.fit, DirectionFit)
        means = smoothed(fitted.working, fit.half_width)
        end = fitted.trained_to - fit.half_width
        return with_fit(
            settings,
            replace(fitted.part(settings, fit.fit), data=means, trained_to=end, slot_origin=None),
        )
