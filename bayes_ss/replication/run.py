"""Recompute a paper."""

import os
from collections.abc import Sequence
from math import nan
from pathlib import Path
from types import MappingProxyType

from bayes_ss.errors import DataError
from bayes_ss.files import PathLike
from bayes_ss.replication.estimates import analyse
from bayes_ss.replication.fits import Fits
from bayes_ss.replication.outcome import Replication
from bayes_ss.replication.papers import Query, load_paper, merged
from bayes_ss.replication.quantities import Quantities
from bayes_ss.replication.simulations import run_study, simulated
from bayes_ss.replication.verdicts import Value, judge
from bayes_ss.validation import check_seed, unknown

ROUTES = ("mle", "map", "nuts")
SEED = 1


def replicate(
    paper: str,
    *,
    full: bool = False,
    by: str | Sequence[str] = ROUTES,
    simulations: bool = True,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
) -> Replication:
    """Recompute a paper, and judge each printed figure against ours.

    Parameters
    ----------
    paper : {"pge1", "power", "gompertz", "gep"}
        The paper, by its family.
    full : bool
        Simulate as many samples as the paper did, which takes up to a quarter of an hour.
    by : str or list of str
        How the data are analysed: any of "mle", "map" (under flat priors) and "nuts".
    simulations : bool
        Whether to run the paper's simulations at all.
    seed : int, optional
        It is 1 unless given.
    workers, scheduler, out : optional
        As in `study`.

    Returns
    -------
    Replication

    Examples
    --------
    >>> import bayes_ss as ss
    >>> found = ss.replicate("gompertz", by="mle", simulations=False)
    >>> sorted(set(found.to_frame()["verdict"]))
    ['agrees', ...'differs']
    """
    source, routes = load_paper(paper), _routes(by)
    seed = SEED if (seed := check_seed(seed)) is None else seed
    if out is not None and (not isinstance(out, str | os.PathLike) or not str(out)):
        raise DataError(f"`out` must be the path of a folder; got {out!r}.")
    folder, studies, counts = None if out is None else Path(out), {}, []
    for name in source.studies if simulations else ():
        studies[name], count = run_study(
            source, name, full, folder, seed=seed, workers=workers, scheduler=scheduler
        )
        counts.append(count)
    fits = {route: Fits(route) for route in routes if route != "nuts"} or {"mle": Fits("mle")}
    from_data = Quantities(next(iter(fits.values())), seed)

    def ours(query: Query) -> Value:
        if "quantity" not in query:
            return Value(nan)
        value = simulated(studies[query["study"]], query) if "study" in query else from_data(query)
        if "minus" not in query:
            return value
        return value.less(ours({k: x for k, x in merged(query, query["minus"]).items() if k != "minus"}))

    tables = [x for x in source.tables if simulations or not any("study" in y.query for y in x.figures)]
    figures = [x for table in tables for x in table.figures if "quantity" in x.query]
    return Replication(
        paper,
        source.title,
        bool(full),
        seed,
        tuple(
            analyse(title, x, fits, "nuts" in routes, seed, figures) for title, x in source.analyses.items()
        ),
        tuple(judge(table.title, x, ours(x.query)) for table in tables for x in table.figures),
        MappingProxyType({table.title: table.note for table in tables}),
        (_extent(full, simulations), *counts, f"Seed {seed} repeats these figures."),
        MappingProxyType(studies),
        from_data.fits,
    )


def _routes(by: object) -> list[str]:
    names = [by] if isinstance(by, str) else by
    if not isinstance(names, list | tuple) or not names:
        raise DataError(f"`by` must name one or more of {', '.join(ROUTES)}; got {by!r}.")
    for name in names:
        if name not in ROUTES:
            raise unknown("name in `by`:", name, ROUTES)
    return [route for route in ROUTES if route in names]


def _extent(full: bool, simulations: bool) -> str:
    if not simulations:
        return "The simulation tables were left out."
    if full:
        return "This is a full run, with the paper's own counts where it gives them."
    return "This is a short run, with fewer replicates. Its wider tolerances can hide small differences."
