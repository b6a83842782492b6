"""The law of the tail model against SciPy's laws, and its R against quadrature."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_ss as ss
from bayes_ss.families.spliced import spliced
from bayes_ss.laws.law import Law

HAZARDS, KNOTS = (0.2, 0.5, 0.9), (80.0, 95.0, 104.0)


def law(lower_bend=0.0, upper_bend=0.0, positive=True, seen=True, factor=1.0):
    scales = 0.1 if positive else 8.0 * factor, 4.0 * factor if seen else 0.05 if positive else 5.0
    values = (scales[0], lower_bend, scales[1], upper_bend, *HAZARDS, *(factor * x for x in KNOTS))
    return Law(spliced(2, positive, seen), values)


def test_an_unbent_lower_tail_is_weibull_or_gumbel():
    x = np.array([1.0, 30, 79.9])
    assert law().logcdf(x) == pytest.approx(stats.weibull_min(10, scale=80 / 0.2**0.1).logcdf(x))
    assert law(positive=False).logpdf(x - 50) == pytest.approx(
        stats.gumbel_l(80 - 8 * np.log(0.2), 8).logpdf(x - 50)
    )


def test_a_heavy_upper_tail_is_generalised_pareto_and_a_light_one_never_ends():
    x = np.array([105.0, 130, 900])
    assert law(upper_bend=0.3).logsf(x) == pytest.approx(stats.genpareto(0.3, 104, 4).logsf(x) - 1.6)
    s = (x - 104) / 4
    assert law(upper_bend=-0.3).logsf(x) == pytest.approx(-1.6 - s - 0.15 * s**2)


def test_beyond_the_end_of_a_test_the_law_goes_on_along_weibull_paper():
    x = np.array([105.0, 115])
    assert law(seen=False).logsf(x) == pytest.approx(stats.weibull_min(20, scale=104 / 1.6**0.05).logsf(x))


@pytest.mark.parametrize("bend", [-0.2, 0.0, 0.25])
@pytest.mark.parametrize(("positive", "seen"), [(True, True), (False, True), (True, False), (False, False)])
def test_the_density_the_cdf_and_the_quantiles_belong_together(bend, positive, seen):
    one, p = law(bend, bend, positive, seen), np.array([1e-4, 0.05, 0.3, 0.6, 0.9, 0.999])
    x = one.ppf(p)
    assert one.cdf(x) == pytest.approx(p, rel=1e-9)
    assert integrate.quad(one.pdf, x[1], x[4], points=KNOTS)[0] == pytest.approx(0.85)


@pytest.mark.parametrize("factor", [0.3, 0.8, 1.0, 1.4])
@pytest.mark.parametrize("service", [{}, {"loads": 50}, {"system": (2, 3)}])
def test_r_is_right_to_a_few_percent_of_its_smaller_side(factor, service):
    strength, stress, z = law(0.1, -0.1), law(-0.1, 0.15, factor=factor), np.linspace(-9, 9, 200_001)
    y = stress.isf(-np.expm1(stats.norm.logcdf(z) / service.get("loads", 1)) * (1 - 1e-15))
    needed, count = service.get("system", (1, 1))
    holds, weights = stats.binom.sf(needed - 1, count, strength.sf(y)), stats.norm.pdf(z)
    failure = ss.failure_probability(strength=strength, stress=stress, **service)
    assert failure / (1 - failure) == pytest.approx(weights @ (1 - holds) / (weights @ holds), rel=0.03)


def test_the_family_is_found_again_after_pickling():
    assert pickle.loads(pickle.dumps(law())).family is law().family
