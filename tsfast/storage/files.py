"""Opens a saved model."""

import os
from typing import Any

from tsfast.storage import archive, state
from tsfast.storage.saved import Saved, fitted_of


def load(path: str | os.PathLike[str]) -> Any:
    """The model that `save` wrote, which forecasts and updates exactly as it did.

    The file holds only arrays and JSON, so opening one runs no code from it. A damaged, foreign or
    newer file is a ValueError.
    """
    content, arrays = archive.read(os.fspath(path))
    try:
        model = state.decoded(content, arrays)
        if not isinstance(model, Saved):
            raise TypeError("it holds no model")
        fitted_of(model).chosen()
    except state.UnknownClass as error:
        raise ValueError(f"{path} {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged ({error!r:.200}); fit and save again") from None
    return model
