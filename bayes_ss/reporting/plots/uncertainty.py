"""The posterior, the bootstrap distribution and the profile likelihood, and the sampler's diagnostics."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ss.analyses.models.fit import Quantity
from bayes_ss.errors import DataError
from bayes_ss.formatting import percent
from bayes_ss.inference.bayes.diagnostics import check_tree, mixing, summarise
from bayes_ss.inference.intervals.methods import Intervals, check_resamples
from bayes_ss.inference.intervals.profile_likelihood import Profile
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.forests import limits_of
from bayes_ss.reporting.plots.scales import Scale, log_odds_of
from bayes_ss.reporting.plots.series import check_fit, grid
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_seed

_BINS = 40
_MOST_TRACES = 9


def posterior(
    tree: Any,
    fit: Any = None,
    *,
    of: str = "R",
    level: float = 0.95,
    resamples: int = 2000,
    seed: int | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The posterior of R, or of the parameter `of`; with a `fit`, over its bootstrap distribution."""
    summary, chance = summarise(tree, level, of), of == "R"
    draws = _draws(tree, of).ravel()
    sets, point = [draws[~np.isnan(draws)]], None
    if fit is not None:
        point, values = _bootstrap(fit, of, resamples, seed)
        sets.append(values)
    outer = np.concatenate([np.quantile(x, [0.002, 0.998], method="nearest") for x in sets if len(x)])
    middle = np.quantile(sets[0], 0.5, method="nearest")
    scale = Scale.of_probability(of, middle) if chance else Scale.of_quantity(of, outer)
    # Draws of exactly 0 or 1 have no place on a log axis, so the range comes from the others.
    inner = [np.quantile(x[np.isfinite(x)], [0.002, 0.998]) for x in sets if np.isfinite(x).any()]
    limits, ax = scale.limits(np.concatenate([outer, *inner]), 0.04), style.axes(ax, 4.0)
    edges = grid(*limits, scale.log, _BINS + 1)
    key: list[tuple[Any, str]] = []
    looks: list[dict[str, Any]] = [
        {"color": style.BLUE, "linewidth": 1.8, "zorder": 3},
        {"color": style.GREY, "alpha": 0.35, "fill": True, "linewidth": 0},
    ]
    for values, name, look in zip(sets, ("posterior", "bootstrap"), looks, strict=False):
        shares = np.histogram(scale.place(values), edges)[0] / max(len(values), 1)
        outside = f" ({1 - shares.sum():.0%} off the axis)" * bool(shares.sum() < 0.99)
        key.append((ax.stairs(shares, edges, **look), name + outside))
    ends = sorted(limits_of(summary, chance), key=scale.place)
    (bar,) = ax.plot(np.clip(scale.place(ends), *limits), [0, 0], color=style.BLUE, linewidth=5, zorder=4)
    bar.set(clip_on=False, solid_capstyle="butt")
    key.append((bar, f"{percent(level)} credible interval"))
    if point is not None:
        key.append(
            (ax.axvline(float(scale.place(point)), color=style.INK, ls="--", lw=1), "maximum likelihood")
        )
    scale.apply(ax, limits)
    ax.set(yticks=[], ylim=(0, None))
    subject = "the failure probability" if scale.kind == "failure" else of
    title = f"Posterior of {subject}\n{percent(level)} from {' to '.join(map(scale.words, ends))}"
    title += "\nThe chains have not converged" * (not tree.attrs.get("converged", 1))
    return style.finish(ax, title, scale.label, "share of draws", key)


def _draws(tree: Any, name: str) -> Array:
    """As (chain, draw); those of R as log odds."""
    group = tree["posterior"]
    return log_odds_of(group["R"], group["failure_probability"]) if name == "R" else group[name].values


def _bootstrap(fit: Any, of: str, resamples: int, seed: int | None) -> tuple[float, Array]:
    """The estimate, and its value in each resample, as a `Scale` takes them."""
    check_fit(fit)
    if fit.maximum.problem.priors:
        raise DataError("The bootstrap needs the maximum-likelihood fit. Give model.fit(), not model.map().")
    target, source = fit.target_of(of), np.random.SeedSequence(check_seed(seed))
    found = Intervals(fit.maximum, target, check_resamples(resamples, (0.5,)), source).bootstrap(0)
    values = np.append(found.value, found.values)
    values = values if of == "R" else target.link.natural(values)
    return float(values[0]), values[1:]


def profile(fit: Any, of: Quantity = None, *, level: float = 0.95, ax: Axes | None = None) -> Figure:
    """The profile log-likelihood of R, or of `of`, with its interval and the normal approximation."""
    check_fit(fit)
    interval, target, estimate = fit.interval("profile", level, of=of), fit.target_of(of), fit.maximum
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
    title = f"Profile likelihood of {subject}\n{percent(level)} from {' to '.join(map(scale.words, ends))}"
    return style.finish(ax, title, scale.label, "log-likelihood less its maximum", key)


def diagnostics(tree: Any) -> Figure:
    """Each chain's density beside its trace, with divergences marked, as ArviZ lays them out.

    R appears as its log odds, which keep their digits when R is near 1.
    """
    import xarray as xr
    from arviz_plots import plot_trace_dist
    from matplotlib import pyplot

    check_tree(tree, "sample_stats")
    names = sorted(
        (x for x in tree["posterior"].data_vars if x != "failure_probability"), key=lambda x: x != "R"
    )
    draws = {"log odds of R" if name == "R" else str(name): _draws(tree, name) for name in names}
    draws = {name: x for name, x in draws.items() if np.isfinite(x).all() and np.ptp(x) > 0}
    if not draws:
        raise DataError("No variable moves in these draws, so there is nothing to plot.")
    ess, r_hat = mixing(np.array(list(draws.values())))
    # With many parameters, those that mix worst are the ones to look at.
    shown = sorted(sorted(range(len(draws)), key=lambda i: (i > 0, ess[i]))[:_MOST_TRACES])
    names = [list(draws)[i] for i in shown]
    group = xr.Dataset({f"v{i}": (("chain", "draw"), draws[name]) for i, name in enumerate(names)})
    group = group.assign_coords({dim: tree["posterior"][dim].values for dim in ("chain", "draw")})
    size = (style.WIDTH, 0.6 + 1.15 * len(names))
    figure = (
        plot_trace_dist(
            xr.DataTree.from_dict({"posterior": group, "sample_stats": tree["sample_stats"].to_dataset()}),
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
    chains, divergences = group.sizes["chain"], int(tree["sample_stats"]["diverging"].sum())
    figure.suptitle(
        f"{chains} chain{'s' * (chains > 1)}, {divergences:,} divergent draws", fontsize=style.TEXT
    )
    return figure
