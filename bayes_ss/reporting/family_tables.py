"""Families side by side, as tables: the candidates of an unknown family, or the rows of a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_ss.formatting import RARE, UP, percent, small
from bayes_ss.reporting.digits import at_least, chance, decimals, figure
from bayes_ss.reporting.record import Record
from bayes_ss.reporting.tables import Table, probability_cells, probability_columns
from bayes_ss.reporting.wording import by_tail

Rows = Mapping[str, Mapping[str, Any]]
_MOST_CANDIDATES = 8


def families(result: Record) -> list[Table]:
    """Narrow tables, with the reason for each gap."""
    if result.candidates:
        return [_candidates(result)]
    if not (rows := result.families):
        return []

    def numbers(title: str, columns: Mapping[str, tuple[str, int]], remarks: Sequence[str]) -> Table:
        cells = [(name, *(decimals(x[key], n) for key, n in columns.values())) for name, x in rows.items()]
        return Table(title, [("family", *columns), *cells], remarks)

    fit = {"log-lik.": ("loglik", 2), "AIC": ("aic", 2), "AICc": ("aicc", 2), "BIC": ("bic", 2)}
    found = [
        numbers("Families, best first", fit | {"weight": ("weight", 3)}, _reasons(rows)),
        *_answers(result),
    ]
    if any("elpd_loo" in x for x in rows.values()):
        loo = {"elpd": ("elpd_loo", 2), "std. error": ("elpd_se", 2), "Pareto k": ("pareto_k", 2)}
        loo["stacking weight"] = ("stacking_weight", 3)
        found.append(numbers("Leave-one-out cross-validation", loo, ["A higher elpd predicts better."]))
    return found


def _answers(result: Record) -> list[Table]:
    """R, or the life, under each family by itself."""
    level, rows = percent(result.level), result.families
    remark = f"Each bound is one-sided at {level}, and takes its own family as given."
    if lives := {name: x for name, x in rows.items() if x.get("quantile") is not None}:
        cells = [(name, figure(x["quantile"], 5), at_least(x["bound"])) for name, x in lives.items()]
        return [Table(f"{result.of} by family", [("family", "estimate", "at least"), *cells], [remark])]
    if not (fitted := {name: x for name, x in rows.items() if x["reliability"] is not None}):
        return []
    rare = min(x["failure_probability"] for x in fitted.values()) < RARE
    lines = [
        (
            name,
            *probability_cells(x["reliability"], x["failure_probability"], x, rare)[:2],
            small(x.get("failure_bound"), UP) if rare else chance(x.get("bound"), x.get("failure_bound")),
            x["method"] or "-",
        )
        for name, x in fitted.items()
    ]
    header = (
        "family",
        probability_columns(rare)[0],
        f"{level} interval",
        "at most" if rare else "at least",
        "method",
    )
    return [Table(f"{'Failure probability' if rare else 'R'} by family", [header, *lines], [remark])]


def _candidates(result: Record) -> Table:
    rows, setter = result.candidates, None if by_tail(result) else result.bound and result.bound.family
    plausible = [name for name, x in rows.items() if x["plausible"]]
    shown = [name for i, name in enumerate(plausible) if i < _MOST_CANDIDATES or name == setter]
    columns = {
        "strength/stress" if len(result.model["family"]) > 1 else "family": [
            x + " (sets the bound)" * (x == setter) for x in shown
        ],
        "AIC above the best": [decimals(rows[name]["delta_aic"], 2) for name in shown],
    }
    if (failure := result.failure_probability) is not None:
        pairs = [(rows[name]["failure_probability"], rows[name]["reliability"]) for name in shown]
        columns["failure probability"] = [small(x[0]) if failure < RARE else chance(*x) for x in pairs]
    remarks = [
        f"{len(plausible)} of {len(rows)} candidates are plausible. One that fits clearly worse than the "
        "best contributes less to the bound than it would if it were named."
    ]
    if by_tail(result):
        remarks = [f"{len(plausible)} of {len(rows)} candidates are plausible. They are for comparison."]
    if len(shown) < len(plausible):
        remarks[0] += " The JSON and the saved result list them all."
    return Table(
        "Candidate families",
        [list(columns), *zip(*columns.values(), strict=True)],
        remarks + _reasons(rows)[:3],
    )


def _reasons(rows: Rows) -> list[str]:
    from bayes_ss.analyses.comparison.table import grouped_reasons

    return grouped_reasons({name: x["status"] for name, x in rows.items() if x["status"] != "ok"})
