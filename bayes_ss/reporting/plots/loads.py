"""R and its bound against the load."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ss.analyses.core.load_curve import load_curve
from bayes_ss.analyses.models.fit import ReliabilityFit, fitted_of
from bayes_ss.errors import DataError
from bayes_ss.formatting import percent
from bayes_ss.inference.intervals.confidence import Request
from bayes_ss.reporting.digits import at_least
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.series import padded
from bayes_ss.validation import check_number


def allowable(
    fit: ReliabilityFit,
    reliability: float = 0.999,
    level: float = 0.95,
    *,
    factor: float | None = None,
    resamples: int = 2000,
    seed: int | None = None,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The failure probability and its bound against the load, with the target and the allowable load.

    Parameters
    ----------
    fit : StressStrengthFit or PairedFit
        A fixed load is drawn in its own unit, and any other stress as a factor on it.
    reliability : float
        The target.
    level : float
        Of the one-sided bound.
    factor : float, optional
        What `fit.allowable` gave for that target, so that it need not be found again.
    resamples : int
        Of a bound that comes from a bootstrap.
    seed : int, optional
        Repeats a bootstrap.
    unit : str, optional
        Of a fixed load, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    if not isinstance(fit, ReliabilityFit):
        raise DataError(
            f"This plot needs the fit of a StressStrength or Paired model; got {type(fit).__name__}."
        )
    risk = 1 - check_number("reliability", reliability, 0, 1)
    options: dict[str, Any] = {"level": level, "resamples": resamples, "seed": seed}
    factor = fit.allowable(reliability, **options) if factor is None else check_number("factor", factor, 0)
    fitted = fitted_of(fit)
    load = fitted.core.data.known.get("stress")
    fixed, scale = (True, load) if isinstance(load, float) else (False, 1.0)

    factors, estimates, bounds = load_curve(
        fitted, fitted.core.question, factor, Request(side="lower", **options)
    )
    log = factors[-1] > 10 * factors[0]

    ax = style.axes(ax, 4.2)
    curve = scale * np.array(list(bounds)), list(bounds.values())
    allowed = (
        f"{at_least(scale * factor, 4)} {unit or ''}" if fixed else f"{at_least(factor, 4)} × the stress"
    )
    key = [
        (ax.plot(*curve, color=style.BLUE, linewidth=2)[0], f"{percent(level)} bound"),
        (ax.plot(scale * factors, estimates, "--", color=style.GREY, linewidth=1.4)[0], "best estimate"),
        (ax.axhline(risk, color=style.INK, linewidth=0.9), f"target, R = {reliability:.15g}"),
        (
            ax.axvline(scale, color=style.RED, linestyle=":"),
            "the load given" if fixed else "the stress as it is",
        ),
    ]
    ax.plot(scale * factor, risk, "o", color=style.BLUE, markersize=7)
    now = np.interp(1.0, factors, estimates)
    seen = np.array([risk, max(now, risk / 1e4), *bounds.values()])
    low, high = padded(seen[np.isfinite(seen)], log=True, margin=0.2)
    ax.set(xlim=scale * factors[[0, -1]], ylim=(low, min(high, 1)))
    for axis in (ax.yaxis, ax.xaxis)[: 1 + log]:
        style.log_axis(axis)
    ax.grid(color=style.FAINT)
    label = style.with_unit("load", unit) if fixed else "factor on the stress"
    return style.finish(ax, f"Allowable load: {allowed}", label, "failure probability, 1 − R", key)
