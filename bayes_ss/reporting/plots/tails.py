"""Both tails on a log probability scale: where the data end, and where the plausible families part."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bayes_ss.analyses.core.sides import STANDARD
from bayes_ss.analyses.core.unknown_family.account import plausible_laws
from bayes_ss.analyses.models.fit import Fit, ReliabilityFit, fitted_of
from bayes_ss.errors import DataError
from bayes_ss.laws.base import BaseLaw
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.series import Series, grid, padded, series_of, spans_decades, value_label

DEEPEST, SHALLOWEST = 1e-12, 1e-4


def tails(fit: Fit, *, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw the tails that decide a failure, under each plausible family, over the data.

    The strength's curve is the chance of being weaker than a value, and the stress's the chance of exceeding
    it. One sample shows its lower tail. In the shaded part there are no data, and only the family speaks.

    Parameters
    ----------
    fit : Fit
        Of a `StressStrength` or a `Lifetime` model. A named family gives one curve a side.
    unit : str, optional
        Of the values, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    series, rivals = series_of(fit, known=True), plausible_laws(fitted_of(fit).candidates)
    if any(block.predictors for block in fitted_of(fit).core.blocks.values()):
        raise DataError(
            "A regression has a tail at each of its covariates. Plot its residuals, with probability()."
        )
    laws = {x.name: rivals.get(x.name, {x.family if x.sample else f"known {x.name}": x.law}) for x in series}
    floor = float(
        np.clip(
            (fit.failure_probability if isinstance(fit, ReliabilityFit) else 1.0) / 100, DEEPEST, SHALLOWEST
        )
    )
    ends = np.concatenate([_ends(x, laws[x.name], floor) for x in series])
    log = spans_decades(ends)
    x = grid(*padded(ends, log), log)
    ax = style.axes(ax, 4.7)
    names = sorted({name for own in laws.values() for name in own}, key=_place)
    looks = {name: _look(i) for i, name in enumerate(names)}
    looks |= {name: {"color": style.GREY} for x in series if x.sample is None for name in laws[x.name]}
    key: list[tuple[Any, str]] = [(Line2D([], [], **looks[name]), name) for name in names]
    least, most = 1.0, 0.0
    for position, one in enumerate(series):
        upper = one.name == "stress"
        for rank, (name, law) in enumerate(laws[one.name].items()):
            if isinstance(law, BaseLaw):
                ax.plot(x, law.sf(x) if upper else law.cdf(x), **looks[name], linewidth=1.1 if rank else 2.2)
            else:
                ax.axvline(law, **looks[name])
        if one.sample is not None and len((points := one.points()).x):
            p = one.unconditional(points.p)
            shown, marker = 1 - p if upper else p, style.MARKERS[position]
            (dots,) = ax.plot(points.x, shown, marker, color=style.INK, markersize=3.5, alpha=0.75)
            key.append((dots, f"{one.name.replace('sample', 'values')}, n = {one.sample.n:,}"))
            least, most = min(least, float(shown.min())), max(most, float(shown.max()))
    for band in [(floor, least), *[(most, 1.3)] * (0 < most < 0.5)]:
        ax.axhspan(*band, color=style.FAINT, alpha=0.6, linewidth=0, zorder=0)
    key.append((Patch(color=style.FAINT), "beyond the data"))
    ax.set(xlim=(x[0], x[-1]), ylim=(floor, 1.3))
    for axis in (ax.yaxis, ax.xaxis)[: 1 + log]:
        style.log_axis(axis)
    title = "Each plausible family, the best in bold" if rivals else "Fitted tails"
    meaning = "tail probability" if len(series) > 1 else "share failed"
    return style.finish(ax, title, value_label(series, unit), meaning, key)


def _ends(one: Series, laws: dict[str, Any], floor: float) -> np.ndarray:
    """Values that the axis must hold: the middle of the best law, and its tail as far as the floor."""
    best = next(iter(laws.values()))
    if not isinstance(best, BaseLaw):
        return np.array([best])
    ends = (best.isf if one.name == "stress" else best.ppf)(np.array([floor, 0.9]))
    # A law on the whole line may run far below values that are all positive.
    return np.maximum(ends, 0.0) if len(one.values) and one.values.min() > 0 else ends


def _place(name: str) -> tuple[int, str]:
    return STANDARD.index(name) if name in STANDARD else len(STANDARD), name


def _look(position: int) -> dict[str, Any]:
    return {"color": style.colour("", position), "linestyle": style.DASHES[position % len(style.DASHES)]}
