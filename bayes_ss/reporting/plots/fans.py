"""The tail model's posterior on probability paper, over the data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bayes_ss.analyses.models.fit import Fit, fitted_of
from bayes_ss.errors import DataError
from bayes_ss.formatting import number, percent
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.series import grid, padded, series_of, value_label
from bayes_ss.validation import check_level, check_number

TOP, BEYOND = 0.9, 100
"""The paper runs from this probability down to one in `BEYOND` times the sample's size, or further."""


def fan(
    fit: Fit,
    *,
    load: float | None = None,
    level: float = 0.95,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the tail model's posterior over the data, on Weibull paper.

    A strength shows its chance of being weaker than a value, and a stress its chance of exceeding it. One
    sample shows its lower tail. The fan widens beyond the data, where the tail may bend either way.

    Parameters
    ----------
    fit : Fit
        Of a `StressStrength` or a `Lifetime` model with no family named.
    load : float, optional
        A load to mark; by default the model's own, if that is fixed.
    level : float, default 0.95
        Each edge of the fan is a one-sided bound at this level.
    unit : str, optional
        Of the values, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    series, level, core = series_of(fit), check_level(level), fitted_of(fit).core
    if (tail := core.tail) is None:
        raise DataError(
            core.no_tail or "This plot is of the tail model, which needs the family left unknown."
        )
    load = core.data.known.get("stress") if load is None else check_number("load", load)  # type: ignore[assignment]
    marks = [load] if isinstance(load, float) else []
    laws = {x.name: tail.core.blocks[x.name].law(tail.drawn().theta) for x in series}
    floor = min(1 / (BEYOND * max(x.n for x in core.data.samples.values())), 1e-3)
    ends = [
        np.median((x.isf if side == "stress" else x.ppf)([[TOP], [floor]]), axis=1)
        for side, x in laws.items()
    ]
    seen = np.concatenate([*ends, marks])
    log = bool(seen.min() > 0)
    x, ax = grid(*padded(seen, log), log, 150), style.axes(ax, 4.7)
    key: list[tuple[Any, str]] = []
    for position, one in enumerate(series):
        colour, law, points = style.colour(one.name, position), laws[one.name], one.points()
        chances = (law.sf if one.name == "stress" else law.cdf)(x[:, None])
        edges = np.quantile(chances, [1 - level, 0.25, 0.5, 0.75, level], axis=1).clip(floor / 10, 0.999)
        for pair in (edges[::4], edges[1::2]):
            ax.fill_between(x, *pair, color=colour, alpha=0.18, linewidth=0)
        ax.plot(x, edges[2], color=colour, linewidth=1.6)
        shown = 1 - points.p if one.name == "stress" else points.p
        (dots,) = ax.plot(
            points.x, shown, style.MARKERS[position], color=colour, markersize=3.5, mec=style.INK, mew=0.4
        )
        key.append((dots, f"{one.name.replace('sample', 'values')}, n = {core.data.samples[one.name].n:,}"))
    key.append((Line2D([], [], color=style.GREY, linewidth=1.6), "posterior median"))
    key.append((Patch(color=style.GREY, alpha=0.4), "middle half"))
    key.append((Patch(color=style.GREY, alpha=0.18), f"{percent(level)} bounds"))
    key += [
        (ax.axvline(x, color=style.RED, linestyle=":"), f"load, {number(x, 4)} {unit or ''}") for x in marks
    ]
    ax.set_xlim(x[0], x[-1])
    if log:
        style.log_axis(ax.xaxis)
    ax.set_ylim(floor, TOP)
    ax.set_yscale("function", functions=(_height, lambda y: -np.expm1(-np.exp(y))))
    ticks = [0.9, 0.5, *10.0 ** np.arange(-1, np.log10(floor) - 1e-9, -1)]
    ax.set_yticks(ticks, [f"{100 * p:g}%" for p in ticks])
    ax.grid(color=style.FAINT)
    meaning = "tail probability" if len(series) > 1 else "share above" if "stress" in laws else "share failed"
    return style.finish(ax, "The tail model, on Weibull paper", value_label(series, unit), meaning, key)


def _height(p: Any) -> Any:
    return np.log(-np.log1p(-np.clip(p, 1e-300, 1 - 1e-9)))
