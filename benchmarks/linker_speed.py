"""PyTensor's Numba linker against our own lowering, on the sums that take most of a long study's time.

python benchmarks/linker_speed.py

Each is a log-likelihood with its gradient and Hessian, for 1,000 samples of 30. The linker keeps PyTensor's
defaults, but not its cache. The last column is the share of a `boot-t` interval that the sums take.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
os.environ["PYTENSOR_FLAGS"] = "numba__cache=False"

import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

import bayes_ss as ss
from bayes_ss.symbolic.kernel import Kernel, derivatives, kernel

ROWS, STACK, ROUNDS = 30, 1000, 50
LAWS = [
    ss.law("weibull", shape=3, scale=2),
    ss.law("gompertz", lam=0.3, c=1),
    ss.law("gep", theta=3, lam=0.4, eta=0.5),
]


def seconds(function: Callable[[], object]) -> float:
    started = time.process_time()
    function()
    return time.process_time() - started


def linked(law: ss.Law) -> Callable[..., list[np.ndarray]]:
    x, *params = inputs = [pt.dscalar() for _ in range(1 + len(law.values))]
    value = law.family.inside.logpdf(x, *params)
    gradient = derivatives(value, params)
    hessian = [h for i, g in enumerate(gradient) for h in derivatives(g, params[i:])]
    weights, arrays = pt.dcol(), [pt.dmatrix(), *(pt.dvector() for _ in params)]
    rows = vectorize_graph([value, *gradient, *hessian], dict(zip(inputs, arrays, strict=True)))
    sums = [(weights * row).sum(axis=0) for row in rows]
    return pytensor.function([weights, *arrays], sums, mode="NUMBA", trust_input=True)


def share_of_bootstrap(law: ss.Law) -> float:
    x, y = law.rvs((2, ROWS), seed=1)
    fit = ss.StressStrength(strength=2 * x, stress=y, family=law.family).fit()
    interval, total, spent = partial(fit.interval, "boot-t", seed=1), Kernel.total, []

    def timed_total(*arguments: object, **options: object) -> object:
        started = time.process_time()
        jet = total(*arguments, **options)
        spent.append(time.process_time() - started)
        return jet

    interval()
    with patch.object(Kernel, "total", timed_total):
        whole = seconds(interval)
    return sum(spent) / whole


def main() -> None:
    print("| family | ours | the linker | ratio | its compilation | share of `boot-t` |")
    print("| --- | --- | --- | --- | --- | --- |")
    for law in LAWS:
        share = share_of_bootstrap(law)
        given = [np.ones((ROWS, 1)), law.rvs((ROWS, STACK), seed=1), *(np.full(STACK, x) for x in law.values)]
        ours = partial(kernel(law.family.inside.logpdf, 1, len(law.values)).total, *given, order=2)
        started = time.process_time()
        theirs = partial(linked(law), *given)
        np.testing.assert_allclose(theirs()[-1], ours().hessian[-1, -1], rtol=1e-8)
        compilation = time.process_time() - started
        a, b = 1e3 * np.mean([[seconds(ours), seconds(theirs)] for _ in range(ROUNDS)], axis=0)
        cells = f"{a:.2f} ms | {b:.2f} ms | {a / b:.1f} | {compilation:.0f} s | {share:.0%}"
        print(f"| `{law.family.name}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
