import numpy as np
import pytest
from scipy import integrate, special, stats

from bayes_ss import DataError, failure_probability, law, reliability


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("strength", "stress", "failure"),
    [
        (law("weibull", shape=3, scale=250), law("lognormal", mu=5.07, sigma=1.68), 0.43950022664),
        (
            law("normal", mu=189000, sigma=34020),
            law("lognormal", mu=9.82615, sigma=0.167394),
            3.1718355866e-7,
        ),
        (law("normal", mu=300, sigma=20), law("normal", mu=20, sigma=20), 2.0919128039e-23),
        (law("weibull", shape=0.5, scale=4), law("weibull", shape=0.5, scale=1), 1 / 3),
        (stats.norm(300, 20), stats.Normal(mu=20, sigma=20), 2.0919128039e-23),
        (stats.weibull_min(0.5, scale=4), law("weibull", shape=0.5, scale=1), 1 / 3),
        (stats.cauchy(1e12), stats.cauchy(), 2 / (np.pi * 1e12)),
        (law("loglogistic", shape=3, scale=1e9), stats.fisk(3), (27 * np.log(10) - 1) * 1e-27),
        (stats.beta(1, 0.01, scale=7), stats.beta(1, 0.03, scale=7), 1 / 4),
        (law("weibull3", shape=0.25, scale=3.0**4, location=5), stats.weibull_min(0.25, loc=5), 1 / 4),
        (law("power", alpha=0.003, theta=1), stats.powerlaw(0.001), 1 / 4),
        (stats.beta(0.1, 0.1), stats.beta(0.1, 0.15), 0.428988605121753),
        (1e9, stats.fisk(3), 1e-27),
        (stats.laplace(60), stats.laplace(), 15.5 * np.exp(-60)),
        (stats.uniform(0.999, 1), stats.uniform(), 0.001**2 / 2),
        (stats.beta(0.5, 0.5), stats.uniform(-0.5, 1), 1 / (2 * np.pi)),
        (law("normal", mu=12, sigma=1e-9), stats.norm(), special.ndtr(-12)),
        (law("power", alpha=2, theta=1e12), law("exponential", lam=1), 2e-24),
        (law("normal", mu=300, sigma=20), 100, special.ndtr(-10)),
        (50, law("exponential", lam=1), np.exp(-50)),
    ],
)
def test_known_failure_probabilities_either_way_round(strength, stress, failure):
    assert failure_probability(strength=strength, stress=stress) == close(failure)
    assert reliability(strength=stress, stress=strength) == close(failure)
    assert reliability(strength=strength, stress=stress) == close(1 - failure)


def test_gompertz_as_printed_by_alam():
    strength, stress = law("gompertz", lam=2, c=0.5), law("gompertz", lam=3, c=1)
    assert reliability(strength=strength, stress=stress) == pytest.approx(0.6206136, abs=5e-8)


@pytest.mark.parametrize(
    ("family", "common", "name", "x", "y", "expected"),
    [
        ("pge1", {"b": 1.093353, "delta": 2.654948, "lam": 0.0378139}, "k", 3.088629, 1.360983, 0.305866),
        ("power", {"theta": 823.03}, "alpha", 1.135519, 0.872203, 0.565576),
        ("power", {"theta": 2.96953}, "alpha", 2.208865, 2.647038, 0.454882),
        ("gompertz", {"c": 0.5}, "lam", 1, 2.5, 2.5 / 3.5),
    ],
)
def test_the_papers_ratios(family, common, name, x, y, expected):
    strength, stress = (law(family, **common, **{name: value}) for value in (x, y))
    assert reliability(strength=strength, stress=stress) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_does_not_matter(unit):
    strength = law("weibull", shape=3, scale=250 * unit)
    stress = law("lognormal", mu=5.07 + np.log(unit), sigma=1.68)
    assert failure_probability(strength=strength, stress=stress) == close(0.43950022664)


def test_a_scipy_law_whose_survival_is_one_minus_its_cdf():
    # A Rice variable's square is noncentral chi-square, whose own tail SciPy computes directly.
    expected = integrate.quad(
        lambda x: stats.norm.pdf(x, 14, 0.3) * stats.ncx2.sf(x * x, 2, 4), 9, 17, epsabs=0, epsrel=1e-11
    )[0]
    assert expected < 1e-29
    assert failure_probability(strength=law("normal", mu=14, sigma=0.3), stress=stats.rice(2)) == close(
        expected
    )


def test_a_scipy_mixture_with_a_rare_weak_part():
    strength = stats.Mixture(
        [stats.Normal(mu=10, sigma=1), stats.Normal(mu=2, sigma=0.01)], weights=[0.999, 0.001]
    )
    expected = 0.999 * special.ndtr(-10 / np.sqrt(2)) + 0.001 * special.ndtr(-2 / np.hypot(1, 0.01))
    assert failure_probability(strength=strength, stress=stats.norm()) == close(expected)


@pytest.mark.parametrize(
    ("strength", "stress"),
    [
        (stats.uniform(2, 1), stats.uniform()),
        (law("gumbel", mu=100, sigma=0.01), law("power", alpha=2, theta=1)),
        (law("weibull", shape=2, scale=1), -1),
        (2, 1),
    ],
)
def test_sure_success(strength, stress):
    assert reliability(strength=strength, stress=stress) == 1
    assert failure_probability(strength=strength, stress=stress) == 0


@pytest.mark.parametrize(("s", "k"), [(1, 1), (1, 3), (2, 3), (3, 3), (40, 100)])
@pytest.mark.parametrize("rate", [2.0, 1e-3])
def test_systems_of_exponential_strengths(s, k, rate):
    # The stress must come first in none of the races that kill components k, k − 1, ..., s.
    hazards = rate * np.arange(s, k + 1)
    strength, stress = law("exponential", lam=rate), stats.expon()
    expected = np.prod(hazards / (hazards + 1))
    assert failure_probability(strength=strength, stress=stress, system=(s, k)) == close(expected)
    assert failure_probability(strength=strength.order_statistic(k - s + 1, k), stress=stress) == close(
        expected
    )


def test_a_system_under_a_fixed_load():
    found = failure_probability(strength=stats.norm(8), stress=0, system=(2, 3))
    assert found == close(stats.binom.sf(1, 3, special.ndtr(-8)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stress": stats.poisson(3)}, "discrete"),
        ({"stress": stats.Binomial(n=3, p=0.5)}, "discrete"),
        ({"stress": stats.norm}, "parameters first"),
        ({"stress": stats.norm(0, -1)}, "does not allow"),
        ({"stress": stats.norm([0, 1])}, "one law at a time"),
        ({"stress": [1.0, 2.0]}, "StressStrength"),
        ({"stress": np.nan}, "finite"),
        ({"stress": 1, "system": (3, 2)}, "from 1 to 2"),
        ({"stress": 1, "system": 3}, r"\(s, k\)"),
        ({"stress": law("gamma", shape=0.001, scale=1)}, "cannot be computed accurately"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(DataError, match=message):
        reliability(strength=law("weibull", shape=0.002, scale=1), **arguments)


def test_laws_wider_than_floating_point_are_compared_on_the_log_scale():
    expected = integrate.quad(lambda t: stats.gumbel_l.pdf(t) * stats.norm.cdf(t / 2), -50, 5)[0]
    strength, stress = law("weibull", shape=0.002, scale=1), law("lognormal", mu=0, sigma=1000)
    assert reliability(strength=strength, stress=stress) == close(expected)
