"""A boot-t interval against a SciPy loop over as many resamples, and single fits against peers.

python benchmarks/bootstrap_speed.py [--resamples N] [--loop N]

Times are CPU time on one core. Each SciPy loop starts from the fitted parameters where that helps it, and
only fits: it computes neither R nor a standard error, which our time includes. It is timed on `--loop`
resamples, and scaled up.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import time
import timeit
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import optimize, stats

import bayes_ss as ss

N, FAILURES = 30, 18
SEEDS = range(1, 6)
"""One data set each: the cost of a bootstrap depends on how near a ridge the fit lies."""
WEIBULL = [ss.law("weibull", shape=3, scale=2), ss.law("weibull", shape=2, scale=1)]
GEP = [ss.law("gep", theta=3, lam=0.4, eta=0.5), ss.law("gep", theta=3, lam=1, eta=0.5)]


def typical_time(function: Callable[[], object], repeats: int = 3) -> float:
    function()
    return float(np.median(timeit.repeat(function, timer=time.process_time, number=1, repeat=repeats)))


def scipy_weibull(x: np.ndarray, start: dict[str, float]) -> object:
    return stats.weibull_min.fit(x, start["shape"], floc=0, scale=start["scale"])


def scipy_censored(x: np.ndarray, start: dict[str, float]) -> object:
    """The root of Weibull's profile score: far quicker than `weibull_min.fit` on CensoredData."""
    logs = np.log(np.minimum(x, np.sort(x)[FAILURES - 1]))
    mean_log = np.sort(logs)[:FAILURES].mean()

    def score(shape: float) -> float:
        powers = np.exp(shape * logs)
        return 1 / shape + mean_log - powers @ logs / powers.sum()

    shape = optimize.brentq(score, start["shape"] / 20, start["shape"] * 20, xtol=1e-6)
    return shape, (np.exp(shape * logs).sum() / FAILURES) ** (1 / shape)


def scipy_censored_data(x: np.ndarray, start: dict[str, float]) -> object:
    x = np.sort(x)
    data = stats.CensoredData(x[:FAILURES], right=np.full(N - FAILURES, x[FAILURES - 1]))
    return stats.weibull_min.fit(data, start["shape"], floc=0, scale=start["scale"])


def scipy_gep(x: np.ndarray, start: dict[str, float]) -> object:
    def cost(params: np.ndarray) -> float:
        theta, lam, eta = params
        tilt, mass = -theta * np.exp(-lam * x), -np.expm1(-theta)
        rows = tilt - lam * x - 2 * np.log(mass + eta * np.expm1(tilt))
        return -(N * np.log(theta * lam * (1 - eta) * mass) + rows.sum())

    bounds = [(1e-6, None), (1e-6, None), (0, 1 - 1e-9)]
    return optimize.minimize(cost, list(start.values()), method="L-BFGS-B", bounds=bounds).x


def race(
    laws: list, censored: bool, peers: list[Callable], sizes: argparse.Namespace, seed: int
) -> list[float]:
    """Seconds for our interval and then for each peer's loop, on one data set."""
    rng = np.random.default_rng(seed)
    samples = [np.sort(law.rvs(N, seed=rng)) for law in laws]
    strength, stress = (ss.Sample.type2(x[:FAILURES], n=N) if censored else x for x in samples)
    fit = ss.StressStrength(strength=strength, stress=stress, family=laws[0].family).fit()
    times = [typical_time(lambda: fit.interval("boot-t", resamples=sizes.resamples, seed=seed))]
    draws = [
        (x, dict(law.params))
        for law in (fit.strength, fit.stress)
        for x in law.rvs((sizes.loop, N), seed=rng)
    ]
    for peer in peers:
        started = time.process_time()
        with np.errstate(all="ignore"):
            for x, start in draws:
                peer(x, start)
        times.append((time.process_time() - started) * sizes.resamples / sizes.loop)
    return times


def compare(
    label: str, laws: list, censored: bool, peers: dict[str, Callable], sizes: argparse.Namespace
) -> None:
    ours, *others = np.transpose([race(laws, censored, [*peers.values()], sizes, seed) for seed in SEEDS])
    for name, theirs in zip(peers, others, strict=True):
        ratios = f"{theirs.sum() / ours.sum():.0f} ({min(theirs / ours):.0f} to {max(theirs / ours):.0f})"
        print(
            f"| {label} | {1e3 * ours.mean():.0f} ms | {name} | {theirs.mean():.2f} s | {ratios} |",
            flush=True,
        )


def single_fits() -> None:
    x = WEIBULL[0].rvs(N, seed=1)
    fits = {
        "bayes-ss": lambda: ss.Lifetime(x, "weibull").fit(),
        "SciPy": partial(stats.weibull_min.fit, x, floc=0),
    }
    if find_spec("reliability"):
        from reliability.Fitters import Fit_Weibull_2P

        fits["reliability"] = partial(
            Fit_Weibull_2P, failures=x, show_probability_plot=False, print_results=False
        )
    if find_spec("surpyval"):
        from surpyval import Weibull

        fits["surpyval"] = partial(Weibull.fit, x)
    if find_spec("lifelines"):
        from lifelines import WeibullFitter

        fits["lifelines"] = lambda: WeibullFitter().fit(x)
    print("\n| one Weibull fit of 30 values | time | against bayes-ss |\n| --- | --- | --- |")
    times = {name: typical_time(fit, 21) for name, fit in fits.items()}
    for name, seconds in times.items():
        print(f"| {name} | {1e3 * seconds:.1f} ms | {seconds / times['bayes-ss']:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resamples", type=int, default=2000)
    parser.add_argument("--loop", type=int, default=30)
    sizes = parser.parse_args()
    print("| 30 + 30 | boot-t | SciPy loop | its time | ratio |\n| --- | --- | --- | --- | --- |")
    compare("Weibull", WEIBULL, False, {"`weibull_min.fit`": scipy_weibull}, sizes)
    peers = {"`weibull_min.fit`": scipy_censored_data, "`brentq` on the profile score": scipy_censored}
    compare("Weibull, 40% censored", WEIBULL, True, peers, sizes)
    compare("GEP", GEP, False, {"L-BFGS-B on a NumPy density": scipy_gep}, sizes)
    single_fits()


if __name__ == "__main__":
    main()
