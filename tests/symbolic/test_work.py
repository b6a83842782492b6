"""The limit on work is counted, nests, and ends with its block."""

import numpy as np
import pytensor.tensor as pt
import pytest

from bayes_ss.errors import DataError
from bayes_ss.symbolic.kernel import kernel
from bayes_ss.symbolic.work import SECOND, limited, spend

DECAY = kernel(lambda x, rate: pt.exp(-rate * x), 1, 1)


def calls_allowed(size):
    calls = 0
    with pytest.raises(DataError, match="too much") as refusal, limited(0.01, "too much"):
        for calls in range(10_000):  # noqa: B007
            DECAY(np.ones(size), 2.0)
    assert refusal.value.kind == "work-limit"
    return calls


def test_formulas_stop_after_the_same_work_every_time_and_sooner_on_long_arrays():
    assert calls_allowed(10) == calls_allowed(10) > 10 * calls_allowed(100_000) > 0
    assert DECAY(1.0, 2.0) == pytest.approx(np.exp(-2))


def test_an_inner_limit_cannot_outspend_the_outer_one():
    with limited(1, "outer"):
        with limited(5, "inner"):
            spend(0.6 * SECOND)
        with pytest.raises(DataError, match="outer"), limited(5, "inner"):
            spend(0.6 * SECOND)
