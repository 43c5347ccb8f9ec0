"""A radial-basis net for chaos and other nonlinear dynamics."""

from dataclasses import dataclass

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, unless_auto
from tsfast.methods.radial.fit import RadialFit
from tsfast.models.base import Model
from tsfast.storage.saved import Learned


@dataclass(kw_only=True, eq=False, repr=False)
class RadialNet(Model, method=RadialFit):
    """Kernel ridge regression of the next value on the latest ones, fed back step by step.

    Once paths from slightly earlier origins have parted from it, the forecast fades to the mean.
    A series that drifts is forecast by its changes. With `X`, each explanatory series enters at the
    time being forecast and the one before.

    Parameters
    ----------
    memory : float or "auto"
        The steps over which a value's weight falls by a factor e. The window is 2.7 times as long.
    width : float or "auto"
        The width of each unit, in standard deviations of the series.
    ridge : float or "auto"
        The penalty. Clean data want about 1e-9, and noisy data 1e-3 or more.
    denoise : bool or "auto"
        Whether a Kalman filter takes out noise that was added to the observations. The net then has
        a width of 0.75, and a ridge that follows the noise.
    window : int, optional
        Only this many of the latest observations are used.
    transform : {None, "log", "sqrt", "auto"}
        The scale on which the model works.

    Attributes
    ----------
    memory_, width_, ridge_, denoise_, transform_
        The settings in use. Those left at "auto" are chosen inside the training data.

    Examples
    --------
    >>> import tsfast
    >>> y = tsfast.datasets.mackey_glass(1100)
    >>> ahead = tsfast.RadialNet().fit(y[:1000]).predict(100)
    >>> bool(abs(ahead.mean - y[1000:]).max() < 0.01)
    True
    """

    memory: float | str = AUTO
    width: float | str = AUTO
    ridge: float | str = AUTO
    denoise: bool | str = AUTO
    window: int | None = None
    transform: str | None = AUTO

    memory_ = Learned[float]()
    width_ = Learned[float]()
    ridge_ = Learned[float]()
    denoise_ = Learned[bool]()
    transform_ = Learned[str | None]()

    def _check_settings(self) -> None:
        self.memory = unless_auto(check.real, "memory", self.memory, 0.01, 400)
        self.width = unless_auto(check.real, "width", self.width, 1e-3, 1e6)
        self.ridge = unless_auto(check.real, "ridge", self.ridge, 0, 1e9)
        self.denoise = unless_auto(check.flag, "denoise", self.denoise)
