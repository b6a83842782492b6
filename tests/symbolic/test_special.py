import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayes_ss.symbolic import incomplete, large_gamma, special
from bayes_ss.symbolic.kernel import kernel
from bayes_ss.symbolic.scalars import on_scalars
from bayes_ss.symbolic.tracing import Traced, stabilised


@pytest.mark.parametrize(
    ("ours", "exact", "points"),
    [
        (special.log1mexp, lambda x: mp.log1p(-mp.exp(x)), [-1e4, -700, -30, -0.7, -1e-12]),
        (
            special.log_complement,
            lambda z: mp.log1p(-mp.exp(-mp.exp(z))) if z > 0 else mp.log(-mp.expm1(-mp.exp(z))),
            [-1e5, -41, -39, -1, 3, 6.5, 9],
        ),
        (special.log_mean_decay, lambda t: mp.log(mp.hyp1f1(1, 2, -t)), [0, 1e-9, 0.0199, 0.0201, 3, 1e6]),
        (special.log_softplus, lambda z: mp.log(mp.log1p(mp.exp(z))), [-1e4, -41, -39, 0, 1e4]),
        (
            special.log_ndtr,
            lambda z: mp.log(mp.ncdf(z)) if z < 1 else mp.log1p(-mp.ncdf(-z)),
            [-300, -40, -1, 0, 2, 30],
        ),
    ],
)
def test_building_blocks_and_two_derivatives(ours, exact, points):
    jet = kernel(ours, 0, 1).rows(points, order=2)
    with mp.workdps(50):
        expected = np.array([[float(mp.diff(exact, x, n)) for x in points] for n in range(3)])
    np.testing.assert_allclose(jet.value, expected[0], 1e-12, 1e-300)
    np.testing.assert_allclose([jet.gradient[0], jet.hessian[0, 0]], expected[1:], 1e-9, 1e-14)


@pytest.mark.parametrize(("a", "b"), [(2, 2), (999, 3), (1001, 3), (0.002, 2.6e12), (5e3, 7e3)])
def test_log_beta_where_log_gammas_cancel(a, b):
    jet = kernel(special.log_beta, 0, 2).rows(a, b, order=1)
    with mp.workdps(50):
        exact = [mp.log(mp.beta(a, b)), *(v * (mp.psi(0, v) - mp.psi(0, mp.mpf(a) + b)) for v in (a, b))]
    np.testing.assert_allclose([jet.value, *(jet.gradient * [a, b])], np.array(exact, dtype=float), 1e-10)


def test_incomplete_beta_with_a_huge_shape_near_one():
    # At b = 1 the function is x^a.
    value = kernel(incomplete.log_betainc, 0, 3)(1e12, 1, 26.0)
    assert value == pytest.approx(-1e12 * np.log1p(np.exp(-26.0)), rel=1e-10)


def log_lower_gamma(a, z):
    return mp.log(mp.gammainc(a, 0, mp.exp(z), regularized=True))


def log_upper_gamma(a, z):
    if mp.exp(z) < a:
        return mp.log1p(-mp.exp(log_lower_gamma(a, z)))
    return mp.log(mp.gammainc(a, mp.exp(z), mp.inf, regularized=True))


def log_beta(a, b, t):
    if t > 0:
        return mp.log1p(-mp.betainc(b, a, 0, mp.sigmoid(-t), regularized=True))
    return mp.log(mp.betainc(a, b, 0, mp.sigmoid(t), regularized=True))


@pytest.mark.parametrize("a", [1e3, 1e6, 1e10, 1e40, 1e90, 1e130])
@pytest.mark.parametrize("b", [0.008, 3])
def test_curvature_in_a_shape_that_dwarfs_the_other(a, b):
    t = np.log(a) + 0.5
    with mp.workdps(250):
        complete = a**2 * (mp.psi(1, a) - mp.psi(1, mp.mpf(a) + b))
        tail = mp.diff(lambda u: log_beta(u * a, b, mp.mpf(t)), 1, 2, h=1e-12)
    beta = kernel(special.log_beta, 0, 2).rows(a, b, order=2)
    assert a**2 * beta.hessian[0, 0] == pytest.approx(float(complete), rel=1e-9)
    incomplete_beta = kernel(incomplete.log_betainc, 0, 3).rows(a, b, t, order=2)
    assert a**2 * incomplete_beta.hessian[0, 0] == pytest.approx(float(tail), rel=1e-4)


GAMMA = [(0.01, -2000), (0.01, -1), (2.5, -5), (2.5, 1), (2.5, 4), (300.5, 4.5), (300.5, 6.1)]
INCOMPLETE = [
    (incomplete.log_gammainc, log_lower_gamma, [*GAMMA, (2.5, -400), (3000.5, 7.2)]),
    (incomplete.log_gammaincc, log_upper_gamma, [*GAMMA, (0.3, 6.6), (2.5, 9), (1000.5, 7.95)]),
    (
        incomplete.log_betainc,
        log_beta,
        [
            (2, 3, 0.5),
            (0.01, 3, -2000),
            (2, 0.01, 2000),
            (4.5, 0.5, -300),
            (2, 3, 40),
            (900.5, 70.5, -0.5),
            (2000.5, 2000.5, -1.4),
        ],
    ),
]


@pytest.mark.parametrize(("ours", "exact", "points"), INCOMPLETE, ids=["lower", "upper", "beta"])
def test_incomplete_functions_past_underflow(ours, exact, points):
    columns = np.array(points, dtype=float).T
    jet = kernel(ours, 0, len(columns)).rows(*columns, order=2)
    with mp.workdps(60):
        expected = np.array(
            [
                [float(mp.diff(lambda a, p=p: exact(a, *p[1:]), p[0], n, h=1e-12)) for p in points]
                for n in range(3)
            ]
        )
    np.testing.assert_allclose(jet.value, expected[0], 1e-11)
    np.testing.assert_allclose(jet.gradient[0], expected[1], 1e-5)
    np.testing.assert_allclose(jet.hessian[0, 0], expected[2], 1e-4, 1e-7)

    # The graph that compiled backends run, here without the cost of compiling it.
    inputs = [pt.dvector() for _ in columns]
    mode = pytensor.Mode("py", None).including("bayes_ss_spell_out")
    spelled = pytensor.function(inputs, ours(*inputs), mode=mode)
    assert not any(
        isinstance(getattr(node.op, "scalar_op", None), incomplete.LogTail)
        for node in spelled.maker.fgraph.apply_nodes
    )
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(spelled(*columns), expected[0], 1e-11)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, on: on.log1p((1 - x) ** 2),
        lambda x, on: on.log((1 - x) * (1 - 2 * x)),
        lambda x, on: on.log(1 - 0.5 * (1 - on.exp(x))),
        lambda x, on: on.log(3 * on.exp(-x) / (1 + x) ** 0.3) / on.log(3),
    ],
)
def test_stabilising_keeps_the_value_where_factors_are_negative(formula):
    x, points = pt.dscalar(), np.array([0.2, 3.0])
    np.testing.assert_allclose(
        kernel(Traced([x], stabilised(on_scalars(formula(x, pt), {x: x}))), 1, 0)(points),
        formula(points, np),
        1e-13,
    )


@pytest.mark.parametrize("a", [8.0, 31.5, 1e4, 1e8, 1e12])
@pytest.mark.parametrize("copies", [1, 200])
def test_gamma_of_a_large_shape_in_both_directions(a, copies):
    z = np.array([-8.0, -0.3, 5.0])
    u = large_gamma.at_score(a, np.tile(z, copies))
    np.testing.assert_allclose(large_gamma.score(a, u), np.tile(z, copies), atol=1e-9)
    with mp.workdps(35):
        root, front = mp.sqrt(a), a * mp.log(a) - mp.loggamma(a)
        for score, point in zip(z, u, strict=False):
            ends = [mp.mpf(point) + np.sign(score) * step / root for step in (0, 1, 4, 25)]
            tail = abs(mp.quad(lambda t: mp.exp(front + a * (t - mp.exp(t))), ends))
            assert float(tail / mp.ncdf(-abs(score))) == pytest.approx(1, abs=1e-8)
