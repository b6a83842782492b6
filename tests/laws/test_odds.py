import numpy as np
import pytest
from scipy import special, stats

from bayes_ss.families.registry import family_names, find_family
from bayes_ss.laws.law import Law, as_side
from bayes_ss.laws.odds import log_odds

pytestmark = pytest.mark.filterwarnings("error")


def make(name, *values):
    return Law(find_family(name), values)


def differences(strength, stress, **options):
    """The gradient in the logs of the parameters, by five-point differences of the value."""
    values, count = np.array(strength.values + stress.values, dtype=float), len(strength.values)
    steps = 1e-3 * np.kron(np.eye(len(values)), [-2, -1, 1, 2])
    moved = values[:, None] * np.exp(steps)
    sides = Law(strength.family, tuple(moved[:count])), Law(stress.family, tuple(moved[count:]))
    return log_odds(*sides, **options).value.reshape(-1, 4) @ [1, -8, 8, -1] / 12e-3


@pytest.mark.parametrize("system", [None, (2, 4)])
@pytest.mark.parametrize(
    ("strength", "stress"),
    [
        (make("weibull", 2, 3), make("weibull", 2, 1)),
        (make("weibull", 8, 1), make("weibull", 1.5, 300)),
        (make("normal", 9, 1), make("normal", 2, 0.5)),
        (make("gamma", 3, 4), make("gamma", 0.5, 1)),
        (make("gamma", 30, 1), make("gumbel", 3, 2)),
        (make("power", 2, 3), make("power", 0.5, 2)),
        (make("power", 2, 3), make("weibull", 2, 2)),
        (make("pge1", 1.5, 2, 0.5, 1.2), make("pge1", 1.2, 3, 1, 3)),
        (make("gep", 2, 0.1, 0.5), make("gompertz", 1, 1)),
        (
            make("loglogistic", 0.36177976719305044, 0.3968359464179979),
            make("normal", 1.7577545732822366, 4.6473990285889295),
        ),
    ],
    ids=str,
)
def test_gradients_match_differences(strength, stress, system):
    expected = differences(strength, stress, system=system)
    for tolerance, accuracy in ((1e-9, 1e-6), (1e-4, 2e-3)):
        odds = log_odds(strength, stress, system=system, gradient=True, tolerance=tolerance)
        found = np.vstack(odds[1:])[:, 0] * (strength.values + stress.values)
        np.testing.assert_allclose(found, expected, atol=accuracy * np.abs(expected).max(), rtol=0)


@pytest.mark.parametrize(
    ("strength", "stress", "twin"),
    [
        (make("normal", 100, 1), make("normal", 0, 1), stats.norm()),
        (make("lognormal", 3, 0.3), make("lognormal", 0, 0.1), stats.lognorm(0.1)),
        (make("gamma", 40, 3), make("gamma", 0.3, 1), stats.gamma(0.3)),
        (make("power", 20, 30), make("power", 0.5, 2), stats.powerlaw(0.5, scale=2)),
        (make("power", 2, 1), make("power", 3, 2), stats.powerlaw(3, scale=2)),
        (make("exponential", 1e-40), make("exponential", 1), stats.expon()),
    ],
)
def test_closed_forms_agree_with_quadrature(strength, stress, twin):
    closed, integrated = (log_odds(strength, side, gradient=True) for side in (stress, as_side(twin)))
    np.testing.assert_allclose(closed.value, integrated.value, atol=2e-9, rtol=0)
    np.testing.assert_allclose(closed.strength_gradient, integrated.strength_gradient, rtol=1e-6)
    assert integrated.stress_gradient.shape == (0, 1)


def test_normal_laws_far_apart_have_finite_odds():
    odds = log_odds(make("normal", 100, 1), make("normal", 0, 1))
    assert odds.value == pytest.approx(-special.log_ndtr(-100 / np.sqrt(2)), rel=1e-13)


@pytest.mark.parametrize(
    ("strength", "stress", "tied"),
    [
        (make("weibull", 2, 3), make("weibull", 2, 1), {"shape"}),
        (make("pge1", 1.5, 2, 0.5, 1.5), make("pge1", 1.5, 2, 0.5, 3), {"b", "delta", "lam"}),
    ],
)
def test_tied_parameters_keep_the_sum_of_their_gradients(strength, stress, tied):
    free, bound = (log_odds(strength, stress, gradient=True, tied=names) for names in (set(), tied))
    shared = np.isin(strength.family.names, list(tied))
    np.testing.assert_allclose(sum(bound[1:]), sum(free[1:]), atol=1e-7)
    np.testing.assert_allclose(bound.strength_gradient[~shared], free.strength_gradient[~shared], atol=1e-7)


def test_the_gradient_is_smooth_enough_to_difference():
    scale = 3 + 1e-4 * np.arange(200)
    odds = log_odds(make("weibull", 2.5, scale), make("lognormal", 0, 0.4), gradient=True)
    assert np.abs(np.diff(np.vstack(odds[1:]), 4)).max() < 1e-10


def test_a_batch_of_many_chunks_keeps_its_rows_in_order():
    ratio = np.exp(np.random.default_rng(0).uniform(-20, 20, 9000))
    odds = log_odds(make("weibull", 2, ratio), make("weibull", 2, 1), gradient=True, tolerance=1e-4)
    np.testing.assert_allclose(odds.value, 2 * np.log(ratio), atol=1e-4)
    np.testing.assert_allclose(odds.strength_gradient[1], 2 / ratio, rtol=1e-3)


def test_a_fixed_load_has_no_gradient():
    odds = log_odds(make("exponential", np.array([1.0, 2.0])), 0.5, gradient=True)
    np.testing.assert_allclose(odds.value, -np.log(np.expm1([0.5, 1])))
    np.testing.assert_allclose(odds.strength_gradient, [0.5 / np.expm1([-0.5, -1])])
    assert odds.stress_gradient.shape == (0, 2)


@pytest.mark.parametrize("name", family_names())
def test_wild_rows_neither_raise_nor_spoil_the_others(name):
    family = find_family(name)
    tame = [min(max(p.low, 0) + 1.5, p.high - 0.5) for p in family.params]
    columns = [[value, np.nan, np.inf, 1e300, 1e-300] for value in tame]
    stress = make("lognormal", 0, 1)
    odds = log_odds(Law(family, tuple(np.array(columns))), stress, gradient=True, tolerance=1e-4)
    assert odds.value[0] == pytest.approx(log_odds(Law(family, tuple(tame)), stress).value[0], abs=2e-4)
    assert np.isnan(odds.value[1:3]).all()
    assert np.isnan(odds.strength_gradient[:, 1:3]).all()


PEERS = {
    "weibull": lambda centre, spread: stats.weibull_min(1 / spread, scale=centre),
    "frechet": lambda centre, spread: stats.invweibull(1 / spread, scale=centre),
    "logistic": lambda centre, spread: stats.logistic(centre, spread * centre),
    "normal": lambda centre, spread: stats.norm(centre, spread * centre),
    "gumbel": lambda centre, spread: stats.gumbel_r(centre, spread * centre),
}


@pytest.mark.parametrize("second", ["weibull", "frechet", "normal"])
@pytest.mark.parametrize("first", PEERS)
def test_a_stack_of_ordinary_laws_keeps_each_tolerance(first, second):
    """The laws vary by 2% to 60%, so that a normal one often reaches below zero."""
    rng, size = np.random.default_rng(5), 100
    centres = rng.lognormal(0, 0.4, (2, size)) * [[300], [200]]
    spreads = np.exp(rng.uniform(np.log(0.02), np.log(0.6), (2, size)))
    x, y = (PEERS[name](*values) for name, *values in zip((first, second), centres, spreads, strict=True))
    laws = [
        Law(find_family(name), (*peer.args, *peer.kwds.values())) for name, peer in ((first, x), (second, y))
    ]
    tails = np.r_[10.0 ** -np.arange(30, 0, -1.0), 0.5][:, None]
    edges = np.sort(
        np.vstack([x.ppf(tails), x.isf(tails), y.ppf(tails), y.isf(tails), 0 * tails[:1] * x.median()]),
        axis=0,
    )
    nodes, weights = special.roots_legendre(40)
    half = np.diff(edges, axis=0) / 2
    points = edges[:-1] + half * (1 + nodes[:, None, None])
    with np.errstate(all="ignore"):
        density = np.nan_to_num(np.exp(y.logpdf(points))) * half * weights[:, None, None]
        expected = np.log(
            (density * x.sf(points)).sum(axis=(0, 1)) / (density * x.cdf(points)).sum(axis=(0, 1))
        )
    within = np.abs(expected) < 40
    fine, rough = (log_odds(*laws, gradient=True, tolerance=tolerance) for tolerance in (1e-9, 1e-4))
    np.testing.assert_allclose(fine.value[within], expected[within], rtol=0, atol=4e-9)
    np.testing.assert_allclose(rough.value[within], expected[within], rtol=0, atol=4e-4)
    # In the log of each parameter, so that one size suits them all.
    exact, near = (
        (np.vstack(odds[1:]) * [*laws[0].values, *laws[1].values])[:, within] for odds in (fine, rough)
    )
    assert (np.abs(near - exact) < 0.02 * np.abs(exact).max(axis=0)).all()


def test_laws_wider_than_floating_point_have_a_gradient():
    """With one shape, the log odds are shape·log(ratio of the scales)."""
    odds = log_odds(make("weibull", 0.002, 1e100), make("weibull", 0.002, 1.0), gradient=True)
    by_shape, by_scale = odds.strength_gradient[:, 0] + [odds.stress_gradient[0, 0], 0]
    assert [odds.value[0], by_shape, 1e100 * by_scale] == pytest.approx(
        [0.002 * np.log(1e100), np.log(1e100), 0.002]
    )
