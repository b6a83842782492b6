"""Plots that set the data against the fitted law, under any censoring."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.special import logit, ndtri

from bayes_ss.analyses.checks.bands import survival_band
from bayes_ss.analyses.checks.positions import MOST_POINTS
from bayes_ss.analyses.models.fit import Fit, fitted_of
from bayes_ss.formatting import percent
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.series import (
    RESIDUAL,
    Series,
    grid,
    padded,
    series_of,
    spans_decades,
    value_label,
)
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_level

_PAPERS: dict[str, tuple[Callable[[Any], Array], tuple[str, ...]]] = {
    "Weibull": (lambda p: np.log(-np.log1p(-p)), ("weibull", "exponential", "rayleigh", "weibull3")),
    "logistic": (logit, ("loglogistic",)),
    "Gumbel": (lambda p: -np.log(-np.log(p)), ("gumbel", "frechet")),
    "normal": (ndtri, ()),
}
_TICKS = (0.5, 0.1, 0.9, 0.01, 0.99, 1e-3, 0.999, 1e-4, 0.9999, 1e-5, 1e-6, 1 - 1e-6, 1e-7, 1e-8, 1e-9)
_FINER_TICKS = (0.25, 0.75, 0.03, 0.003, 3e-4, 3e-5, 0.05, 0.02, 0.005, 0.002)
"""Both in order of preference: a tick is drawn if there is room for it."""
_BAND: dict[str, Any] = {"alpha": 0.16, "linewidth": 0}


def probability(fit: Fit, *, level: float = 0.95, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """The data and the fitted laws on probability paper, with the band in which each point should fall.

    Parameters
    ----------
    fit : Fit
        Of one sample or two, of pairs, or of a regression.
    level : float
        Of the band.
    unit : str, optional
        Of the values, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    series, level, ax = series_of(fit), check_level(level), style.axes(ax, 4.4)
    paper = next(
        (name for name, (_, own) in _PAPERS.items() if all(s.family in own for s in series)), "normal"
    )
    height = _PAPERS[paper][0]
    log = all(np.min(one.law.support()[0]) >= 0 for one in series)
    plotted, shown = [one.points() for one in series], []
    values = [p.x if len(p.x) > 1 else one.values for one, p in zip(series, plotted, strict=True)]
    x = grid(*(limits := padded(np.concatenate(values), log, 0.08)), log)
    for one, points, marker in zip(series, plotted, style.MARKERS, strict=False):
        shown.append(p := one.unconditional(points.p))
        with np.errstate(all="ignore"):
            ax.plot(x, height(one.law.cdf(x)), color=one.colour, linewidth=1.4)
            ax.fill_betweenx(height(p), *one.envelope(points, level), color=one.colour, **_BAND)
            ax.plot(points.x, height(p), **_dots(one, marker))
    positions = np.concatenate(shown)
    low, high = padded(
        height(positions if len(positions) > 1 else np.append(positions, [0.1, 0.9])), False, 0.07
    )
    ticks = _spaced_ticks(height, low, high)
    ax.set_yticks(height(np.array(ticks)), [f"{100 * p:.6g}%" for p in ticks])
    ax.set(xlim=limits, ylim=(low, high))
    if log:
        style.log_axis(ax.xaxis)
    ax.grid(color=style.FAINT)
    title = f"Probability plot on {'lognormal' if log and paper == 'normal' else paper} paper"
    return style.finish(ax, title, value_label(series, unit), "cumulative probability", _key(series, level))


def _spaced_ticks(height: Callable[[Any], Array], low: float, high: float) -> list[float]:
    ticks: list[float] = []
    for p in (*_TICKS, *_FINER_TICKS):
        if low <= height(p) <= high and all(abs(height(p) - height(q)) > (high - low) / 12 for q in ticks):
            ticks.append(p)
    return sorted(ticks)


def qq(fit: Fit, *, level: float = 0.95, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """Observed against fitted quantiles, with the band in which each point should fall.

    Parameters
    ----------
    fit : Fit
        Of one sample or two, of pairs, or of a regression.
    level : float
        Of the band.
    unit : str, optional
        Of the values, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    series, level, ax = series_of(fit), check_level(level), style.axes(ax, 4.6)
    shown = []
    for one, marker in zip(series, style.MARKERS, strict=False):
        points = one.points()
        fitted = one.law.ppf(one.unconditional(points.p))
        ax.fill_between(fitted, *one.envelope(points, level), color=one.colour, **_BAND)
        ax.plot(fitted, points.x, **_dots(one, marker))
        shown += [fitted, points.x if len(fitted) else one.values]
    values = np.concatenate(shown)
    log = spans_decades(values) and all(np.min(one.law.support()[0]) >= 0 for one in series)
    limits = padded(values, log)
    ax.plot(limits, limits, color=style.GREY, linewidth=1, zorder=1)
    ax.set(xlim=limits, ylim=limits)
    for axis in (ax.xaxis, ax.yaxis) if log else ():
        style.log_axis(axis)
    labels = (
        style.with_unit(x, None if series[0].name == RESIDUAL else unit)
        for x in ("fitted quantile", "observed")
    )
    return style.finish(ax, "Q-Q plot", next(labels), next(labels), _key(series, level))


def _dots(one: Series, marker: str) -> dict[str, Any]:
    return {"color": one.colour, "marker": marker, "markersize": 4, "markeredgewidth": 0, "linestyle": ""}


def _key(series: list[Series], level: float) -> list[tuple[Any, str]]:
    dots = [(Line2D([], [], **_dots(s, m)), s.label) for s, m in zip(series, style.MARKERS, strict=False)]
    return [*dots, (Patch(color=style.GREY, alpha=0.3, linewidth=0), f"{percent(level)} range of each point")]


def survival(fit: Fit, *, level: float = 0.95, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """Kaplan-Meier or Turnbull steps, and each fitted survival function with its confidence band.

    Parameters
    ----------
    fit : Fit
        Of one sample or two, of pairs, or of a regression.
    level : float
        Of the band.
    unit : str, optional
        Of the values, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    series, level, ax = series_of(fit), check_level(level), style.axes(ax, 4.4)
    values = np.concatenate([one.values for one in series])
    positive = all(np.min(one.law.support()[0]) >= 0 for one in series)
    log = bool(positive and values.max() > 30 * np.median(values))
    low, high = padded(values, log)
    x = grid(0.0 if positive and not log and low < high / 3 else low, high, log)
    key: list[tuple[Any, str]] = []
    least = 1.0
    for position, one in enumerate(series):
        (line,) = ax.plot(x, one.law.sf(x), style.DASHES[position], color=one.colour, linewidth=1.6)
        if one.name == RESIDUAL:
            points = one.points()
            ax.fill_betweenx(1 - points.p, *one.envelope(points, level), color=one.colour, **_BAND)
        else:
            ax.fill_between(
                x, *survival_band(fitted_of(fit).maximum, one.name, x, level), color=one.colour, **_BAND
            )
        least = min(least, _draw_steps(ax, one, x[0]), float(one.law.sf(high)))
        key.append((line, one.label))
    ax.set(xlim=x[[0, -1]], ylim=(max(1 - 1.6 * (1 - least), -0.02), 1 + 0.03 * (1 - least)))
    ax.ticklabel_format(axis="y", useOffset=False)
    if log:
        style.log_axis(ax.xaxis)
    band = "range of the data" if series[0].name == RESIDUAL else "confidence band"
    key.append((Patch(color=style.GREY, alpha=0.3, linewidth=0), f"{percent(level)} pointwise {band}"))
    title = "Survival: the data as steps, the fit as a curve"
    return style.finish(ax, title, value_label(series, unit), "probability of exceeding", key)


def _draw_steps(ax: Axes, one: Series, start: float) -> float:
    """Draw the sample's curve, sloping where a fall lies within a range, and return its lowest point."""
    curve, sample = one.curve, one.sample
    assert sample is not None
    kept = _thinned(len(curve.times), 5 * MOST_POINTS)
    x = np.column_stack([np.maximum(curve.starts, start), curve.times])[kept].ravel()
    y = np.column_stack([curve.survival + curve.masses, curve.survival])[kept].ravel()
    x, y = (
        np.concatenate([[start], x, [one.values.max()]]),
        np.concatenate([[1.0], y, y[-1:] if len(y) else [1]]),
    )
    y = 1 - one.unconditional(1 - y)
    ax.plot(x, y, color=one.colour, linewidth=0.9)
    stops = np.unique(sample.lower[sample.right_censored & (sample.counts > 0)])
    stops = stops[_thinned(len(stops), 60)]
    ax.plot(stops, 1 - one.unconditional(1 - curve.sf(stops)), "|", color=one.colour, markersize=7)
    return float(y[-1])


def _thinned(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
