"""The results of a study and of a plan."""

from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayes_ss.errors import DataError
from bayes_ss.formatting import percent, probability
from bayes_ss.reporting.plots import style

_Z = 1.96
_TALLEST = 60.0

if TYPE_CHECKING:
    import pandas as pd

    from bayes_ss.studies.planning import Plan


def coverage(table: "pd.DataFrame", *, ax: Axes | None = None) -> Figure:
    """How often each method's interval held the truth in each scenario of a `study`, against its promise.

    Parameters
    ----------
    table : pandas.DataFrame
        What `study` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    needed = {"scenario", "of", "method", "level", "coverage", "coverage_se"}
    if not needed <= set(getattr(table, "columns", ())):
        raise DataError("This plot needs the table that study() returns, with all its columns.")
    table = table[table["coverage"].notna()]
    if table.empty:
        raise DataError("This study has no intervals. Run it with `methods`, such as ['wald', 'default'].")
    rows = table.groupby(["scenario", "of"], sort=False).ngroup().to_numpy()
    methods, labels = (
        list(table["method"].unique()),
        _scenario_labels(table.drop_duplicates(["scenario", "of"])),
    )
    step = max(0.1 * len(methods) + 0.15, 0.2 * max(len(label) // style.ROW_LETTERS + 1 for label in labels))
    ax, key = style.axes(ax, min(2.0 + step * len(labels), _TALLEST)), []
    for position, method in enumerate(methods):
        own = (table["method"] == method).to_numpy()
        marks = ax.errorbar(
            table["coverage"][own],
            rows[own] + 0.8 * ((position + 0.5) / len(methods) - 0.5),
            xerr=_Z * table["coverage_se"][own],
            fmt=style.MARKERS[position % len(style.MARKERS)],
            color=style.colour("", position),
            markerfacecolor="white" if position >= len(style.MARKERS) else None,
            markersize=5,
            elinewidth=1,
        )
        key.append((marks, str(method)))
    levels = table.groupby(rows)["level"].first()
    promise = ax.vlines(
        levels, levels.index - 0.5, levels.index + 0.5, color=style.INK, linewidth=1, zorder=1
    )
    for row in range(0, len(labels), 2):
        ax.axhspan(row - 0.5, row + 0.5, color=style.FAINT, alpha=0.5, linewidth=0, zorder=0)
    style.label_rows(ax, labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.set_xlim(right=min(ax.get_xlim()[1], 1.003))
    ax.xaxis.set_major_formatter(lambda x, _: percent(round(x, 6)))
    ax.xaxis.set_major_locator(MaxNLocator(4))
    title = "Coverage, with 95% Monte Carlo bars"
    if "failed" in table and table["failed"].any():
        title += "\nReplicates with no interval are left out"
    return style.finish(ax, title, "intervals that held the truth", "", [*key, (promise, "promised")])


def _scenario_labels(rows: Any) -> list[str]:
    """A scenario's name or, if it has only a number, the settings that set it apart."""
    settings = rows.loc[:, "scenario":"of"].drop(columns=["scenario", "of"])
    varying = [name for name in settings if settings[name].nunique(dropna=False) > 1]
    named = rows["scenario"].is_unique or rows["of"].nunique() > 1
    labels = []
    for _, row in rows.iterrows():
        own = row[varying].dropna()
        parts = [x if isinstance(x, str) else f"{name} {x:g}" for name, x in own.items()]
        if named and not str(row["scenario"]).isdigit():
            parts = [str(row["scenario"])]
        elif not 0 < len(parts) <= 4:
            parts = [f"scenario {row['scenario']}"]
        labels.append(", ".join([*parts, *[str(row["of"])] * (rows["of"].nunique() > 1)]))
    return labels


def plan(plan: "Plan", *, ax: Axes | None = None) -> Figure:
    """The chance of a successful demonstration against the number of specimens, from `plan`.

    Parameters
    ----------
    plan : Plan
        What `plan` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    if not hasattr(plan, "curve") or not hasattr(plan, "chance"):
        raise DataError(f"This plot needs what ss.plan returns; got {type(plan).__name__}.")
    curve, ax = plan.curve.sort_values("n"), style.axes(ax, 4.0)
    n, chance, error = (curve[name].to_numpy(float) for name in ("n", "chance", "chance_se"))
    (line,) = ax.plot(n, chance, "o-", color=style.BLUE, markersize=4, linewidth=1.6, clip_on=False)
    band = ax.fill_between(
        n, chance - _Z * error, chance + _Z * error, color=style.BLUE, alpha=0.16, linewidth=0
    )
    wanted = ax.axhline(plan.chance, color=style.GREY, linestyle="--", linewidth=1)
    key = [((band, line), "simulated, with 95% band"), (wanted, f"wanted: {percent(plan.chance)}")]
    if plan.n is not None:
        ax.vlines(plan.n, 0, plan.chance, color=style.RED, linewidth=1.4)
    if len(n) and n.max() > 20 * n.min():
        ax.set_xlim(n.min() / 1.15, n.max() * 1.15)
        style.log_axis(ax.xaxis)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set_ylim(0, 1.02)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.grid(color=style.FAINT)
    answer = "No size tried is enough" if plan.n is None else f"{plan.n:,} specimens"
    title = f"{answer}\nto show R ≥ {probability(plan.reliability)} at {percent(plan.level)} confidence"
    return style.finish(ax, title, "specimens", "chance of showing it", key)
