"""How a study scales: its memory, its speed against a SciPy loop, and two cores against one.

Run `python benchmarks/study_scaling.py` on a quiet machine; `--scale 0.05` only checks that it works.
"""

import argparse
import resource
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special
from threadpoolctl import threadpool_limits

import bayes_ss as ss
from bayes_ss.progress import silenced

N, FAILURES, REPLICATES, ALPHA, THETA = 30, 20, 5000, 2.0, 2.0
ROUNDS = 5
Z = special.ndtri(0.975)
POWER = {
    "family": "power",
    "strength": {"alpha": ALPHA, "theta": THETA},
    "stress": {"alpha": ALPHA, "theta": THETA},
    "shared": ["theta"],
    "n": N,
    "failures": FAILURES,
    "methods": ["wald"],
    "seed": 1,
}
WEIBULL = {
    "family": "weibull",
    "strength": {"shape": 3, "scale": 2},
    "stress": {"shape": 2, "scale": 1},
    "n": 30,
    "methods": ["boot-t"],
    "seed": 1,
}


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> tuple[float, Any]:
    started = clock()
    result = work()
    return clock() - started, result


def scipy_loop(replicates: int) -> float:
    """The coverage of the power cell by hand: L-BFGS-B from the true values, and a Hessian by differences."""
    rng, covered = np.random.default_rng(1), 0
    for _ in range(replicates):
        logs = np.log(THETA * np.sort(rng.power(ALPHA, (2, N)))[:, :FAILURES])
        total, last = logs.sum(axis=1), logs[:, -1]

        def cost(point: np.ndarray, total: np.ndarray = total, last: np.ndarray = last) -> float:
            alpha, log_theta = np.exp(point[:2]), point[2]
            survivors = (N - FAILURES) * np.log(-np.expm1(alpha * (last - log_theta)))
            return -np.sum(FAILURES * (point[:2] - alpha * log_theta) + (alpha - 1) * total + survivors)

        bounds = [(-5, 5), (-5, 5), (last.max() + 1e-6, None)]
        best = optimize.minimize(cost, np.log([ALPHA, ALPHA, THETA]), method="L-BFGS-B", bounds=bounds).x
        hessian = optimize.approx_fprime(best, lambda x, f=cost: optimize.approx_fprime(x, f, 1e-5), 1e-5)
        reliability = special.expit(best[0] - best[1])
        slope = reliability * (1 - reliability) * np.array([1, -1, 0])
        covered += abs(reliability - 0.5) <= Z * np.sqrt(slope @ np.linalg.solve(hessian, slope))
    return covered / replicates


def memory(scale: float) -> None:
    """This runs first, because the peak of a process never falls."""
    sizes, peaks = (20_000, max(round(2_000_000 * scale), 50_000)), []
    for replicates in sizes:
        ss.study(**POWER, replicates=replicates, workers=1)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    print(f"Peak memory, {sizes[1]:,} replicates over {sizes[0]:,}: {peaks[1] / peaks[0]:.3f}")


def against_scipy(scale: float) -> None:
    loops = max(round(REPLICATES * scale), 10)
    ours, table = min(
        (timed(lambda: ss.study(**POWER, replicates=REPLICATES, workers=1)) for _ in range(3)),
        key=lambda run: run[0],
    )
    with threadpool_limits(1):
        theirs, coverage = timed(lambda: scipy_loop(loops))
    theirs *= REPLICATES / loops
    print(
        f"Power cell, processor time once compiled: {ours:.3f} s, coverage {table['coverage'][0]:.3f}; SciPy "
        f"{theirs:.1f} s, coverage {coverage:.3f} (from {loops:,}): {theirs / ours:.0f} times"
    )


def two_cores(scale: float) -> None:
    """The two take turns, since a shared machine's speed drifts. Two workers' time includes their start."""
    replicates = max(round(4096 * scale), 64)
    runs = [
        timed(partial(ss.study, **WEIBULL, replicates=replicates, workers=workers), time.perf_counter)
        for workers in (1, 2) * ROUNDS
    ]
    one, two = np.reshape([seconds for seconds, _ in runs], (ROUNDS, 2)).T
    identical = all(table.equals(runs[0][1]) for _, table in runs)
    print(
        f"Weibull boot-t, {replicates:,} replicates: one core {one.mean():.1f} s, two {two.mean():.1f} s: "
        f"{one.sum() / two.sum():.2f} times, {min(one / two):.2f} to {max(one / two):.2f} in {ROUNDS} rounds "
        f"(target: 1.7); identical tables: {identical}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the amount of work")
    with silenced():
        for measure in (memory, against_scipy, two_cores):
            measure(parser.parse_args().scale)
