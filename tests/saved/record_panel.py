"""Saves and pickles a fitted panel, and records what it then forecasts.

    python tests/saved/record_panel.py tests/saved/vN/panel

Run it once, at the release of a format. It uses public names only, so that any release can run it.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import tsfast

IDS = ["shop", "item"]
DAYS = pd.bdate_range("2023-01-02", periods=131).delete([20, 95])
STEPS = 3


def rows():
    """Return four series of working days with two columns, and one that has only just begun."""
    parts = []
    for number in range(5):
        steps = np.arange(len(DAYS)) + 7 * number
        price = 3 + np.cos(steps**1.5)
        display = np.where(steps % 11 == 3, "end", "none")
        usual = 50 + 10 * number + 8 * (DAYS.day_of_week == 4) + 2 * np.sin(steps**2)
        sales = usual * (price / 3) ** -0.7 * np.where(display == "end", 1.5, 1)
        ids = {"shop": ["north", "south"][number % 2], "item": number // 2}
        part = pd.DataFrame(ids | {"ds": DAYS, "y": sales, "price": price, "display": display})
        parts.append(part[-7:] if number == 4 else part)
    return pd.concat(parts)


def fitted():
    data = rows()
    return tsfast.fit_panel(
        data[data["ds"] <= DAYS[-6]],
        tsfast.Auto(holidays={"2023-02-14": "fair", "2023-04-07": "fair"}),
        id_col=IDS,
        x_cols=["price", "display"],
        totals=[[], ["shop"]],
        on_error="fallback",
    )


def answers(panel):
    """Return the series' own forecasts as they stand, and then after an update."""
    data = rows()

    def forecasts():
        means = []
        for key in [key for key in panel if key != ("north", 2)]:
            model = panel[key]
            own = data[(data[IDS] == key).all(axis=1)].set_index("ds")
            means += model.predict(STEPS, own[["price", "display"]]).mean.tolist()
        return means

    now = forecasts()
    panel.update(data[data["ds"].isin(DAYS[-5:-3])])
    ahead = panel.predict(STEPS, data, level=[80])
    return {
        "ids": ahead[IDS].astype(object).fillna("*").astype(str).agg("/".join, axis=1).tolist(),
        "status": panel.summary()["status"].tolist(),
        "forecast": [*now, *forecasts()],
    }


def record(folder):
    folder.mkdir(parents=True)
    panel = fitted()
    panel.save(folder / "panel.tsfast")
    (folder / "panel.pickle").write_bytes(pickle.dumps(panel, protocol=4))
    (folder / "expected.json").write_text(json.dumps(answers(panel)) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tsfast.Notice)
    record(Path(sys.argv[1]))
