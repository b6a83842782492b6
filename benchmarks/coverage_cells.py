"""The 60 cells of the coverage grid: ten models, each at three sizes, complete and 40% censored.

The three values of R rotate, so that every model meets each one twice and at two different sizes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import brentq

import bayes_ss as ss

SIZES = [(10, 10), (20, 5), (30, 30)]
RELIABILITIES = [0.5, 0.95, 0.999]
# Five units censored at random would too often have no failure at all, so that size is Type II.
CENSORING = {(10, 10): "type1", (20, 5): "type2", (30, 30): "random"}
CENSORED_SHARE = 0.4

# name: the two families, the two laws, the strength parameter that sets R, and what is shared.
MODELS = {
    "exponential": ("exponential", "exponential", {"lam": 1}, {"lam": 1}, "lam", []),
    "weibull": ("weibull", "weibull", {"shape": 3, "scale": 1}, {"shape": 2, "scale": 1}, "scale", []),
    "normal": ("normal", "normal", {"mu": 1, "sigma": 1}, {"mu": 10, "sigma": 1.5}, "mu", []),
    "lognormal": ("lognormal", "lognormal", {"mu": 1, "sigma": 0.5}, {"mu": 1, "sigma": 0.3}, "mu", []),
    "gamma": ("gamma", "gamma", {"shape": 6, "scale": 1}, {"shape": 2, "scale": 1}, "scale", []),
    "mixed": ("weibull", "lognormal", {"shape": 4, "scale": 1}, {"mu": 0, "sigma": 0.4}, "scale", []),
    "power": ("power", "power", {"alpha": 1, "theta": 2}, {"alpha": 2, "theta": 2}, "alpha", ["theta"]),
    "gompertz": ("gompertz", "gompertz", {"lam": 1, "c": 0.5}, {"lam": 3, "c": 1}, "lam", []),
    "gep": (
        "gep",
        "gep",
        {"theta": 3, "lam": 1, "eta": 0.5},
        {"theta": 3, "lam": 1, "eta": 0.5},
        "lam",
        ["theta", "eta"],
    ),
    "pge1": (
        "pge1",
        "pge1",
        {"b": 1.5, "delta": 2, "lam": 1, "k": 3},
        {"b": 1.5, "delta": 2, "lam": 1, "k": 3},
        "k",
        ["b", "delta", "lam"],
    ),
}


@dataclass(frozen=True)
class Cell:
    model: str
    families: dict[str, str]
    strength: dict[str, float]
    stress: dict[str, float]
    shared: list[str]
    sizes: tuple[int, int]
    reliability: float
    censoring: str


def cells() -> Iterator[Cell]:
    for turn, (name, (first, second, strength, stress, dial, shared)) in enumerate(MODELS.items()):
        for (step, sizes), censored in product(enumerate(SIZES), (False, True)):
            reliability = RELIABILITIES[(turn + step + censored) % 3]
            if name == "pge1":  # k cannot go below 1, so the stress's k is the one to move
                laws = strength, stress | {"k": round(strength["k"] * reliability / (1 - reliability), 6)}
            else:
                laws = _tuned(first, strength, dial, ss.law(second, **stress), reliability), stress
            # Thirty a side can carry all six parameters of two GEP laws.
            common = [] if name == "gep" and sizes == (30, 30) else shared
            families = {"strength": first, "stress": second}
            yield Cell(
                name, families, *laws, common, sizes, reliability, CENSORING[sizes] if censored else "none"
            )


def _tuned(
    family: str, params: dict[str, float], dial: str, stress: object, target: float
) -> dict[str, float]:
    def excess(log_value: float) -> float:
        return (
            ss.reliability(strength=ss.law(family, **params | {dial: np.exp(log_value)}), stress=stress)
            - target
        )

    return params | {dial: float(f"{np.exp(brentq(excess, -10, 10)):.5g}")}
