"""Results as a table and as a picture."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from .experiment import Plot, Result, Row

_LINE = "{:<56} {:>9} {:>9} {:>10}  {:<10}  {}"
_SIGNS = {"at most": "+", "at least": "-", "within": "+-"}
HEADER = _LINE.format("", "paper", "ours", "tolerance", "source", "").rstrip()


def table(result: Result) -> Iterator[str]:
    """The lines under `HEADER`."""
    yield f"  {result.title}"
    yield from map(_line, result.rows)


def _line(row: Row) -> str:
    return _LINE.format(
        f"    {row.label}" + (f" ({row.unit})" if row.unit else ""),
        f"{row.target:.{row.digits}f}",
        f"{row.ours:.{row.digits}f}",
        f"{_SIGNS[row.rule]}{row.tolerance:.2g}",
        row.source,
        "ok" if row.holds else "MISS",
    )


def draw(title: str, plots: Sequence[Plot], file: BinaryIO) -> None:
    """Writes one PNG picture with a panel for each plot."""
    from matplotlib.figure import Figure

    columns = 2 if len(plots) == 4 else min(len(plots), 3)
    rows = -(-len(plots) // columns)
    figure = Figure(figsize=(max(5 * columns, 8), 3.8 * rows + 0.4), layout="constrained")
    figure.suptitle(title)
    for index, plot in enumerate(plots):
        axes = figure.add_subplot(rows, columns, index + 1)
        for label, y in plot.curves.items():
            (line,) = axes.plot(plot.x, y, label=label, linewidth=1.2, markersize=4)
            line.set_marker("o" if np.size(y) < 30 else "")
        axes.set(title=plot.title, xlabel=plot.x_label, ylabel=plot.y_label)
        axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    figure.savefig(file, format="png", dpi=100)
