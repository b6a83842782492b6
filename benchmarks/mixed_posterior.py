"""How often the bound of the posterior over candidate families is too high: a table of docs/comparison.md.

python benchmarks/mixed_posterior.py [--samples N]

All the data are simulated. Each sample takes a second or two.
"""

import argparse
import warnings

import numpy as np

import bayes_ss as ss

CELLS = [
    (ss.law("weibull", shape=15.348, scale=103.48), ss.law("gumbel", mu=49.444, sigma=6.2013), 20),
    (ss.law("lognormal", mu=4.602, sigma=0.079872), ss.law("loglogistic", shape=12.254, scale=37.464), 30),
]


def bounds(strength: ss.Law, stress: ss.Law, n: int, seeds: np.ndarray) -> tuple[float | None, float | None]:
    """The posterior's and the confidence bound on the failure probability, for one simulated data set."""
    first, second, third = seeds.tolist()
    model = ss.StressStrength(
        strength=strength.rvs(n, seed=first), stress=stress.rvs(n, seed=second), family="standard"
    )
    with warnings.catch_warnings(action="ignore", category=ss.ConvergenceWarning):
        tree = model.sample(draws=500, chains=2, tune=150, target_accept=0.85, seed=third)
    return ss.summarise(tree).failure_bound, model.fit().interval(side="lower").failure_high


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    samples, rng = parser.parse_args().samples, np.random.default_rng(2032)
    print("| strength / stress | P(failure) | n a side | posterior | confidence bound |")
    print("| --- | --- | --- | --- | --- |")
    for strength, stress, n in CELLS:
        truth = ss.failure_probability(strength=strength, stress=stress)
        found = np.array([bounds(strength, stress, n, x) for x in rng.integers(2**31, size=(samples, 3))])
        shares = " | ".join(f"{share:.1%}" for share in (found < truth).mean(axis=0))
        print(f"| {strength.family.name} / {stress.family.name} | {truth:.0e} | {n} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
