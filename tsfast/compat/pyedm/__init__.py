"""pyEDM's functions on tsfast's kernels: `import tsfast.compat.pyedm as EDM`.

Arguments, defaults and result columns are pyEDM's, and so are its habits at the edges of the data.
"""

from tsfast.compat.pyedm._embed import Embed
from tsfast.compat.pyedm._predict import Simplex, SMap
from tsfast.compat.pyedm._skill import EmbedDimension, PredictInterval, PredictNonlinear

__all__ = ["Embed", "EmbedDimension", "PredictInterval", "PredictNonlinear", "SMap", "Simplex"]
