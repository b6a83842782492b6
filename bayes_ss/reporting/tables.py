"""A result's tables as cells of text, the same in a terminal and in a report."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bayes_ss.formatting import RARE, listed, percent, small
from bayes_ss.inference.intervals.table import METHODS
from bayes_ss.reporting.digits import at_least, chance, decimals, figure, least_r, ranges, small_range
from bayes_ss.reporting.record import Record, plain
from bayes_ss.reporting.wording import criteria, near_one

_MOST_CLASSES = 40


class Table(NamedTuple):
    """The first of the `rows` is the header, and `remarks` go beneath."""

    title: str
    rows: Sequence[Sequence[str]]
    remarks: Sequence[str] = ()


def probability_columns(rare: bool) -> tuple[str, ...]:
    """The headings of `probability_cells`."""
    return ("failure probability", "interval") if rare else ("R", "interval", "failure probability")


def probability_cells(holds: float, fails: float, limits: Mapping[str, Any], rare: bool) -> tuple[str, ...]:
    """A point and its interval. For a `rare` failure, R itself would be only a row of nines."""
    return (small(fails), small_range(limits)) if rare else (chance(holds, fails), *ranges(limits))


def samples(result: Record) -> list[Table]:
    """Each sample in a few numbers."""
    found = {name: x for name, x in result.data.items() if "summary" in x}
    if not found:
        return []
    keys = ("smallest", "largest", "mean", "sd")
    rows = [
        (name, f"{x['units']:,}", f"{x['failures']:,}", *(figure(x["summary"][key], 5) for key in keys))
        for name, x in found.items()
    ]
    partial = any(x["summary"]["mean"] is None for x in found.values())
    remark = "A censored or truncated sample has no plain mean. Its range is that of the values recorded."
    header = ("", "units", "failures", "smallest", "largest", "mean", "std. dev.")
    return [Table(f"Summary{_unit(result)}", [header, *rows], [remark] * partial)]


def batches(result: Record) -> list[Table]:
    rows = [
        (name, str(x["count"]), decimals(x["share"], 2), figure(x["adk"], 3), figure(x["pvalue"], 2))
        for name, x in result.batches.items()
    ]
    remark = "A small p says that the batches differ. The bound allows for them whatever it says."
    return [Table("Batches", [("", "batches", "share between", "ADK", "p"), *rows], [remark])] if rows else []


def basis(result: Record) -> list[Table]:
    """The values beside the model's own bounds, and each step that an auditor must follow."""
    if not (found := result.basis):
        return []
    own = found["model_bounds"]
    rows = [
        (name, share, at_least(found[key]), at_least(own.get(key)))
        for key, name, share in (("b", "B-basis", "10%"), ("a", "A-basis", "1%"))
    ]
    rows.insert(0, ("", "quantile", "handbook", "this model's bound"))
    remarks = [f"Each is a 95% lower bound. The handbook's method is {found['method']}, {found['reason']}."]
    if own:
        remarks.append(
            "The handbook picks one method by its tests and then takes it as true. This model's bound "
            + (
                "assumes no family"
                if result.model.get("tail")
                else "allows for every plausible family"
                if result.candidates
                else f"takes {result.family} as given"
            )
            + ", and never pools the batches" * bool(result.batches)
            + ". Quote the handbook's value where a standard asks for it."
        )
    steps = [(x["question"], *_evidence(x), x["outcome"]) for x in found["steps"]]
    tests = f"The tests, in this order: {'; '.join(dict.fromkeys(x['test'] for x in found['steps']))}."
    return [
        Table(f"Basis values{_unit(result)}", [row if own else row[:-1] for row in rows], remarks),
        Table(
            "The handbook's steps", [("question", "statistic", "critical or p", "outcome"), *steps], [tests]
        ),
    ]


def _evidence(step: Mapping[str, Any]) -> tuple[str, str]:
    if step["pvalue"] is not None:
        return decimals(step["statistic"], 3), f"p = {figure(step['pvalue'], 2)}"
    return decimals(step["statistic"], 3), decimals(step["critical"], 3)


def _unit(result: Record) -> str:
    return f", in {result.unit}" if result.unit else ""


def intervals(result: Record) -> list[Table]:
    """Every method, the posterior and the data alone, side by side."""
    title = f"{percent(result.level)} intervals, two-sided"
    unsafe = [name for name in result.intervals if name in METHODS and METHODS[name].for_comparison]
    marks = {
        name: " (standard list)" for name in result.intervals if result.model.get("tail") and name in METHODS
    }
    marks |= dict.fromkeys(unsafe, " (comparison only)") | {str(result.recommended): " (recommended)"}
    names = {name: name + marks.get(name, "") for name in result.intervals}
    remarks = [f"Do not sign the limits of {listed(unsafe)}: they are often too bold."] if unsafe else []
    if result.of != "R":
        rows = [(names[name], figure(x.low, 5), figure(x.high, 5)) for name, x in result.intervals.items()]
        return (
            [Table(f"{title}, for {result.of}", [("method", "low", "high"), *rows], remarks)] if rows else []
        )
    point, rare = (result.reliability, result.failure_probability), near_one(result)
    entries: list[Any] = [(names[name], *point, plain(x)) for name, x in result.intervals.items()]
    if (drawn := result.posterior) and "median" in drawn:
        entries.append(("posterior (median)", drawn["median"], drawn["failure_median"], drawn))
    if (alone := result.nonparametric) and alone["method"] not in result.intervals:
        entries.append(("nonparametric check", alone["reliability"], alone["failure_probability"], alone))
    lines = [(name, *probability_cells(holds, fails, x, rare)) for name, holds, fails, x in entries]
    return [Table(title, [("method", *probability_columns(rare)), *lines], remarks)] if lines else []


def parameters(result: Record) -> list[Table]:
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
    return [
        Table(
            f"Parameters{f' of {result.family}' * bool(result.candidates)}, by {result.model['estimator']}",
            [list(shown), *rows],
            [criteria(result), *[f"These take {result.family} as given."] * bool(result.candidates)],
        )
    ]


def posterior(result: Record) -> list[Table]:
    found = result.posterior
    if not found or "parameters" not in found:
        return []
    summaries: dict[str, Mapping[str, Any]] = {**found["parameters"]}
    if "median" in found and result.of != "R":
        summaries = {str(result.of): found} | summaries
    rows: list[tuple[str, ...]] = [
        (name, figure(x["median"], 4), f"{figure(x['low'], 4)} to {figure(x['high'], 4)}", *_mixing(x))
        for name, x in summaries.items()
    ]
    remarks = []
    if "failure_median" in found:
        rare, worst = found["failure_median"] < RARE, found["failure_bound"]
        cells = probability_cells(found["median"], found["failure_median"], found, rare)
        rows.insert(0, (probability_columns(rare)[0], *cells[:2], *_mixing(found)))
        bound = least_r(found["lower_bound"], worst)
        remarks.append(f"With posterior probability {percent(result.level)}, R is at least {bound}.")
    if found.get("tail"):
        remarks.append(
            "These are draws by NUTS from the tail model, so they match its bound but for sampling error. "
            f"A positive bend is a heavier tail. Any other parameters are those of {result.family}."
        )
    elif result.candidates:
        remarks.append(
            "It is averaged over the plausible families, so its bound is bolder than the confidence bound, "
            f"and is not one to sign. The parameters are those of {result.family}."
        )
    header = ("", "median", f"{percent(result.level)} interval", "eff. size", "R-hat")
    return [Table("Posterior summary", [header, *rows], remarks)]


def goodness(result: Record) -> list[Table]:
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


def _mixing(summary: Mapping[str, Any]) -> tuple[str, str]:
    return decimals(summary["ess"], 0), decimals(summary["r_hat"], 3)


def _class(row: Mapping[str, Any]) -> str:
    if row["lower"] is None:
        return f"up to {figure(row['upper'])}"
    return (
        f"above {figure(row['lower'])}" if row["upper"] is None else f"{row['lower']:g} to {row['upper']:g}"
    )
