"""What showPlot draws."""

from typing import Any

import pandas as pd

from tsfast import plot


def _draw(table: pd.DataFrame, title: str, ylabel: str, ax: Any) -> None:
    """Draw each column of a table against the first."""
    lines = {str(name): values.to_numpy() for name, values in table.iloc[:, 1:].items()}
    x = table.iloc[:, 0]
    places = pd.PeriodIndex(x).to_timestamp() if isinstance(x.dtype, pd.PeriodDtype) else x
    plot.curves(places, lines, title, str(x.name), ylabel, ax).autoscale(axis="y")


def show(title: str, tables: dict[str, pd.DataFrame], block: bool = True) -> None:
    """Show a figure with a panel for each table, whose key labels it."""
    axes = plot.figure(len(tables), height=1.2 + 3 * len(tables))
    for ax, (label, table) in zip(axes, tables.items(), strict=True):
        _draw(table, title if ax is axes[0] else "", label, ax)
    import matplotlib.pyplot as plt

    plt.show(**({} if block else {"block": False}))
