"""The posterior, the bootstrap distribution and the profile likelihood, and the sampler's diagnostics."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ss.analyses.models.fit import Fit, Quantity, fitted_of, target_of
from bayes_ss.errors import DataError
from bayes_ss.formatting import percent
from bayes_ss.inference.bayes.draws.summary import draws_of, summarise
from bayes_ss.inference.bayes.sampling.diagnostics import (
    DRAWS,
    group_of,
    has_converged,
    mixing,
    scalars_of,
    statistics_of,
)
from bayes_ss.inference.intervals.methods import Intervals, check_resamples
from bayes_ss.inference.intervals.profile_likelihood import Profile
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.forests import limits_of
from bayes_ss.reporting.plots.scales import Scale, log_odds_of
from bayes_ss.reporting.plots.series import check_fit, grid
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_seed

if TYPE_CHECKING:
    from xarray import Dataset, DataTree

_LOOKS: dict[str, dict[str, Any]] = {
    "posterior": {"color": style.BLUE, "linewidth": 1.8, "zorder": 3},
    "bootstrap": {"color": style.GREY, "alpha": 0.35, "fill": True, "linewidth": 0},
    "prior": {"color": style.RED, "linewidth": 1.2, "linestyle": "--"},
}
_BINS = 40
_MOST_TRACES = 9


def posterior(
    tree: "DataTree",
    fit: Fit | None = None,
    *,
    of: str = "R",
    level: float = 0.95,
    prior: "DataTree | None" = None,
    resamples: int = 2000,
    seed: int | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot a posterior, with its median and its credible interval.

    Parameters
    ----------
    tree : xarray.DataTree
        From a model's `sample()`, or from `pm.sample` on any model.
    fit : Fit, optional
        Adds the maximum-likelihood estimate and its bootstrap distribution.
    of : str, default "R"
        The variable.
    level : float, default 0.95
        Of the interval, which has equal tails.
    prior : xarray.DataTree, optional
        From `prior_predictive()` or `pm.sample_prior_predictive`, to show what the data changed.
    resamples, seed
        Of the bootstrap.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
        The figure drawn on.
    """
    summary = summarise(tree, level, of)
    draws, chance = _draws(group_of(tree, summary.group), of)
    sets, point = {summary.group: draws[~np.isnan(draws)]}, None
    if fit is not None:
        point, sets["bootstrap"] = _bootstrap(fit, of, resamples, seed)
    outer = np.concatenate(
        [np.quantile(x, [0.002, 0.998], method="nearest") for x in sets.values() if len(x)]
    )
    middle = float(np.quantile(sets[summary.group], 0.5, method="nearest"))
    # Draws of exactly 0 or 1 have no place on a log axis, so the range comes from the others.
    inner = [np.quantile(x[np.isfinite(x)], [0.002, 0.998]) for x in sets.values() if np.isfinite(x).any()]
    if prior is not None:
        before = _draws(group_of(prior, "prior"), of)[0]
        sets["prior"] = before[~np.isnan(before)]
        # A wide prior must not squeeze the posterior into one bin.
        inner += [
            np.quantile(sets["prior"], [0.02, 0.98], method="nearest").clip(*_around(x)) for x in inner[:1]
        ]
    scale = Scale.of_probability(of, middle) if chance else Scale.of_quantity(of, outer)
    limits, ax = scale.limits(np.concatenate([outer, *inner]), 0.04), style.axes(ax, 4.0)
    edges = grid(*limits, scale.log, _BINS + 1)
    key: list[tuple[Any, str]] = []
    for name, values in sets.items():
        shares = np.histogram(scale.place(values), edges)[0] / max(len(values), 1)
        outside = f" ({1 - shares.sum():.0%} off the axis)" * bool(shares.sum() < 0.99)
        key.append((ax.stairs(shares, edges, **_LOOKS[name]), name + outside))
    ends = [summary.low, summary.high]
    if chance:
        ends = list(log_odds_of(ends, [summary.failure_high, summary.failure_low]))
        middle = float(log_odds_of(summary.median, summary.failure_median))
    ends, middle = sorted(ends, key=scale.place), middle if chance else summary.median
    (bar,) = ax.plot(np.clip(scale.place(ends), *limits), [0, 0], color=style.BLUE, linewidth=5, zorder=4)
    bar.set(clip_on=False, solid_capstyle="butt")
    key.append((bar, f"{percent(level)} credible interval"))
    line = ax.axvline(float(np.clip(scale.place(middle), *limits)), color=style.BLUE, lw=1)
    key.append((line, f"{summary.group} median, {scale.words(middle)}"))
    if point is not None:
        line = ax.axvline(float(scale.place(point)), color=style.INK, ls="--", lw=1)
        key.append((line, "maximum likelihood"))
    scale.apply(ax, limits)
    ax.set(yticks=[], ylim=(0, None))
    subject = f"1 − {of}" if of != "R" else "the failure probability"
    title = f"{summary.group.capitalize()} of {subject if scale.kind == 'failure' else of}"
    title += f"\n{percent(level)} from {scale.span(ends)}"
    title += "\nThe chains have not converged" * (summary.group == "posterior" and not has_converged(tree))
    return style.finish(ax, title, scale.label, "share of draws", key)


def _around(ends: Array) -> Array:
    return ends + 1.5 * np.ptp(ends) * np.array([-1, 1])


def _draws(group: "Dataset", name: str) -> tuple[Array, bool]:
    """As (chain, draw), and whether they are the log odds of a probability."""
    values, rest = draws_of(group, name)
    return (values, False) if rest is None else (log_odds_of(values, rest), True)


def _bootstrap(fit: Any, of: str, resamples: int, seed: int | None) -> tuple[float, Array]:
    """The estimate, and its value in each resample, as a `Scale` takes them."""
    check_fit(fit)
    if fitted_of(fit).maximum.problem.priors:
        raise DataError("The bootstrap needs the maximum-likelihood fit. Give model.fit(), not model.map().")
    target, source = target_of(fit, of), np.random.SeedSequence(check_seed(seed))
    found = Intervals(fitted_of(fit).maximum, target, check_resamples(resamples, (0.5,)), source).bootstrap(0)
    values = np.append(found.value, found.values)
    values = values if of == "R" else target.link.natural(values)
    return float(values[0]), values[1:]


def profile(fit: Fit, of: Quantity = None, *, level: float = 0.95, ax: Axes | None = None) -> Figure:
    """Plot a profile log-likelihood, with its interval and the normal approximation.

    Parameters
    ----------
    fit : Fit
        From a model's `fit()`.
    of : str or callable, optional
        As in `Fit.interval`; by default R.
    level : float, default 0.95
        Of the interval.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
        The figure drawn on.
    """
    check_fit(fit)
    interval, target, estimate = (
        fit.interval("profile", level, of=of),
        target_of(fit, of),
        fitted_of(fit).maximum,
    )
    local, chance = estimate.local(target), target.link.is_probability
    reach = max(3.0, 1.2 * np.sqrt(-2 * np.log1p(-level)))
    roots = np.linspace(-reach, reach, 30)
    values = Profile(estimate, target, local).solve(estimate.which, roots[:, None])[:, 0]
    values, roots = np.insert(values, 15, local.value[0]), np.insert(roots, 15, 0.0)
    values, roots = values[np.isfinite(values)], roots[np.isfinite(values)]
    normal = np.linspace(-reach, reach, 100)

    def shown(working: Array) -> Array:
        return working if chance else target.link.natural(working)

    name = target.name
    scale = Scale.of_probability(name, local.value) if chance else Scale.of_quantity(name, shown(values))
    limits, ax = scale.limits(shown(values), 0.04), style.axes(ax, 4.0)
    (line,) = ax.plot(scale.place(shown(values)), -(roots**2) / 2, color=style.BLUE, linewidth=1.8)
    key: list[tuple[Any, str]] = [(line, "profile")]
    if local.se[0] > 0:
        x = scale.place(shown(local.value[0] + normal * local.se[0]))
        key.append((ax.plot(x, -(normal**2) / 2, "--", color=style.GREY, lw=1)[0], "normal approximation"))
    ends = sorted(limits_of(interval, chance), key=scale.place)
    span = ax.axvspan(*np.clip(scale.place(ends), *limits), color=style.BLUE, alpha=0.12, linewidth=0)
    key.append((span, f"{percent(level)} interval"))
    scale.apply(ax, limits)
    ax.set_ylim(-(reach**2) / 2, 0.03 * reach**2)
    subject = "the failure probability" if scale.kind == "failure" else name
    title = f"Profile likelihood of {subject}\n{percent(level)} from {scale.span(ends)}"
    return style.finish(ax, title, scale.label, "log-likelihood less its maximum", key)


def diagnostics(tree: "DataTree") -> Figure:
    """Plot each chain's density beside its trace, with divergences marked, as ArviZ lays them out.

    Parameters
    ----------
    tree : xarray.DataTree
        From a model's `sample()`, or from `pm.sample` on any model.

    Returns
    -------
    matplotlib.figure.Figure
        R comes first, as its log odds, which keep their digits. Of many variables, those that mix worst.
    """
    import xarray as xr
    from arviz_plots import plot_trace_dist
    from matplotlib import pyplot

    whole = group_of(tree)
    draws = scalars_of(whole)
    if "R" in whole.data_vars and "R" in draws:
        rest = {name: x for name, x in draws.items() if name not in ("R", "failure_probability")}
        draws = {"log odds of R": _draws(whole, "R")[0]} | rest
    draws = {name: x for name, x in draws.items() if np.isfinite(x).all() and np.ptp(x) > 0}
    if not draws:
        raise DataError("No variable moves in these draws, so there is nothing to plot.")
    ess, r_hat = mixing(np.array(list(draws.values())))
    # With many parameters, those that mix worst are the ones to look at.
    shown = sorted(sorted(range(len(draws)), key=lambda i: (i > 0, ess[i]))[:_MOST_TRACES])
    names = [list(draws)[i] for i in shown]
    coords = {dim: whole[dim].values for dim in DRAWS}
    group = xr.Dataset({f"v{i}": (DRAWS, draws[name]) for i, name in enumerate(names)}, coords)
    diverging = statistics_of(tree).get("diverging", np.zeros(group["v0"].shape, bool))
    statistics = xr.Dataset({"diverging": (DRAWS, diverging)}, coords)
    size = (style.WIDTH, 0.6 + 1.15 * len(names))
    figure = (
        plot_trace_dist(
            xr.DataTree.from_dict({"posterior": group, "sample_stats": statistics}),
            backend="matplotlib",
            compact=False,
            color=list(style.PALETTE),
            visuals={"trace": {"linewidth": 0.4, "alpha": 0.7}, "label": False, "xlabel_trace": False},
            figure_kwargs={"figsize": size, "FigureClass": style.Figure, "layout": "constrained", "dpi": 130},
        )
        .viz["figure"]
        .item()
    )
    pyplot.close(figure)
    for name, i, density, trace in zip(names, shown, figure.axes[::2], figure.axes[1::2], strict=True):
        for panel in (density, trace):
            style.axes(panel).locator_params(nbins=3)
        style.finish(density, name, "", "")
        style.finish(trace, f"R-hat {r_hat[i]:.3f}, ESS {ess[i]:,.0f}", "", "")
        density.set_yticks([])
        trace.set_yticks([])
    chains, divergences = group.sizes["chain"], int(diverging.sum())
    figure.suptitle(
        f"{chains} chain{'s' * (chains > 1)}, {divergences:,} divergent draws", fontsize=style.TEXT
    )
    return figure
