"""A result's tables as cells of text, the same in a terminal and in a report."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bayes_ss.formatting import percent
from bayes_ss.reporting.result import Result, plain
from bayes_ss.reporting.wording import chance, criteria, decimals, figure, ranges

_MOST_CLASSES = 40


class Table(NamedTuple):
    """The first of the `rows` is the header, and `remarks` go beneath."""

    title: str
    rows: Sequence[Sequence[str]]
    remarks: Sequence[str] = ()


def intervals(result: Result) -> list[Table]:
    """Every method, the posterior and the nonparametric check, side by side."""
    title = f"{percent(result.level)} intervals, two-sided"
    names = {
        name: f"{name} (recommended)" if name == result.recommended else name for name in result.intervals
    }
    if result.reliability is None:
        rows = [(names[name], figure(x.low, 5), figure(x.high, 5)) for name, x in result.intervals.items()]
        return [Table(f"{title}, for {result.of}", [("method", "low", "high"), *rows])] if rows else []
    point = chance(result.reliability, result.failure_probability)
    lines = [(names[name], point, *ranges(plain(x))) for name, x in result.intervals.items()]
    if (x := result.posterior) and "mean" in x:
        lines.append(("posterior", chance(x["mean"], x["failure_mean"]), *ranges(x)))
    if x := result.nonparametric:
        lines.append(("nonparametric check", chance(x["reliability"], x["failure_probability"]), *ranges(x)))
    return [Table(title, [("method", "R", "interval", "failure probability"), *lines])] if lines else []


def parameters(result: Result) -> list[Table]:
    if not result.parameters:
        return []
    errors, limits = result.standard_errors, result.parameter_intervals
    columns = {
        "parameter": {name: name for name in result.parameters},
        "estimate": {name: figure(x) for name, x in result.parameters.items()},
        "std. error": {
            name: figure(errors[name], 4) if name in errors else "fixed" for name in result.parameters
        },
        f"{percent(result.level)} interval": {
            name: f"{figure(x.low, 4)} to {figure(x.high, 4)}" for name, x in limits.items()
        },
        "method": {name: x.method for name, x in limits.items()},
        "p": {name: figure(p, 3) for name, p in result.pvalues.items()},
    }
    shown = {heading: cells for heading, cells in columns.items() if cells}
    rows = [[cells.get(name, "-") for cells in shown.values()] for name in result.parameters]
    return [Table(f"Parameters, by {result.model['estimator']}", [list(shown), *rows], [criteria(result)])]


def posterior(result: Result) -> list[Table]:
    found = result.posterior
    if not found or "parameters" not in found:
        return []
    rows = [
        (name, figure(x["mean"], 4), f"{figure(x['low'], 4)} to {figure(x['high'], 4)}", *_mixing(x))
        for name, x in found["parameters"].items()
    ]
    remarks = []
    if "mean" in found:
        rows.insert(0, ("R", chance(found["mean"], found["failure_mean"]), ranges(found)[0], *_mixing(found)))
        bound = chance(found["lower_bound"], found["failure_bound"])
        remarks.append(f"With posterior probability {percent(result.level)}, R is at least {bound}.")
    header = ("", "mean", f"{percent(result.level)} interval", "eff. size", "R-hat")
    return [Table("Posterior summary", [header, *rows], remarks)]


def goodness(result: Result) -> list[Table]:
    tests = result.goodness_of_fit
    if not tests:
        return []
    rows = [
        (name, *(figure(x[key], 3) for key in ("ks", "ks_pvalue", "ad", "ad_pvalue")))
        for name, x in tests.items()
    ]
    remark = (
        "Kolmogorov-Smirnov and Anderson-Darling statistics, with bootstrap p-values that allow for the "
        "fitted parameters and for censoring. A small p-value speaks against the family."
    )
    found = [Table("Goodness of fit", [("", "K-S", "p", "A-D", "p"), *rows], [remark])]
    for name, x in tests.items():
        if 0 < len(x["classes"]) <= _MOST_CLASSES:
            cells = [
                (_class(row), f"{row['observed']:,}", decimals(row["expected"], 1)) for row in x["classes"]
            ]
            found.append(Table(f"Classes of the {name}", [("class", "observed", "expected"), *cells]))
    return found


def families(result: Result) -> list[Table]:
    """Narrow tables of the fit, of R and of cross-validation, with the reason for each gap."""
    rows = result.families
    if not rows:
        return []

    from bayes_ss.analyses.comparison.table import grouped_reasons

    def numbers(title: str, columns: Mapping[str, tuple[str, int]], remarks: Sequence[str]) -> Table:
        cells = [(name, *(decimals(x[key], n) for key, n in columns.values())) for name, x in rows.items()]
        return Table(title, [("family", *columns), *cells], remarks)

    fit = {"log-lik.": ("loglik", 2), "AIC": ("aic", 2), "AICc": ("aicc", 2), "BIC": ("bic", 2)}
    reasons = grouped_reasons({name: x["status"] for name, x in rows.items() if x["status"] != "ok"})
    found = [numbers("Families, best first", fit | {"weight": ("weight", 3)}, reasons)]
    estimates = [
        (name, chance(x["reliability"], x["failure_probability"]), *ranges(x), x["method"] or "-")
        for name, x in rows.items()
        if x["reliability"] is not None
    ]
    if estimates:
        header = ("family", "R", f"{percent(result.level)} interval", "failure probability", "method")
        found.append(Table("R by family", [header, *estimates]))
    if any("elpd_loo" in x for x in rows.values()):
        loo = {"elpd": ("elpd_loo", 2), "std. error": ("elpd_se", 2), "Pareto k": ("pareto_k", 2)}
        loo["stacking weight"] = ("stacking_weight", 3)
        found.append(numbers("Leave-one-out cross-validation", loo, ["A higher elpd predicts better."]))
    return found


def _mixing(summary: Mapping[str, Any]) -> tuple[str, str]:
    return decimals(summary["ess"], 0), decimals(summary["r_hat"], 3)


def _class(row: Mapping[str, Any]) -> str:
    if row["lower"] is None:
        return f"up to {figure(row['upper'])}"
    return (
        f"above {figure(row['lower'])}" if row["upper"] is None else f"{row['lower']:g} to {row['upper']:g}"
    )
