"""R against mpmath, on pairs drawn at random to be hard."""

import mpmath as mp
import numpy as np
import pytest

from bayes_ss.laws.law import law
from bayes_ss.laws.odds import log_odds


def by_hazard(cumulative, rate):
    return -mp.expm1(-cumulative), mp.exp(-cumulative), rate * mp.exp(-cumulative)


def normal(x, mu, sigma):
    x = mu + sigma * max(-1e6, min((x - mu) / sigma, 1e6))
    return mp.ncdf(x, mu, sigma), mp.ncdf(-x, -mu, sigma), mp.npdf(x, mu, sigma)


def lognormal(x, mu, sigma):
    cdf, sf, pdf = normal(mp.log(x), mu, sigma)
    return cdf, sf, pdf / x


def gumbel(x, mu, sigma):
    t = mp.exp(min((mu - x) / sigma, 100))
    sf, cdf, pdf = by_hazard(t, t / sigma)
    return cdf, sf, pdf


def weibull(x, shape, scale):
    t = min((x / scale) ** shape, mp.mpf(1e40))
    return by_hazard(t, shape * t / x)


def gompertz(x, lam, c):
    growth = min(c * x, 200)
    return by_hazard(lam * mp.expm1(growth) / c, lam * mp.exp(growth))


def loglogistic(x, shape, scale):
    t = (x / scale) ** shape
    return t / (1 + t), 1 / (1 + t), shape * t / x / (1 + t) ** 2


def gamma(x, shape, scale):
    t = x / scale
    lower = t < shape
    tail = mp.gammainc(shape, *((0, t) if lower else (t, mp.inf)), regularized=True)
    pdf = t**shape * mp.exp(-t) / (x * mp.gamma(shape))
    return (tail, 1 - tail, pdf) if lower else (1 - tail, tail, pdf)


def power(x, alpha, theta):
    t = (x / theta) ** alpha
    return (t, 1 - t, alpha * t / x) if x < theta else (1, 0, 0)


def gep(x, theta, lam, eta):
    sf, c = mp.exp(-lam * x), -mp.expm1(-theta)
    rest = -mp.expm1(-theta * sf)
    bottom = c - eta * rest
    pdf = theta * lam * sf * (1 - rest) * c * (1 - eta) / bottom**2
    return mp.exp(-theta) * mp.expm1(-theta * mp.expm1(-lam * x)) / bottom, (1 - eta) * rest / bottom, pdf


def pge1(x, b, delta, lam, k):
    g = -mp.expm1(-lam * x)
    used = b * g**delta
    if used >= 1:
        return 1, 0, 0
    return by_hazard(-k * mp.log1p(-used), k * delta * used * lam * mp.exp(-lam * x) / (g * (1 - used)))


FORMULAS = {
    f.__name__: f
    for f in (normal, lognormal, gumbel, weibull, gompertz, loglogistic, gamma, power, gep, pge1)
}


def random_law(random, name=None):
    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high)))

    size, sharpness = between(0.1, 10), between(0.2, 300)
    params = {
        "normal": {"mu": size, "sigma": size / sharpness},
        "gumbel": {"mu": size, "sigma": size / sharpness},
        "lognormal": {"mu": np.log(size), "sigma": 1 / sharpness},
        "weibull": {"shape": sharpness, "scale": size},
        "loglogistic": {"shape": sharpness, "scale": size},
        "gamma": {"shape": sharpness, "scale": size / sharpness},
        "power": {"alpha": sharpness, "theta": size},
        "gompertz": {"lam": between(1e-8, 10) / size, "c": 1 / size},
        "gep": {"theta": between(0.01, 200), "lam": 1 / size, "eta": 1 - between(1e-3, 1)},
        "pge1": {"b": 1 + between(1e-4, 5), "delta": between(0.3, 30), "lam": 1 / size, "k": between(1, 30)},
    }
    name = name or str(random.choice(list(params)))
    return law(name, **params[name])


def log_probability_below(first, second):
    """log P(first < second), as the integral of first's cdf against second's density."""

    def at(side, x):
        if x <= 0 and not side.family.real:
            return 0, 1, 0
        return FORMULAS[side.family.name](mp.mpf(x), *map(mp.mpf, side.values))

    scores = np.sinh(np.linspace(-4.6, 4.6, 61))
    cuts = np.unique([x for side in (first, second) for x in (*side.at_score(scores), *side.support())])
    cuts = cuts[np.isfinite(cuts)]
    tails = [(at(first, x), at(second, x)) for x in cuts]
    size = max(x[0] * y[1] for x, y in tails)
    total = 0
    for i in range(len(cuts) - 1):
        if tails[i + 1][0][0] * min(tails[i][1][1], tails[i + 1][1][0]) > 1e-13 * size:
            total += mp.quad(
                lambda x: at(first, x)[0] * at(second, x)[2] / size, cuts[i : i + 2], maxdegree=5
            )
    return float(mp.log(total * size))


def hard_pair(seed):
    """Two laws whose rarer outcome has a probability above 1e-300."""
    random = np.random.default_rng(seed)
    while True:
        pair = random_law(random), random_law(random)
        if not abs(log_odds(*pair).value[0]) > 690:
            return pair


@pytest.mark.parametrize("seed", range(12))
def test_the_rarer_outcome_keeps_nine_digits(seed):
    strength, stress = hard_pair(seed)
    (odds,) = log_odds(strength, stress).value
    with mp.workdps(15):
        expected = log_probability_below(*((strength, stress) if odds > 0 else (stress, strength)))
    assert -np.logaddexp(0, abs(odds)) == pytest.approx(expected, abs=2e-9, rel=0)
    assert log_odds(strength, stress, tolerance=1e-4).value[0] == pytest.approx(odds, abs=2e-4, rel=0)
