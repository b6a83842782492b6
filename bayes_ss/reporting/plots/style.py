"""The look that all plots share. It is set on each figure, never in matplotlib's global settings."""

from collections.abc import Sequence
from io import BytesIO
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import figure, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.transforms import ScaledTranslation

from bayes_ss.errors import DataError

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness."""
BLUE, RED = PALETTE[:2]
INK, GREY, FAINT = "#222222", "#777777", "#E6E6E6"
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":")
WIDTH, HEIGHT = 5.2, 3.7
"""Inches. At this width, text of `SMALL` points can still be read when the figure fills a phone's screen."""
TEXT, SMALL = 11, 10
_TITLE_LETTERS, ROW_LETTERS = 50, 20


class Figure(figure.Figure):
    """A figure that displays itself, since pyplot does not know of it."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = BytesIO()
        self.savefig(image, format="png", dpi=160)
        return image.getvalue(), {"width": round(100 * self.get_figwidth())}

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window, as `pyplot.show` does."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            manager: Any = pyplot.figure().canvas.manager
            manager.canvas.figure = self
            self.set_canvas(manager.canvas)
        pyplot.show()


def new_figure(height: float = HEIGHT) -> Figure:
    return Figure(figsize=(WIDTH, height), dpi=130, layout="constrained", facecolor="white")


def axes(ax: Axes | None, height: float = HEIGHT) -> Axes:
    """The axes to draw on: the user's, or those of a new figure."""
    if not isinstance(ax, Axes | None):
        raise DataError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
    ax = ax or new_figure(height).add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=SMALL)
    ax.set_axisbelow(True)
    ax.locator_params(nbins=6)
    return ax


def colour(name: str, position: int) -> str:
    """The stress keeps its colour even when it is the only sample."""
    return RED if name == "stress" else PALETTE[position % len(PALETTE)]


def log_axis(axis: Axis) -> None:
    """A log scale with a few plain labels, over a part of a decade or over hundreds. Set the limits first."""
    ax: Any = axis.axes
    (ax.set_xscale if axis is ax.xaxis else ax.set_yscale)("log")
    low, high = sorted(axis.get_view_interval())
    decades = np.log10(high) - np.log10(low)
    locator: ticker.Locator = ticker.LogLocator(subs=(1, 2, 5) if decades < 1.7 else (1, 3))
    if decades < 0.8:
        locator = ticker.MaxNLocator(5)
    elif decades > 2.5:
        powers = ticker.MaxNLocator(5, integer=True).tick_values(np.log10(low), np.log10(high))
        locator = ticker.FixedLocator([10.0**power for power in powers if abs(power) < 308])
    axis.set_major_locator(locator)
    axis.set_major_formatter(ticker.ScalarFormatter() if decades < 0.8 else lambda x, _: _short(x))
    axis.set_minor_locator(ticker.NullLocator())


def _short(x: float) -> str:
    mantissa, exponent = f"{x:.0e}".split("e")
    return f"{x:g}" if 1e-3 <= x < 1e5 else f"{mantissa}e{int(exponent)}".replace("-", "−")


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def finish(ax: Axes, title: str, x: str, y: str, legend: list[tuple[Any, str]] | None = None) -> Any:
    """Add the words, all as plain text, and return the figure. The legend goes below, clear of the data."""
    plain: dict[str, Any] = {"color": INK, "parse_math": False, "fontsize": TEXT}
    lines = "\n".join(fill(line, _TITLE_LETTERS) for line in title.splitlines())
    ax.set_title(lines, loc="left", **plain)
    ax.set_xlabel(fill(x, _TITLE_LETTERS), **plain)
    ax.set_ylabel(fill(y, 36), **plain)
    if legend:
        handles, labels = zip(*legend, strict=True)
        below = ScaledTranslation(0, -0.45 - 0.17 * ax.get_xlabel().count("\n"), ax.figure.dpi_scale_trans)
        longest = max(map(len, labels))
        box = ax.legend(
            handles,
            [fill(label, _TITLE_LETTERS) for label in labels],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + below,
            ncols=int(np.clip(56 // (longest + 6), 1, 4)),
            frameon=False,
            fontsize=SMALL,
            labelcolor=INK,
            columnspacing=1.2,
            handlelength=1.6,
            handletextpad=0.5,
            labelspacing=0.3,
        )
        for text in box.get_texts():
            text.set_parse_math(False)
    return ax.get_figure(root=True)


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Name the rows 0, 1, ... from the top down."""
    wrapped = ["\n".join(fill(line, ROW_LETTERS) for line in label.splitlines()) for label in labels]
    ax.set_yticks(range(len(labels)), wrapped, parse_math=False)
    ax.set_ylim(len(labels) - 0.5, -0.7)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
