"""Time and peak memory as the rows and the resamples grow. Each case runs in a process of its own."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import bayes_ss as ss


def measure(rows: int, resamples: int) -> tuple[float, float, float]:
    """Seconds for the fit with its notes, seconds for an interval, and the peak in megabytes."""
    rng = np.random.default_rng(1)
    life, stop, stress = 2 * rng.weibull(3, rows), rng.uniform(1, 4, rows), rng.weibull(2, rows)
    strength = ss.Sample(np.minimum(life, stop), event=life < stop)
    repr(ss.StressStrength(strength=ss.Sample([1, 2, 3], [1, 1, 0]), stress=[1, 2], family="weibull").fit())
    started = time.process_time()
    fit = ss.StressStrength(strength=strength, stress=stress, family="weibull").fit()
    repr(fit)
    fitted = time.process_time()
    fit.interval("boot-t", resamples=resamples, seed=1) if resamples else fit.interval()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return fitted - started, time.process_time() - fitted, peak


def main() -> None:
    print("| rows a side | interval | fit | its interval | peak memory |\n| --- | --- | --- | --- | --- |")
    for rows, resamples in [(250_000, 0), (500_000, 0), (1_000_000, 0), (10_000, 200), (10_000, 2000)]:
        with ProcessPoolExecutor(1) as pool:
            fit, interval, peak = pool.submit(measure, rows, resamples).result()
        method = f"boot-t, {resamples:,} resamples" if resamples else "default"
        print(f"| {rows:,} | {method} | {fit:.2f} s | {interval:.1f} s | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
