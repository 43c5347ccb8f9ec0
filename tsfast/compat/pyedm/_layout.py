"""Places predictions in the rows of a result, beside their times and observations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsfast.base.checks import Floats, Ints
from tsfast.compat.pyedm._problem import Problem, rows_of


@dataclass(frozen=True)
class Layout:
    """The rows of a result. Each lies `beyond` steps from one of the `rows` of the data."""

    rows: Ints
    beyond: Ints
    observations: Floats
    predicted: Ints  # the row of each prediction; past the end for last points that have gaps

    def spread(self, results: Floats) -> Floats:
        """Put each row of results in its row of the layout, with NaN in the others."""
        table = np.full((len(self.rows), results.shape[1]), np.nan)
        shown = self.predicted < len(table)
        table[self.predicted[shown]] = results[shown]
        return table


def lay_out(problem: Problem, points: Floats, point_rows: Ints) -> Layout:
    """Lay out each range of `pred` with Tp more rows after it, or before it if Tp is negative."""
    segments = problem.segments if len(points) else []
    ahead = problem.ahead
    places = []
    anchors = []
    predicted = []
    filled = 0
    for span in segments:
        shown = range(span.start + min(ahead, 0), span.stop + max(ahead, 0))
        first = filled + max(ahead, 0)
        predicted.append(range(first, first + len(span)))
        anchors.append(shown if shown.start >= 0 and shown.stop <= len(problem.data) else span)
        filled += len(shown)
        if shown.start < 0 and span is segments[0]:
            # pyEDM adds only as many rows as lie before the data, yet moves no prediction.
            shown = range(span.start + shown.start, span.stop)
        if shown.stop > len(problem.data) and span is segments[-1]:
            last_complete = int(point_rows[~np.isnan(points).any(axis=1)][-1])
            shown = range(span.start, min(shown.stop, max(span.stop, last_complete + 1 + ahead)))
        places.append(shown)
    wanted = rows_of(places)
    lengths = [len(shown) for shown in places]
    lowest = np.repeat([span[0] for span in anchors], lengths)
    highest = np.repeat([span[-1] for span in anchors], lengths)
    rows = np.clip(wanted, lowest, highest).astype(np.int64)
    observations = np.where(rows == wanted, problem.observed[rows], np.nan)
    return Layout(rows, wanted - rows, observations, rows_of(predicted))


def prediction_frame(times: Any, observations: Floats, results: Floats) -> pd.DataFrame:
    """Return pyEDM's table of predictions."""
    return pd.DataFrame(
        {
            "Time": times,
            "Observations": observations,
            "Predictions": results[:, 0],
            "Pred_Variance": results[:, 1],
        }
    )


def fit_frames(problem: Problem, times: Any, results: Floats) -> dict[str, pd.DataFrame]:
    """Return the tables of the S-map's coefficients and singular values."""
    slopes = [f"∂{problem.target}/∂{term}" for term in problem.term_names]
    coefficients, singular = np.hsplit(results[:, 2:], 2)
    frames = {
        "coefficients": pd.DataFrame(coefficients, columns=["C0", *slopes]),
        "singularValues": pd.DataFrame(singular).add_prefix("C"),
    }
    for frame in frames.values():
        frame.insert(0, "Time", times)
    return frames
