"""The papers' figures, redrawn from our own laws, fits and studies.

The PGE-1 and power papers show their parameters only inside their images, so those here are our choice of the
shapes that the text describes.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ss.laws.law import law
from bayes_ss.replication.outcome import Replication
from bayes_ss.replication.papers import load_paper
from bayes_ss.reporting import plots
from bayes_ss.reporting.plots import style

_THETAS, _ETAS = (0.5, 1, 2, 5), (0.2, 0.4, 0.6, 0.8)
_GREEK = {"theta": "θ", "lam": "λ", "eta": "η"}
_RIVALS = {
    "gep": "GEP",
    "beta_normal": "beta normal",
    "kumaraswamy_normal": "Kumaraswamy normal",
    "weibull": "Weibull",
}


def paper_figures(replication: Replication) -> dict[str, Figure]:
    """By name, such as "gep-figure-3". The Gompertz paper has none; GEP's 4 and 5 need the simulations."""
    draw = _PAPERS.get(replication.paper)
    return {f"{replication.paper}-{name}": x for name, x in draw(replication).items()} if draw else {}


def _panels(title: str, rows: int, columns: int, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    figure = style.new_figure(rows * height + 0.6)
    figure.set_figwidth(max(columns * 4.3, 6.4))
    figure.suptitle(title, color=style.INK)
    return figure, [style.axes(ax) for ax in figure.subplots(rows, columns, squeeze=False).flat]


def _lines(ax: Axes, x: Any, curves: Mapping[str, Any]) -> None:
    for i, (label, y) in enumerate(curves.items()):
        ax.plot(x, y, style.DASHES[i % len(style.DASHES)], color=style.colour("", i), label=label)


def _with_key(figure: Figure, ax: Axes) -> Figure:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


def _shapes(title: str, laws: Mapping[str, Any]) -> Figure:
    figure, panels = _panels(title, 2, 1)
    plots.shapes(laws, ax=panels)
    panels[0].set_ylim(0, 2.5)
    panels[1].set_ylim(0, 8)
    return figure


def _pge1(found: Replication) -> dict[str, Figure]:
    settings = [(1, 1, 2), (1, 0.5, 2), (1, 3, 2), (1.1, 0.5, 1.5), (1.1, 3, 3)]
    laws = {f"b = {b}, δ = {d}, k = {k}": law("pge1", b=b, delta=d, lam=1, k=k) for b, d, k in settings}
    figures = {"figures-1-2": _shapes("PGE-1 density and hazard, λ = 1", laws)}
    printed = next(x.query for t in load_paper("pge1").tables for x in t.figures if "fixed" in x.query)
    fits = {
        "At the printed estimates": found.fits[printed],
        "At the maximum": found.fits[{"model": "aids"}],
    }
    groups = {"strength": "children", "stress": "adults"}
    figure, panels = _panels("AIDS incubation and the fitted PGE-1 densities", 1, 2)
    for ax, (side, group) in zip(panels, groups.items(), strict=True):
        sample, x = fits["At the maximum"].model.samples[side], np.linspace(0, 100, 400)
        _histogram(ax, sample, np.arange(0, 101, 10))
        _lines(ax, x, {name: getattr(fit, side).pdf(x) for name, fit in fits.items()})
        style.finish(ax, f"{sample.n} {group}", "months", "density")
    figures["figure-3"] = _with_key(figure, panels[0])
    figures["figure-4"], panels = _panels("AIDS incubation: children are strength, adults stress", 1, 2, 4.6)
    for ax, (name, fit) in zip(panels, fits.items(), strict=True):
        plots.qq(fit, unit="months", ax=ax)
        ax.set_title(name, loc="left", fontsize=style.TEXT)
    return figures


def _power(found: Replication) -> dict[str, Figure]:
    settings = [(0.5, 2), (1, 2), (2, 2), (2, 3), (4, 3)]
    laws = {f"α = {alpha}, θ = {theta}": law("power", alpha=alpha, theta=theta) for alpha, theta in settings}
    return {"figures-1-2": _shapes("Power density and hazard", laws)}


def _gep(found: Replication) -> dict[str, Figure]:
    figures = {"figure-1": _gep_curves("pdf", "density"), "figure-2": _gep_curves("hazard", "hazard")}
    figures["figure-3"] = _gep_moments()
    if "gep" in found.studies:
        figures["figure-4"] = _against_n(found.studies["gep"], "bias", "bias")
        figures["figure-5"] = _against_n(found.studies["gep"], "mse", "MSE")
    figure, (ax,) = _panels("Tribolium counts and the densities fitted to the class midpoints", 1, 1, 3.8)
    fits = {name: found.fits[{"model": "tribolium", "family": family}] for family, name in _RIVALS.items()}
    _histogram(ax, fits["GEP"].model.samples["sample"], np.arange(20, 341, 20))
    x = np.linspace(0, 360, 400)
    _lines(ax, x, {name: fit.law.pdf(x) for name, fit in fits.items()})
    style.finish(ax, "", "number of adults", "density")
    return figures | {"figure-6": _with_key(figure, ax)}


def _histogram(ax: Axes, sample: Any, edges: Any) -> None:
    ax.hist(
        sample.lower, list(edges), weights=sample.counts, density=True, color=style.FAINT, edgecolor="white"
    )


def _gep_curves(function: str, label: str) -> Figure:
    figure, panels = _panels(f"GEP {label}, λ = 1", 2, 2)
    x = np.linspace(1e-6, 6, 400)
    for ax, theta in zip(panels, _THETAS, strict=True):
        laws = {f"η = {eta}": law("gep", theta=theta, lam=1, eta=eta) for eta in _ETAS}
        _lines(ax, x, {name: getattr(one, function)(x) for name, one in laws.items()})
        ax.set_ylim(bottom=0)
        style.finish(ax, f"θ = {theta}", "x", label)
    return _with_key(figure, panels[0])


def _gep_moments() -> Figure:
    figure, panels = _panels("GEP moments, λ = 1", 2, 2)
    etas = np.r_[1:90:4, 91:100:2] / 100
    laws = {f"θ = {theta}": [law("gep", theta=theta, lam=1, eta=eta) for eta in etas] for theta in _THETAS}
    moments = {"mean": "mean", "var": "variance", "skewness": "skewness", "kurtosis": "excess kurtosis"}
    for ax, (method, label) in zip(panels, moments.items(), strict=True):
        _lines(ax, etas, {name: [getattr(one, method)() for one in row] for name, row in laws.items()})
        if method in ("skewness", "kurtosis"):
            style.log_axis(ax.yaxis)
        style.finish(ax, "", "η", label)
    return _with_key(figure, panels[0])


def _against_n(table: Any, statistic: str, label: str) -> Figure:
    title = (
        f"GEP at θ = λ = 1, η = 0.5: {label} of the MLE in {table['replicates'].min():,} simulated samples"
    )
    figure, panels = _panels(f"{title}, with 95% bands", 1, 3)
    for ax, (name, letter) in zip(panels, _GREEK.items(), strict=True):
        n, y, error = table.loc[table["of"] == name, ["n", statistic, f"{statistic}_se"]].to_numpy().T
        ax.plot(n, y, ".-", color=style.BLUE)
        ax.fill_between(n, y - 1.96 * error, y + 1.96 * error, color=style.BLUE, alpha=0.16, linewidth=0)
        ax.axhline(0, color=style.GREY, linestyle="--", linewidth=1)
        style.finish(ax, "", "n", f"{label} of {letter}")
    return figure


_PAPERS: dict[str, Callable[[Replication], dict[str, Figure]]] = {"pge1": _pge1, "power": _power, "gep": _gep}
