"""The plots of a report, by section, each embedded with a caption that says how to read it."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.analyses.checks.sparse_fits import has_laws
from bayes_ss.analyses.comparison.table import Annotations, Comparison
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.errors import FitError
from bayes_ss.formatting import listed, printable
from bayes_ss.reporting import plots
from bayes_ss.reporting.result import Result

_DOTS_PER_INCH = 190
_WIDE = 7.6
"""Inches: wide enough not to tower over a page, and still legible on a phone."""


class Picture(NamedTuple):
    """`source` is a data URI. It is empty if the plot could not be drawn, and the caption then says why.

    A picture that is `alone` in its row is drawn to the width of the page.
    """

    source: str
    caption: str
    alone: bool = False


def illustrate(result: Result) -> dict[str, list[Picture]]:
    pictures, drawn = defaultdict(list), defaultdict(list)
    fit = result.fit if result.kind != "comparison" else None
    if fit is None and result.parameters:
        reason = "The fitted laws are not drawn, because the saved file alone does not rebuild this model."
        pictures["fit"].append(Picture("", reason))
    if fit is not None and not has_laws(fitted_of(fit).maximum):
        pictures["fit"].append(Picture("", "No one law fits these data best, so none is drawn."))
        fit = None
    for section, name, draw, caption in _plans(result, fit):
        try:
            drawn[section].append((draw(), caption))
        # The plotting libraries refuse with a ValueError too, and one plot must not cost the whole page.
        except (ValueError, FitError) as error:
            pictures[section].append(Picture("", f"There is no {name}. {error}"))
    for section, figures in drawn.items():
        for place, (figure, caption) in enumerate(figures, 1):
            alone = place == len(figures) and place % 2 == 1
            pictures[section].append(Picture(_embedded(figure, alone), caption, alone))
    return pictures


def _plans(result: Result, fit: Any) -> Iterator[tuple[str, str, Callable[[], Any], str]]:
    unit, level, tree = printable(result.unit) or None, result.level, result.tree
    two_sided = result.kind == "analysis"
    target = result.target
    one_law = fit is not None and not any(x.predictors for x in fitted_of(fit).core.blocks.values())
    if fit is not None and two_sided and target and target["allowable"]:
        given: dict[str, Any] = {"factor": target["allowable"], "seed": result.seed, "unit": unit}
        draw = partial(plots.allowable, fit, target["reliability"], level, **given)
        caption = "The target is shown at every load where the bound lies below its line."
        yield "answer", "plot against the load", draw, caption
    if fit is not None and fitted_of(fit).core.tail:
        draw = partial(plots.fan, fit, load=result.model.get("load"), level=level, unit=unit)
        caption = "The tail model over the data. Beyond them its fan widens, as the tail may bend either way."
        yield "answer", "plot of the tail model", draw, caption
    for side in result.batches if fit is not None else ():
        caption = "Each batch's values. A unit from a new batch varies by more than those within one do."
        yield "batches", "plot by batch", partial(plots.batches, fit, side, unit=unit), caption
    if one_law and result.candidates:
        caption = "Each plausible family over the data. Where the data end, the families part."
        yield "families", "plot of the tails", partial(plots.tails, fit, unit=unit), caption
    if one_law:
        caption = "The fitted densities over the data. Failures arise where the two overlap."
        caption = caption if two_sided else "The fitted density over the data."
        yield "fit", "plot of densities", partial(plots.densities, fit, unit=unit), caption
    if fit is not None:
        caption = "If the family suits the data, the points follow their line and stay within its band."
        yield "fit", "probability plot", partial(plots.probability, fit, level=level, unit=unit), caption
    if fit is not None and not two_sided:
        caption = "The share surviving in the data, beside the fitted curve."
        yield "fit", "survival plot", partial(plots.survival, fit, level=level, unit=unit), caption
    if fit is not None and two_sided and len(result.intervals) + (tree is not None) > 1:
        draw = partial(plots.intervals, fit, list(result.intervals.values()), posterior=tree, level=level)
        yield "intervals", "plot of intervals", draw, "Each method's interval around its estimate."
    if tree is not None and result.of == "R":
        beside = fit if two_sided and "boot-p" in result.intervals else None
        prior = tree if "prior" in tree.children else None
        given = {"resamples": result.intervals["boot-p"].resamples, "seed": result.seed} if beside else {}
        draw = partial(plots.posterior, tree, beside, level=level, prior=prior, **given)
        others = ["the prior"] * (prior is not None) + ["the bootstrap of the estimate"] * bool(beside)
        caption = f"The posterior, over {listed(others)}." if others else "The posterior."
        yield "posterior", "plot of the posterior", draw, caption
    if tree is not None:
        caption = "Chains that have converged share one density, and their traces show no drift."
        yield "diagnostics", "plot of the chains", partial(plots.diagnostics, tree), caption
    if any(row["low"] is not None for row in result.families.values()) or result.kind == "comparison":
        caption = "How far the answer depends on the family. Each interval takes its own as given."
        yield "families", "plot of families", partial(plots.families, _comparison(result)), caption


def _embedded(figure: Any, alone: bool) -> str:
    if alone:
        figure.set_figwidth(_WIDE)
    image = BytesIO()
    figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return f"data:image/png;base64,{b64encode(image.getvalue()).decode()}"


def _comparison(result: Result) -> Comparison:
    if isinstance(result.fit, Comparison):
        return result.fit
    rows = [{key: np.nan if x is None else x for key, x in row.items()} for row in result.families.values()]
    table = Comparison(rows, index=list(result.families))
    if result.candidates:
        # These are only a few of the candidates, so their weights would mislead.
        table["weight"] = np.nan
    table.annotations = Annotations(level=result.level)
    return table
