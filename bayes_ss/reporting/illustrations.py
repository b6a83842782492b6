"""The plots of a report, by section, each embedded with a caption that says how to read it."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.analyses.comparison.table import Annotations, Comparison
from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.analyses.models.stress_strength import SIDES, StressStrength
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import printable
from bayes_ss.reporting import plots
from bayes_ss.reporting.result import Result

_DOTS_PER_INCH = 190


class Picture(NamedTuple):
    """`source` is a data URI. It is empty if the plot could not be drawn, and the caption then says why."""

    source: str
    caption: str


def illustrate(result: Result) -> dict[str, list[Picture]]:
    pictures = defaultdict(list)
    fit = result.fit if result.kind != "comparison" else None
    if fit is None and result.kind != "comparison" and (fit := _refitted(result)) is None:
        reason = "The fitted laws are not drawn, because the saved file alone does not rebuild this model."
        pictures["fit"].append(Picture("", reason))
    for section, name, draw, caption in _plans(result, fit):
        try:
            pictures[section].append(Picture(_embedded(draw()), caption))
        # The plotting libraries refuse with a ValueError too, and one plot must not cost the whole page.
        except (ValueError, FitError) as error:
            pictures[section].append(Picture("", f"There is no {name}. {error}"))
    return pictures


def _plans(result: Result, fit: Any) -> Iterator[tuple[str, str, Callable[[], Any], str]]:
    unit, level, tree = printable(result.unit) or None, result.level, result.tree
    two_sided = result.kind == "analysis"
    if fit is not None and result.model["type"] != "Regression":
        caption = "The fitted densities over the data. Failures arise where the two overlap."
        caption = caption if two_sided else "The fitted density over the data."
        yield "fit", "plot of densities", partial(plots.densities, fit, unit=unit), caption
    if fit is not None:
        caption = "If the family suits the data, the points follow their line and stay within its band."
        yield "fit", "probability plot", partial(plots.probability, fit, level=level, unit=unit), caption
    if fit is not None and not two_sided:
        caption = "The share surviving in the data, beside the fitted curve."
        yield "fit", "survival plot", partial(plots.survival, fit, level=level, unit=unit), caption
    if fit is not None and two_sided and result.intervals:
        draw = partial(plots.intervals, fit, list(result.intervals.values()), posterior=tree, level=level)
        yield "intervals", "plot of intervals", draw, "Each method's interval around its estimate."
    if tree is not None and two_sided:
        beside = fit if "boot-p" in result.intervals else None
        resamples = result.intervals["boot-p"].resamples if beside else 0
        draw = partial(plots.posterior, tree, beside, level=level, resamples=resamples, seed=result.seed)
        caption = "The posterior" + ", over the bootstrap distribution of the estimate" * bool(beside) + "."
        yield "posterior", "plot of the posterior", draw, caption
    if tree is not None:
        caption = "Chains that have converged share one density, and their traces show no drift."
        yield "diagnostics", "plot of the chains", partial(plots.diagnostics, tree), caption
    if result.families:
        caption = "How far the answer depends on the family."
        yield "families", "plot of families", partial(plots.families, _comparison(result)), caption


def _embedded(figure: Any) -> str:
    image = BytesIO()
    figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return f"data:image/png;base64,{b64encode(image.getvalue()).decode()}"


def _comparison(result: Result) -> Comparison:
    if isinstance(result.fit, Comparison):
        return result.fit
    rows = [{key: np.nan if x is None else x for key, x in row.items()} for row in result.families.values()]
    table = Comparison(rows, index=list(result.families))
    table.annotations = Annotations(level=result.level)
    return table


def _refitted(result: Result) -> Any:
    """A saved result's fit, if its data and names rebuild the model and lead to the same likelihood."""
    kind, family = result.model["type"], result.model["family"]
    fixed = {name: x for name, x in result.parameters.items() if name not in result.standard_errors}
    shared = [name for name in result.parameters if name.partition("_")[0] not in SIDES]
    model: Any = None
    with suppress(DataError, FitError):
        if kind == "Lifetime":
            model = Lifetime(result.samples["sample"], family["sample"], fixed=fixed)
        elif kind == "StressStrength" and not result.model["known"]:
            sides: dict[str, Any] = {**result.samples, "system": result.model["system"]}
            model = StressStrength(**sides, family=family, shared=shared, fixed=fixed)
        if model is not None and np.isclose((fit := model.fit()).loglik, result.loglik or 0, rtol=1e-9):
            return fit
    return None
