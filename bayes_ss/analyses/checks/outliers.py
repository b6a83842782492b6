"""Grubbs's test for outliers, by the maximum normed residual."""

import numpy as np
from scipy.special import stdtrit

from bayes_ss.symbolic.kernel import Array


def grubbs(x: Array, alpha: float = 0.05) -> tuple[list[tuple[float, float]], list[float]]:
    """Each round's largest |x − mean|/sd with its critical value, and the values flagged and set aside."""
    tests, found = list[tuple[float, float]](), list[float]()
    while (n := len(x)) > 2 and np.ptp(x) > 0:
        residuals, t = np.abs(x - x.mean()) / x.std(ddof=1), stdtrit(n - 2, 1 - alpha / (2 * n))
        tests.append((float(residuals.max()), float((n - 1) / np.sqrt(n) * t / np.sqrt(n - 2 + t * t))))
        if tests[-1][0] <= tests[-1][1]:
            break
        found.append(float(x[residuals.argmax()]))
        x = np.delete(x, residuals.argmax())
    return tests, found
