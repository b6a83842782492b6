"""Run scenarios block by block, adding up the blocks in one fixed order."""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from bayes_ss.errors import DataError
from bayes_ss.files import PathLike
from bayes_ss.progress import track
from bayes_ss.studies.checkpoints import Checkpoints, identity_in
from bayes_ss.studies.digests import digest
from bayes_ss.studies.engines import Task, results
from bayes_ss.studies.scenario import Scenario
from bayes_ss.studies.simulate import run_block
from bayes_ss.studies.tally import Tally
from bayes_ss.validation import check_count, check_seed

MOST_WORKERS = 1024


def run(
    scenarios: Sequence[Scenario],
    seed: int | None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    label: str = "Study",
) -> tuple[list[list[Tally]], int]:
    """Each scenario's tally for each of its rows, and the seed that was used."""
    seed, folder = check_seed(seed), None
    if workers is not None:
        workers = check_count("workers", workers, most=MOST_WORKERS)
    if scheduler is not None and (workers is not None or not isinstance(scheduler, str) or not scheduler):
        raise DataError("Give `scheduler` an address, and leave out `workers`, which counts local processes.")
    if out is not None:
        if not isinstance(out, str | os.PathLike) or not str(out):
            raise DataError(f"`out` must be the path of a folder; got {out!r}.")
        identity = digest([scenario.identity for scenario in scenarios])
        folder = Checkpoints(out, identity, seed, new_seed())
    seed = folder.seed if folder else new_seed() if seed is None else seed

    def blocks() -> Iterator[tuple[int, int]]:
        for index, scenario in enumerate(scenarios):
            yield from ((index, start) for start in range(0, scenario.replicates, scenario.block))

    missing = bytes(not (folder and folder.load(*block)) for block in blocks())
    functions = [partial(run_block, scenario, seed) for scenario in scenarios]
    tasks: Iterator[Task] = (
        (functions[index], start) for (index, start), due in zip(blocks(), missing, strict=True) if due
    )
    totals = [[Tally()] * len(scenario.rows) for scenario in scenarios]
    with (
        track(label, sum(missing)) as advance,
        closing(results(tasks, sum(missing), workers, scheduler)) as new,
    ):
        for (index, start), due in zip(blocks(), missing, strict=True):
            tallies = next(new) if due or not folder else folder.load(index, start)
            if tallies is None:
                raise DataError(f"{out} was changed while the study ran. Run it again to resume.")
            if due and folder:
                folder.save(index, start, tallies)
            advance(due)
            totals[index] = [total + tally for total, tally in zip(totals[index], tallies, strict=True)]
        if any(missing):
            # Running the engine to its end lets the next study use the same workers.
            next(new, None)
    return totals, seed


def as_begun(scenarios: Sequence[Scenario], out: PathLike | None) -> Sequence[Scenario]:
    """A study that was begun when "unknown" meant the standard list goes on under that list."""
    if not isinstance(out, str | os.PathLike) or not any(x.by_tail for x in scenarios):
        return scenarios
    earlier = [
        replace(x, fit_family=x.fit_family and {k: tuple(y) for k, y in x.fit_family.items()})
        for x in scenarios
    ]
    return earlier if identity_in(out) == digest([x.identity for x in earlier]) else scenarios


def new_seed() -> int:
    return secrets.randbits(32)
