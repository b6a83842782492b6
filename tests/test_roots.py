"""The root finder, on functions whose roots are known."""

import numpy as np
import pytest

from bayes_ss.roots import increasing_root

ROOTS = np.array([-3e4, -7.3, 0.0, 1e-3, 2.5, 640.0])
SHAPES = {
    "straight": (lambda d: d / 50, lambda d: 0 * d + 1 / 50),
    "level far out": (np.tanh, lambda d: np.cosh(d) ** -2),
    "overflowing": (np.expm1, np.exp),
    "upright at the root": (np.cbrt, lambda d: np.abs(d) ** (-2 / 3) / 3),
    "a jump": (lambda d: np.where(d < 0, -np.inf, 1.0), np.zeros_like),
}


@pytest.mark.parametrize("with_slopes", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_column_finds_its_own_root(shape, with_slopes):
    value, slope = SHAPES[shape]

    def function(x, columns):
        gap = x - ROOTS[columns]
        return (value(gap), slope(gap)) if with_slopes else value(gap)

    assert increasing_root(function, np.ones(6)) == pytest.approx(ROOTS, rel=1e-12, abs=1e-11)


def test_a_root_beyond_an_end_is_put_there_and_nothing_beyond_is_tried():
    most = np.array([1, 1, 1, 1, 2, 700.0])

    def function(x, columns):
        assert ((x >= -5) & (x <= most[columns])).all()
        return x - ROOTS[columns]

    assert increasing_root(function, np.full(6, 9.0), 1, -5, most) == pytest.approx(ROOTS.clip(-5, most))


def test_nan_ends_its_own_column_alone():
    roots = increasing_root(lambda x, columns: np.log(x) - 1, np.array([-1.0, 1.0]))
    assert roots == pytest.approx([np.nan, np.e], nan_ok=True)
