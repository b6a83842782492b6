"""Densities and hazards."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bayes_ss.analyses.models.fit import Fit, ReliabilityFit
from bayes_ss.errors import DataError
from bayes_ss.formatting import RARE, probability, small
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import as_side
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.series import RESIDUAL, Series, grid, padded, series_of, value_label
from bayes_ss.symbolic.kernel import Array

HIDDEN_OVERLAP = 1e-4
"""Below this failure probability the overlap cannot be seen unless the densities are on a log scale."""
_MOST_TICKS = 200
_STRIP = 0.055

type Shown = BaseLaw | Fit | Mapping[str, BaseLaw] | Sequence[BaseLaw | Fit]


def densities(fit: Fit, *, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """The fitted densities over the data, with their overlap shaded. The overlap's area is not 1 − R.

    Parameters
    ----------
    fit : Fit
        Of one sample or two, of pairs, or of a regression.
    unit : str, optional
        Of the values, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    series, ax = series_of(fit, known=True), style.axes(ax, 4.2)
    laws = [one for one in series if isinstance(one.law, BaseLaw)]
    fixed = [one.law for one in series if one not in laws]
    x, log = _abscissae(
        [one.law for one in laws],
        np.concatenate([fixed, *(one.values for one in laws)]),
        reach=0.995,
        widest=25,
    )
    failure = getattr(fit, "failure_probability", np.nan) if len(series) == 2 else np.nan
    deep = 1e-200 < failure < HIDDEN_OVERLAP
    # On a log axis, areas are probabilities only if the density is that of the logarithm.
    heights = [np.nan_to_num(one.law.pdf(x) * (x if log else 1), posinf=np.nan) for one in laws]
    top = max(_peak(one.law, x, y) for one, y in zip(laws, heights, strict=True))
    key: list[tuple[Any, str]] = []
    for position, (one, y) in enumerate(zip(laws, heights, strict=True)):
        key.append((ax.plot(x, y, style.DASHES[position], color=one.colour, linewidth=1.8)[0], one.label))
        # Two histograms would hide the overlap, and for a few values the rug says more.
        if one.sample is not None and not deep and one.sample.failures >= (15 if len(laws) == 1 else 100):
            top = max(top, min(_draw_histogram(ax, one, log, filled=len(laws) == 1), 2 * top))
    for one in series:
        if one not in laws:
            key.append((ax.axvline(one.law, color=one.colour, linestyle="--"), f"{one.name}: {one.law:g}"))
    floor = 0.0
    if len(series) == 2:
        failing = (x <= fixed[0]) == (laws[0].name == "strength") if fixed else None
        overlap = np.fmin(*heights) if failing is None else np.where(failing, heights[0], 0.0)
        floor = min(max(np.nanmax(overlap), 1e-250) / 100, top / 1e4) if deep else 0.0
        shade = ax.fill_between(x, floor, np.fmax(overlap, floor), color=style.INK, alpha=0.16, linewidth=0)
        key.append((shade, "failure" if fixed else "overlap"))
    sampled = [one for one in laws if one.sample is not None]
    key += _draw_rugs(ax, sampled)
    _frame(ax, x, log, floor, top, _STRIP * len(sampled) + 0.01)
    title = "Fitted density and the data"
    if failure < RARE:
        title = f"Estimated failure probability {small(failure)}"
    elif isinstance(fit, ReliabilityFit) and not np.isnan(failure):
        title = f"R = {probability(fit.reliability, failure)}, failure probability "
        title += probability(failure, fit.reliability)
    y_label = f"density{' of the logarithm' * log}{' (log scale)' * deep}"
    return style.finish(ax, title, value_label(series, unit), y_label, key)


def _abscissae(laws: Sequence[BaseLaw], values: Array, reach: float, widest: float) -> tuple[Array, bool]:
    """Points that resolve each law, however narrow, and whether they pass `widest` times a median."""
    p = np.linspace(1 - reach, reach, 200)
    quantiles = np.array([law.ppf(p) for law in laws])
    everything = np.concatenate([quantiles.ravel(), values])
    everything = everything[np.isfinite(everything)]
    positive = everything.min() > 0
    log = bool(positive and everything.max() > widest * quantiles[:, len(p) // 2].min())
    low, high = padded(everything, log)
    if positive and not log and low < high / 5 and all(np.min(law.support()[0]) >= 0 for law in laws):
        low = 0.0
    ends = np.array([law.support() for law in laws], float).ravel()
    tails = [law.at_score(np.linspace(-6, 6, 100)) for law in laws]
    x = np.concatenate([grid(low, high, log), everything[: quantiles.size], *tails, ends * (1 + 1e-9), ends])
    return np.unique(x[(x >= low) & (x <= high)]), log


def _peak(law: BaseLaw, x: Array, y: Array) -> float:
    """The height to show, which leaves out a spike at an end of the support."""
    low, middle, high = law.ppf([0.15, 0.5, 0.85])
    if x[np.nanargmax(y)] < low:
        return float(min(np.nanmax(y), 2.5 * np.nanmax(y[(x >= middle) & (x <= high)], initial=0)))
    return float(min(np.nanmax(y), 2 * np.nanmax(y[(x >= low) & (x <= high)], initial=0)))


def _draw_histogram(ax: Axes, one: Series, log: bool, filled: bool) -> float:
    """Bars from the sample's own survival curve, which allows for censoring; returns the tallest."""
    curve, sample = one.curve, one.sample
    assert sample is not None
    if not len(curve.times):
        return 0.0
    starts = np.maximum(curve.starts, one.values.min())
    if sample.exact.any() or len(curve.times) > 40:
        if starts[0] == curve.times[-1]:
            return 0.0
        edges = grid(starts[0], curve.times[-1], log, int(np.clip(1.6 * sample.failures**0.4, 5, 50)) + 1)
    else:
        edges = np.unique(np.concatenate([starts, curve.times]))
    if len(edges) < 2:
        return 0.0
    knots = np.column_stack([starts, curve.times]).ravel()
    below = np.interp(
        edges, knots, 1 - np.column_stack([curve.survival + curve.masses, curve.survival]).ravel()
    )
    below[0] *= curve.starts[0] < starts[0]
    heights = np.diff(one.unconditional(below)) / np.diff(np.log(edges) if log else edges)
    ax.stairs(
        heights,
        edges,
        fill=filled,
        color=one.colour,
        alpha=0.15 if filled else 0.6,
        linewidth=0.8 * (not filled),
    )
    return float(heights.max())


def _draw_rugs(ax: Axes, series: Sequence[Series]) -> list[tuple[Any, str]]:
    """A strip of marks for each sample, under the curves; returns the key to the censored ones."""
    key = {}
    for position, one in enumerate(series):
        sample, y = one.sample, _STRIP * (len(series) - position - 0.45)
        assert sample is not None
        kinds = (
            ("", "|", sample.exact, sample.lower),
            ("right-censored", ">", sample.right_censored, sample.lower),
            ("left-censored", "<", sample.left_censored, sample.upper),
            ("middle of a range", "d", sample.interval_censored, (sample.lower + sample.upper) / 2),
        )
        for name, marker, rows, values in kinds:
            x = np.unique(values[rows & (sample.counts > 0)])
            x = x[np.linspace(0, len(x) - 1, min(len(x), _MOST_TICKS)).astype(int)]
            look: dict[str, Any] = {"marker": marker, "linestyle": "", "markerfacecolor": "none"}
            look |= {"markersize": 4.5 if name else 7, "markeredgewidth": 0.8}
            ax.plot(x, np.full(len(x), y), color=one.colour, transform=ax.get_xaxis_transform(), **look)
            if name and len(x):
                key[name] = Line2D([], [], color=style.GREY, **look)
    return [(mark, name) for name, mark in key.items()]


def _frame(ax: Axes, x: Array, log: bool, floor: float, top: float, strip: float) -> None:
    """Limits that leave the share `strip` of the height free for the rugs."""
    ax.set_xlim(x[0], x[-1])
    if log:
        style.log_axis(ax.xaxis)
    if floor:
        ratio = top / floor
        ax.set_ylim(floor / ratio ** (1.05 * strip / (1 - strip)), top * ratio**0.05)
        style.log_axis(ax.yaxis)
        ax.set_yticks([tick for tick in ax.get_yticks() if floor <= tick <= top * ratio**0.05])
        for line in ax.lines:
            if line.get_transform() == ax.transData:
                line.set_ydata(np.where(np.asarray(line.get_ydata()) >= floor, line.get_ydata(), np.nan))
    else:
        ax.set_ylim(-1.05 * top * strip / (1 - strip), 1.05 * top)
        ax.set_yticks([])
    ax.axhline(floor, color=style.GREY, linewidth=0.6)


def shapes(*laws: Shown, unit: str | None = None, ax: Sequence[Axes] | None = None) -> Figure:
    """The density above the hazard, for laws, fits or a dict of laws by label.

    Parameters
    ----------
    *laws : Law, Fit, or dict of laws by label
        What to draw.
    unit : str, optional
        Of the values, for the axis.
    ax : pair of matplotlib.axes.Axes, optional
        For the density and the hazard; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    named = _named_laws(laws)
    if ax is not None and (isinstance(ax, Axes) or len(ax) != 2):
        raise DataError("This plot has two panels, so ax must be a pair of axes.")
    pair = style.new_figure(5.0 + 0.2 * len(named)).subplots(2, sharex=True) if ax is None else ax
    panels = [style.axes(one) for one in pair]
    x, log = _abscissae([law for _, law in named], np.empty(0), reach=0.99, widest=300)
    # One long tail must not squeeze the other laws into a corner.
    bodies, tails = np.transpose([law.ppf([0.9, 0.99]) for _, law in named])
    x = x if log else x[x <= max(np.median(tails), bodies.max())]
    key: list[tuple[Any, str]] = []
    for panel, function in zip(panels, ("pdf", "hazard"), strict=True):
        key, top = [], 0.0
        for position, (label, law) in enumerate(named):
            y = np.nan_to_num(getattr(law, function)(x), nan=np.nan, posinf=np.nan)
            dashes, colour = style.DASHES[position % len(style.DASHES)], style.colour("", position)
            key.append((panel.plot(x, y, dashes, color=colour, linewidth=1.8)[0], label))
            top = max(top, _peak(law, x, y))
        panel.set(xlim=x[[0, -1]], ylim=(0, 1.08 * top))
        panel.ticklabel_format(axis="y", scilimits=(-3, 4))
        if log:
            style.log_axis(panel.xaxis)
    style.finish(panels[0], "", "", "density")
    return style.finish(panels[1], "", style.with_unit("value", unit), "hazard", key)


def _named_laws(given: Sequence[Any]) -> list[tuple[str, BaseLaw]]:
    named: list[tuple[str, Any]] = []
    for item in given:
        if isinstance(item, Fit):
            parts = series_of(item, known=True)
            if parts[0].name == RESIDUAL:
                raise DataError("A regression has a law for each row. Give those to plot, from fit.law(...).")
            named += [(f"{one.name}: {one.family or 'known'}", one.law) for one in parts]
        elif isinstance(item, Mapping):
            named += [(str(label), as_side(law)) for label, law in item.items()]
        elif isinstance(item, list | tuple):
            named += _named_laws(item)
        else:
            named.append((repr(as_side(item)), as_side(item)))
    if not (laws := [(label, law) for label, law in named if isinstance(law, BaseLaw)]):
        raise DataError("Give at least one law or fit, such as ss.law('weibull', shape=2, scale=1).")
    return laws
