import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special, stats

from bayes_ss import DataError, define_family, law
from bayes_ss.laws.law import as_side

pytestmark = pytest.mark.filterwarnings("error")
GEP = law("gep", theta=1, lam=1, eta=0.5)
CAUCHY = as_side(stats.cauchy())


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.fixture(scope="module")
def pareto():
    """A user's own Lomax law, in a form that overflows far out."""
    return define_family(
        "own_pareto",
        params={"shape": "positive", "scale": "positive"},
        logsf=lambda x, shape, scale: pt.log((1 + x / scale) ** -shape),
    )


def test_gep_against_mpmath():
    found = [GEP.pdf(1), GEP.cdf(1), GEP.median(), GEP.mean(), GEP.var(), GEP.mgf(0.5), GEP.entropy()]
    found += [GEP.entropy(2), GEP.mean_residual_life(1), GEP.l_moment(2), GEP.order_statistic(2, 5).mean()]
    expected = [0.351925204263, 0.678182833418, 0.603000171125, 0.900988290045, 0.882854276564, 1.86482505467]
    expected += [0.894758105561, 0.563242074849, 0.952369234761, 0.46155963323, 0.391732168075]
    assert found == close(expected, 2e-11)
    assert GEP.hazard(100) == close(1)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize(
    "pair",
    [
        lambda s: (law("weibull", shape=0.4, scale=s), stats.weibull_min(0.4, scale=s)),
        lambda s: (law("gamma", shape=0.05, scale=s), stats.gamma(0.05, scale=s)),
        lambda s: (law("lognormal", mu=np.log(s), sigma=2), stats.lognorm(2, scale=s)),
        lambda s: (law("gumbel", mu=-300 * s, sigma=s), stats.gumbel_r(-300 * s, s)),
        lambda s: (law("loglogistic", shape=4.01, scale=s), stats.fisk(4.01, scale=s)),
        lambda s: (law("power", alpha=0.3, theta=s), stats.powerlaw(0.3, scale=s)),
        lambda s: (as_side(stats.beta(0.3, 0.5, scale=s)), stats.beta(0.3, 0.5, scale=s)),
    ],
)
def test_moments_and_entropy_match_scipy_in_any_unit(pair, unit):
    ours, theirs = pair(unit)
    assert [ours.mean(), ours.var(), ours.skewness(), ours.kurtosis()] == close(theirs.stats("mvsk"), 1e-8)
    assert ours.entropy() == close(theirs.entropy(), 1e-8)


@pytest.mark.parametrize("s", [1e-6, 1, 1e9])
def test_the_gamma_laws_closed_forms_in_any_unit(s):
    gamma, t, p = law("gamma", shape=3, scale=s), np.array([-40, 0, 0.5, 0.999]), np.array([0, 1e-9, 0.5, 1])
    assert gamma.mgf(t / s) == close((1 - t) ** -3.0)
    assert gamma.cf(t / s) == pytest.approx((1 - 1j * t) ** -3, abs=1e-10)
    assert list(gamma.cgf([1 / s, 2 / s])) == [np.inf, np.inf]
    assert gamma.mode() == close(2 * s, 1e-7)
    assert gamma.moment(-2.5) == close(special.gamma(0.5) / 2 * s**-2.5)
    assert gamma.conditional_moment(2, 5 * s) == close(
        12 * s**2 * stats.gamma.sf(5, 5) / stats.gamma.sf(5, 3)
    )
    assert gamma.lorenz(p) == close(stats.gamma.cdf(stats.gamma.ppf(p, 3), 4))
    assert gamma.entropy(2) == close(-np.log(3 / 16 / s))
    assert gamma.fisher_information() == close(np.array([[special.zeta(2, 3), 1 / s], [1 / s, 3 / s**2]]))


def test_far_and_narrow_cases():
    normal = law("normal", mu=3, sigma=2)
    assert normal.cgf([-100, 1e4]) == close([19700, 2.0003e8])
    assert [normal.moment(3), normal.l_moment(2)] == close([63, 2 / np.sqrt(np.pi)])
    assert law("normal", mu=1e9, sigma=1).var() == close(1, 1e-7)
    assert law("lognormal", mu=0, sigma=15).mean() == close(np.exp(112.5))
    x = np.array([0, 5, 300])
    assert law("weibull", shape=2, scale=1).mean_residual_life(x) == close(
        special.erfcx(x) * np.sqrt(np.pi) / 2
    )
    assert CAUCHY.cf([-2, 0.01]) == pytest.approx(np.exp([-2, -0.01]), abs=1e-9)


def test_l_moments_of_the_exponential_law():
    assert [law("exponential", lam=1).l_moment(r) for r in range(1, 6)] == close(
        [1, 1 / 2, 1 / 6, 1 / 12, 1 / 20]
    )


def test_modes_at_ends_and_entropies_of_extreme_order():
    power = law("power", alpha=2, theta=3)
    assert [law("gamma", shape=0.5, scale=1).mode(), law("exponential", lam=2).mode(), power.mode()] == [
        0,
        0,
        3,
    ]
    assert [power.entropy(0), power.entropy(np.inf)] == close(np.log([3, 1.5]))


@pytest.mark.parametrize("scale", [1e-6, 1e9])
@pytest.mark.parametrize("name", ["lomax", "frechet", "loglogistic", "own"])
def test_moments_stop_exactly_at_the_tail_index(name, scale, pareto):
    def heavy(shape):
        return law(pareto if name == "own" else name, shape=shape, scale=scale)

    a = 1.001
    means = {"frechet": special.gamma(1 - 1 / a), "loglogistic": 1 / np.sinc(1 / a)}
    assert heavy(a).mean() == close(scale * means.get(name, 1 / (a - 1)), 1e-7)
    infinite = [heavy(1).mean(), heavy(0.5).l_moment(2), heavy(1).mean_residual_life(scale), heavy(2).var()]
    infinite += [heavy(3).skewness(), heavy(4).kurtosis(), heavy(20).mgf(1e-3 / scale), heavy(1).entropy(0.5)]
    assert infinite == [np.inf] * 8


def test_other_things_that_are_infinite():
    assert law("lognormal", mu=0, sigma=0.1).mgf(1e-9) == np.inf
    assert law("weibull", shape=0.9999, scale=1).mgf(0.5) == np.inf
    assert GEP.mgf(1) == GEP.moment(-1) == CAUCHY.var() == np.inf
    assert law("gamma", shape=0.5, scale=1).entropy(2) == -np.inf
    assert law("power", alpha=0.51, theta=1).entropy(2) == close(-np.log(0.51**2 / 0.02))
    assert CAUCHY.order_statistic(1, 3).mean() == -np.inf
    assert law("loglogistic", shape=1, scale=1).order_statistic(2, 3).mean() == close(2)


def test_fisher_information():
    k, s, g = 2.0, 3.0, 1 - np.euler_gamma
    expected = [[(g**2 + np.pi**2 / 6) / k**2, -g / s], [-g / s, (k / s) ** 2]]
    assert law("weibull", shape=k, scale=s).fisher_information() == close(np.array(expected))
    # For a shape k above 2 the location's entry is (k − 1)²·Γ(1 − 2/k).
    shifted = law("weibull3", shape=3, scale=1, location=5).fisher_information()
    assert shifted[2, 2] == close(4 * special.gamma(1 / 3), 1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (CAUCHY.mean, "both tails diverge"),
        (law("loglogistic", shape=2, scale=1).skewness, "variance is infinite"),
        (lambda: law("lognormal", mu=0, sigma=35).moment(2), "floating point"),
        (lambda: as_side(stats.invgauss(1)).mgf(0.5), "mgf"),
        (law("power", alpha=1, theta=1).mode, "no single mode"),
        (law("power", alpha=3, theta=1).fisher_information, "moves with theta"),
        (law("pge1", b=1.5, delta=2, lam=1, k=2).fisher_information, "moves with b"),
        (law("pge1", b=1, delta=2, lam=1, k=1.5).fisher_information, "infinite"),
        (lambda: law("power", alpha=1, theta=1).mean_residual_life(2), "Nothing survives"),
        (lambda: law("normal", mu=0, sigma=1).lorenz(0.5), "positive law"),
        (lambda: law("normal", mu=0, sigma=1).moment(0.5), "negative values"),
        (lambda: GEP.entropy(-1), "0 or more"),
        (lambda: GEP.mgf(np.nan), "NaN"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(DataError, match=message):
        call()
