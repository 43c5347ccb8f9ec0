"""pyEDM's functions on tsfast's kernels: `import tsfast.compat.pyedm as EDM`.

Arguments, defaults and result columns are pyEDM's, and so are its habits at the edges of the data.
"""

from tsfast.compat.pyedm._ccm import CCM
from tsfast.compat.pyedm._embed import Embed
from tsfast.compat.pyedm._multiview import Multiview
from tsfast.compat.pyedm._predict import Simplex, SMap
from tsfast.compat.pyedm._skill import (
    EmbedDimension,
    PredictExclusionRadius,
    PredictInterval,
    PredictNonlinear,
)
from tsfast.compat.pyedm._tools import (
    ComputeError,
    MakeBlock,
    PlotCoeff,
    PlotObsPred,
    SurrogateData,
)

__all__ = [
    "CCM",
    "ComputeError",
    "Embed",
    "EmbedDimension",
    "MakeBlock",
    "Multiview",
    "PlotCoeff",
    "PlotObsPred",
    "PredictExclusionRadius",
    "PredictInterval",
    "PredictNonlinear",
    "SMap",
    "Simplex",
    "SurrogateData",
]
