"""Places predictions in the rows of a result, beside their times and observations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsfast._checks import Floats, Ints
from tsfast.compat.pyedm._problem import Problem, rows_of


@dataclass(frozen=True)
class Layout:
    """Each row of a result lies `beyond` steps from one of the `rows` of the data."""

    rows: Ints
    beyond: Ints
    observations: Floats
    predicted: Ints  # the rows of the result that hold a prediction

    def spread(self, results: Floats) -> Floats:
        table = np.full((len(self.rows), results.shape[1]), np.nan)
        table[self.predicted] = results
        return table


def lay_out(problem: Problem, segments: list[range]) -> Layout:
    """Each segment is followed by Tp more rows, or preceded by them if Tp is negative."""
    places, anchors, predicted, filled = [], [], [], 0
    for span in segments:
        if problem.ahead >= 0:
            shown = range(span.start, span.stop + problem.ahead)
            inside = shown.stop <= len(problem.data)
        else:
            # pyEDM adds only the rows that lie before the data, if there are any.
            missing = -(span.start + problem.ahead)
            inside = missing <= 0
            added = -problem.ahead if inside else missing
            shown = range(span.start - added, span.stop)
        first = filled + max(problem.ahead, 0)
        places.append(shown)
        anchors.append(shown if inside else span)
        predicted.append(range(first, first + len(span)))
        filled += len(shown)
    wanted, lengths = rows_of(places), [len(shown) for shown in places]
    lowest = np.repeat([span[0] for span in anchors], lengths)
    highest = np.repeat([span[-1] for span in anchors], lengths)
    rows = np.clip(wanted, lowest, highest).astype(np.int64)
    observations = np.where(rows == wanted, problem.observed[rows], np.nan)
    return Layout(rows, wanted - rows, observations, rows_of(predicted))


def prediction_frame(times: Any, observations: Floats, results: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Time": times,
            "Observations": observations,
            "Predictions": results[:, 0],
            "Pred_Variance": results[:, 1],
        }
    )


def fit_frames(problem: Problem, times: Any, results: Floats) -> dict[str, pd.DataFrame]:
    """The S-map's coefficients and singular values."""
    slopes = [f"∂{problem.target}/∂{term}" for term in problem.term_names]
    coefficients, singular = np.hsplit(results[:, 2:], 2)
    frames = {
        "coefficients": pd.DataFrame(coefficients, columns=["C0", *slopes]),
        "singularValues": pd.DataFrame(singular).add_prefix("C"),
    }
    for frame in frames.values():
        frame.insert(0, "Time", times)
    return frames
