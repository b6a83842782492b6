import numpy as np
import pytest
from scipy import special

from bayes_ss import DataError, FitError, law
from bayes_ss.laws.method_of_moments import match_moments

pytestmark = pytest.mark.filterwarnings("error")
VALUES, COUNTS = np.array([1, 2, 2.5, 3, 4.5, 9]), [1, 3, 2, 1, 1, 1]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_closed_forms_in_any_unit(unit):
    x = np.repeat(VALUES * unit, COUNTS)
    mean, ratio = x.mean(), x.mean() ** 2 / x.var()
    alpha = np.sqrt(1 + ratio) - 1
    expected = {
        "power": (alpha, mean * (alpha + 1) / alpha),
        "gamma": (ratio, mean / ratio),
        "normal": (mean, x.std()),
        "exponential": (1 / mean,),
    }
    for family, values in expected.items():
        assert match_moments(family, VALUES * unit, COUNTS).values == pytest.approx(values, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "truth",
    [
        law("gep", theta=4, lam=0.5, eta=0.6),
        law("lomax", shape=2.5, scale=3),
        law("weibull3", shape=2, scale=3, location=5),
    ],
    ids=str,
)
def test_a_laws_own_moments_give_it_back(truth):
    z = np.linspace(-20, 20, 401)
    found = match_moments(truth.family, truth.at_score(z), np.exp(-(z**2) / 2))
    assert found.values == pytest.approx(truth.values, rel=1e-5)


def test_fixed_parameters():
    weibull = match_moments("weibull", VALUES, fixed={"shape": 2})
    assert weibull.values == pytest.approx((2, VALUES.mean() / special.gamma(1.5)))
    assert match_moments("normal", VALUES, fixed={"mu": 2}).values == pytest.approx((2, VALUES.std()))


@pytest.mark.parametrize(("family", "values"), [("gompertz", [0.1, 0.2, 0.3, 20]), ("lomax", VALUES)])
def test_a_spread_that_the_family_cannot_have(family, values):
    with pytest.raises(FitError, match=f"no {family} law"):
        match_moments(family, values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -2, 3],), "got -2 in row 2"),
        (([2, 2],), "two different"),
        (([1, 2], [1]), "one count"),
        (([1, 2], None, {"shap": 1}), "Did you mean 'shape'"),
        (([1, 2], None, {"shape": -1}), "must lie in"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(DataError, match=message):
        match_moments("weibull", *arguments)
