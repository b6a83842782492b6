"""Fits, bounds and a bootstrap against R's survival package, the fastest peer.

python benchmarks/survival_speed.py [--rounds N]

Both sides are warm, on one core, and timed by CPU time. They take turns, a round for each simulated data set,
so that a busy machine slows both alike. R only fits: our times also cover R, its bound and every check.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import shutil
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import bayes_ss as ss

N, FAILURES, RESAMPLES = 30, 18, 2000
WEIBULL = [ss.law("weibull", shape=3, scale=2), ss.law("weibull", shape=2, scale=1)]
Samples = list[np.ndarray]


class Survival:
    """A running R, with survival.R loaded."""

    def __init__(self) -> None:
        command = ["Rscript", str(Path(__file__).with_name("survival.R"))]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    @staticmethod
    def installed() -> bool:
        check = ["Rscript", "-e", "library(survival)"]
        return bool(shutil.which("Rscript")) and subprocess.run(check, capture_output=True).returncode == 0

    def ask(self, task: str, *numbers: float) -> list[float]:
        assert self.process.stdin and self.process.stdout
        print(task, *map(float, numbers), file=self.process.stdin, flush=True)
        return [float(word) for word in self.process.stdout.readline().split()]


def cpu_time(function: Callable[[], object], least: float = 0.15) -> float:
    """Seconds a call, once it is warm."""
    function()
    started, calls = time.process_time(), 0
    while (spent := time.process_time() - started) < least:
        function()
        calls += 1
    return spent / calls


def one_fit(r: Survival, samples: Samples) -> tuple[float, float]:
    theirs, *params = r.ask("formula", 150, *samples[0])
    np.testing.assert_allclose(ss.Lifetime(samples[0], "weibull").fit().theta, params, rtol=1e-6)
    return cpu_time(lambda: ss.Lifetime(samples[0], "weibull").fit()), theirs / 150


def bound(family: str | None, r: Survival, samples: Samples) -> tuple[float, float]:
    def ours() -> object:
        model = ss.StressStrength(strength=samples[0], stress=samples[1], family=family)
        return model.fit().interval(side="lower")

    return cpu_time(ours), r.ask("formula", 150, *samples[0])[0] / 150


def bootstrap(failures: int, r: Survival, samples: Samples) -> tuple[float, float]:
    strength, stress = (ss.Sample.type2(x[:failures], n=N) if failures < N else x for x in samples)
    fit = ss.StressStrength(strength=strength, stress=stress, family="weibull").fit()
    theirs = sum(r.ask("bare", RESAMPLES, N, failures, *law.values)[0] for law in (fit.strength, fit.stress))
    return cpu_time(lambda: fit.interval("boot-t", resamples=RESAMPLES, seed=1)), theirs


ONE_CALL, LOOP = "`survreg(Surv(t) ~ 1)`", "4,000 calls of `survreg.fit`"
ROWS = [
    ("`boot-t`, 2,000 resamples", LOOP, partial(bootstrap, N)),
    ("the same, 40% censored", LOOP, partial(bootstrap, FAILURES)),
    ("one `Lifetime` fit", ONE_CALL, one_fit),
    ("a `StressStrength` fit and its lower bound", ONE_CALL, partial(bound, "weibull")),
    ("the same with the family unknown", ONE_CALL, partial(bound, None)),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10)
    rounds = parser.parse_args().rounds
    if not Survival.installed():
        print("Skipping the comparison with R's survival: install r-base-core and r-cran-survival to run it.")
        return
    r, rng = Survival(), np.random.default_rng(1)
    data = [[np.sort(law.rvs(N, seed=rng)) for law in WEIBULL] for _ in range(rounds)]
    print("| Weibull, 30 a side | time | survival | its time | ratio |\n| --- | --- | --- | --- | --- |")
    with r.process:
        for label, peer, race in ROWS:
            race(r, data[0])
            ours, theirs = np.transpose([race(r, samples) for samples in data])
            won = ours.sum() < theirs.sum()
            slow, fast = (theirs, ours) if won else (ours, theirs)
            ratio = f"{slow.sum() / fast.sum():.3g} times as {'fast' if won else 'long'}"
            spread = f"({min(slow / fast):.3g} to {max(slow / fast):.3g})"
            times = [f"{1e3 * x.mean():.3g} ms" for x in (ours, theirs)]
            print(f"| {label} | {times[0]} | {peer} | {times[1]} | {ratio} {spread} |", flush=True)


if __name__ == "__main__":
    main()
