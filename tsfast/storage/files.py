"""Opens a saved model."""

import os
from typing import Any

from tsfast.storage import archive, state
from tsfast.storage.saved import Saved, fitted_of


def load(path: str | os.PathLike[str]) -> Any:
    """Open the model that `save` wrote, which forecasts and updates exactly as it did.

    The file holds only arrays and JSON, so opening one runs no code from it.

    Parameters
    ----------
    path : str or path
        A file that this or an earlier release of tsfast saved.

    Returns
    -------
    model
        The fitted model or panel, of the class that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, was not saved by tsfast, or is in a newer format.

    Examples
    --------
    >>> import pathlib, tempfile, tsfast
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sales.tsfast")
    ...     tsfast.Naive().fit([3, 5, 4]).save(path)
    ...     model = tsfast.load(path)
    >>> model.predict(2).mean
    array([4., 4.])
    """
    content, arrays = archive.read(os.fspath(path))
    try:
        model = state.decoded(content, arrays)
        if not isinstance(model, Saved):
            raise TypeError("it holds no model")
        fitted_of(model).chosen()  # fails here, and not in later use, if a part is missing
    except state.UnknownClass as error:
        raise ValueError(f"{path} {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is damaged ({error!r:.200}); fit and save again") from None
    return model
