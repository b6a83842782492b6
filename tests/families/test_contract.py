"""What every family promises, checked over the whole registry against textbook formulas in mpmath."""

import pickle
from functools import cache
from itertools import combinations_with_replacement

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from bayes_ss.families import numeric
from bayes_ss.families.family import Summary
from bayes_ss.families.registry import BUILT_IN, find_family
from bayes_ss.families.starts import scattered
from bayes_ss.symbolic.kernel import kernel

FUNCTIONS = ("logpdf", "logcdf", "logsf")


def gep(g, theta, eta):
    w = mp.exp(-theta * (1 - g))
    return (w - mp.exp(-theta)) / (1 - mp.exp(-theta) - eta * (1 - w))


def gev(z, shape):
    return mp.exp(-((1 + shape * z) ** (-1 / mp.mpf(shape))))


def beta(g, a, b):
    return mp.betainc(a, b, 0, g, regularized=True) if g <= 0.5 else 1 - beta(1 - g, b, a)


def gamma(x, a):
    return x**a * mp.exp(-x) * mp.hyp1f1(1, a + 1, x, maxterms=10**6) / mp.gamma(a + 1)


# Each cdf as its source prints it. Hundreds of digits make up for the lack of care.
CDFS = {
    "exponential": lambda x, lam: 1 - mp.exp(-lam * x),
    "weibull": lambda x, shape, scale: 1 - mp.exp(-((x / scale) ** shape)),
    "gamma": lambda x, shape, scale: gamma(x / scale, shape),
    "normal": lambda x, mu, sigma: mp.ncdf(x, mu, sigma),
    "lognormal": lambda x, mu, sigma: mp.ncdf(mp.log(x), mu, sigma),
    "loglogistic": lambda x, shape, scale: 1 / (1 + (x / scale) ** -shape),
    "gumbel": lambda x, mu, sigma: mp.exp(-mp.exp((mu - x) / sigma)),
    "gumbel_min": lambda x, mu, sigma: 1 - mp.exp(-mp.exp((x - mu) / sigma)),
    "gev": lambda x, mu, sigma, shape: gev((x - mu) / sigma, shape),
    "logistic": lambda x, mu, sigma: 1 / (1 + mp.exp((mu - x) / sigma)),
    "power": lambda x, alpha, theta: (x / theta) ** alpha,
    "gompertz": lambda x, lam, c: 1 - mp.exp(-lam * (mp.exp(c * x) - 1) / c),
    "gep": lambda x, theta, lam, eta: gep(1 - mp.exp(-lam * x), theta, eta),
    "pge1": lambda x, b, delta, lam, k: 1 - (1 - b * (1 - mp.exp(-lam * x)) ** delta) ** k,
    "lindley": lambda x, theta: 1 - (1 + theta * x / (1 + theta)) * mp.exp(-theta * x),
    "lomax": lambda x, shape, scale: 1 - (1 + x / scale) ** -shape,
    "burr12": lambda x, c, k, scale: 1 - (1 + (x / scale) ** c) ** -k,
    "frechet": lambda x, shape, scale: mp.exp(-((x / scale) ** -shape)),
    "rayleigh": lambda x, sigma: 1 - mp.exp(-(x**2) / (2 * sigma**2)),
    "weibull3": lambda x, shape, scale, location: 1 - mp.exp(-(((x - location) / scale) ** shape)),
    "generalized_exponential": lambda x, alpha, lam: (1 - mp.exp(-lam * x)) ** alpha,
    "exponential_geometric": lambda x, lam, eta: (1 - mp.exp(-lam * x)) / (1 - eta * mp.exp(-lam * x)),
    "poisson_exponential": lambda x, theta, lam: 1 - mp.expm1(-theta * mp.exp(-lam * x)) / mp.expm1(-theta),
    "exponential_poisson": lambda x, theta, lam: 1 - mp.expm1(theta * mp.exp(-lam * x)) / mp.expm1(theta),
}
GENERATED = {
    "exponentiated_": lambda g: lambda x, alpha, *p: g(x, *p) ** alpha,
    "beta_": lambda g: lambda x, a, b, *p: beta(g(x, *p), a, b),
    "kumaraswamy_": lambda g: lambda x, a, b, *p: 1 - (1 - g(x, *p) ** a) ** b,
    "geometric_poisson_": lambda g: lambda x, theta, *p: gep(g(x, *p[:-1]), theta, p[-1]),
    "pathway_": lambda g: lambda x, b, delta, *p: 1 - (1 - b * g(x, *p[:-1]) ** delta) ** p[-1],
}
NAMES = [*BUILT_IN, "geometric_poisson_weibull", "geometric_poisson_power", "pathway_gamma", "pathway_gumbel"]
# Bounds, limits and extremes, beside the moderate values that every family gets.
HARD = {
    "gompertz": [(2, 0), (2, 1e-9), (2, 0.03), (1e-30, 0.5)],
    "gep": [(0, 2, 0), (0, 2, 0.9), (1e-7, 2, 0.5), (0.03, 2, 0), (3e4, 2, 0.3), (40, 2, 1 - 1e-10)],
    "pge1": [(1, 2.5, 2, 1), (1, 0.8, 2, 3), (1.1, 2.7, 0.04, 1), (1e30, 3, 1e-10, 2), (1, 3, 1e-10, 1e30)],
    "weibull": [(0.3, 1e-6), (80, 1e9)],
    "gamma": [(0.02, 3), (900, 1e-4), (8, 1), (60, 5)],
    "normal": [(1e9, 1e7)],
    "gev": [(5, 2, 0), (5, 2, 1e-9), (5, 2, -1e-3), (5, 2, 0.006), (5, 2, 0.2), (5, 2, -0.3), (5, 2, -0.9)],
    "lindley": [(1e-9,), (1e4,)],
    "burr12": [(500, 0.01, 2)],
    "exponential_poisson": [(0, 2), (200, 2)],
    "beta_weibull": [(40, 0.9, 2, 3)],
}
DEPTHS = np.array([-720.0, -100.0, -12.0, -0.9])


def reference_cdf(name):
    for prefix, generator in GENERATED.items():
        if name.startswith(prefix):
            return generator(reference_cdf(name.removeprefix(prefix)))
    assert name in CDFS, f"add the cdf of {name} to CDFS"
    return CDFS[name]


def moderate(name):
    return tuple(scattered(find_family(name).params, 2, 0.1, 1.2)[:, 1].round(3).tolist())


CASES = [(name, params) for name in NAMES for params in [moderate(name), *HARD.get(name, [])]]
every_case = pytest.mark.parametrize(("name", "params"), CASES, ids=[f"{n}{list(p)}" for n, p in CASES])
every_family = pytest.mark.parametrize("name", NAMES)


def levels(depths):
    other = np.log1p(-np.exp(depths))
    return np.r_[depths, other], np.r_[other, depths]


@cache
def points(name, params):
    """Quantiles in both tails, as deep as floating point can tell them from the ends of the support."""
    family, (logp, logq) = find_family(name), levels(DEPTHS)
    x = numeric.quantile(family, logp, logq, *params)
    assert not np.isnan(x).any()
    keep = (np.abs(x) > 1e-290) & (np.abs(x) < 1e290)
    for end in numeric.support(family, *params):
        keep &= ~np.isclose(x, end, rtol=1e-6, atol=0)
    assert keep.sum() >= 4
    return x[keep], logp[keep], logq[keep]


def reference(name, x, params, depth):
    """Values, gradients and Hessians of the three functions, by one-sided differences in many digits."""
    cdf, count = reference_cdf(name), len(params)
    with mp.workdps(int(160 + 1.2 * depth / np.log(10))):
        h, x = mp.mpf(10) ** -22, mp.mpf(x)
        steps = [h * (abs(value) or 1) for value in params]

        @cache
        def at(*moves):
            moved = [(mp.mpf(value) or h**2) + moves.count(i) * steps[i] for i, value in enumerate(params)]
            p = cdf(x, *moved)
            return np.array([mp.log((cdf(x + h * x, *moved) - p) / (h * x)), mp.log(p), mp.log(1 - p)])

        gradient = [(at(i) - at()) / h for i in range(count)]
        hessian = np.empty((count, count, 3), dtype=object)
        for i, j in combinations_with_replacement(range(count), 2):
            hessian[i, j] = hessian[j, i] = (at(i, j) - at(i) - at(j) + at()) / h**2
        real = np.vectorize(lambda z: float(mp.re(z)))
        return real(at()), real(gradient), real(hessian)


@every_case
def test_values_and_derivatives_in_both_tails(name, params):
    family, (x, logp, logq) = find_family(name), points(name, params)
    jets = [numeric.evaluate(family, function, x, *params, order=2) for function in FUNCTIONS]
    size = np.array([abs(value) or 1.0 for value in params], dtype=float)
    for row, depth in enumerate(-np.minimum(logp, logq)):
        value, gradient, hessian = reference(name, x[row], params, depth)
        # At its bound, a parameter that moves the end has derivatives that grow without limit in that tail.
        steep = family.end and family.params[i := family.names.index(family.end.parameter)].low == params[i]
        use = np.array([not (steep and depth > 12 and p == family.end.parameter) for p in family.names])
        for f, jet in enumerate(jets):
            where = f"{FUNCTIONS[f]} at {x[row]}"
            np.testing.assert_allclose(jet.value[row], value[f], 1e-9, 1e-300 if f else 1e-9, err_msg=where)
            ours = (
                (jet.gradient[:, row] * size)[use],
                (jet.hessian[..., row] * np.outer(size, size))[use][:, use],
            )
            theirs = gradient[use, f], hessian[use][:, use, f]
            for got, want, tolerance in zip(ours, theirs, (1e-7, 1e-5), strict=True):
                np.testing.assert_allclose(
                    got, want, tolerance, tolerance * (1 + abs(value[f])), err_msg=where
                )


@every_case
def test_quantiles_round_trip(name, params):
    family, (x, logp, logq) = find_family(name), points(name, params)
    back = [numeric.evaluate(family, function, x, *params).value for function in ("logcdf", "logsf")]
    np.testing.assert_allclose(np.minimum(*back), np.minimum(logp, logq), rtol=1e-9)
    ends = numeric.quantile(family, [-np.inf, 0, np.nan], [0, -np.inf, np.nan], *params)
    np.testing.assert_array_equal(ends, [*numeric.support(family, *params), np.nan])


@every_family
def test_quantiles_rise_however_deep_the_tail(name):
    depths = -np.logspace(15, -0.15, 60)
    logp, logq = levels(depths)
    x = numeric.quantile(find_family(name), logp, logq, *moderate(name))
    x = np.r_[x[:60], x[:59:-1]]
    assert (x[1:] >= x[:-1] - 1e-14 * np.abs(np.nan_to_num(x[:-1])) - 1e-300).all()


@every_case
def test_outside_the_support(name, params):
    family = find_family(name)
    low, high = numeric.support(family, *params)
    x = [-np.inf, low - 1, abs(high) * 1.01 + 1, np.inf, np.nan]
    below_above = {"logpdf": (-np.inf, -np.inf), "logcdf": (-np.inf, 0), "logsf": (0, -np.inf)}
    for function, (below, above) in below_above.items():
        jet = numeric.evaluate(family, function, x, *params, order=2)
        np.testing.assert_array_equal(jet.value, [below, below, above, above, np.nan])
        assert not jet.gradient[..., :4].any()
        assert not jet.hessian[..., :4].any()
    assert numeric.evaluate(family, "logcdf", [low, high], *params).value.tolist() == [-np.inf, 0]


@cache
def draws(name):
    u = np.random.default_rng(1).random(400)
    return numeric.quantile(find_family(name), np.log(u), np.log1p(-u), *moderate(name))


@every_family
def test_draws_follow_the_reference(name):
    cdf = np.vectorize(lambda x: float(reference_cdf(name)(mp.mpf(x), *moderate(name))))
    assert stats.kstest(draws(name), cdf).pvalue > 0.01


def rescaled(family, params, factor):
    return [p.rescaled(value, factor) for p, value in zip(family.params, params, strict=True)]


def has_units(family):
    return any(p.unit != "none" for p in family.params)


@pytest.mark.parametrize("name", [name for name in NAMES if has_units(find_family(name))])
def test_declared_units_hold(name):
    family, params, x = find_family(name), moderate(name), draws(name)
    for factor in (1e-6, 1e9):
        moved = numeric.evaluate(family, "logsf", factor * x, *rescaled(family, params, factor)).value
        np.testing.assert_allclose(moved, numeric.evaluate(family, "logsf", x, *params).value, rtol=1e-9)


@every_family
def test_starts_are_allowed_fit_the_data_and_follow_their_unit(name):
    family, factors = find_family(name), np.array([1, 1e-6, 1e9])
    x = draws(name)[:, None] * (factors if has_units(family) else np.ones(3))
    logs = np.log(x[x[:, 0] > 0])
    guesses = family.start(Summary(x.mean(0), x.std(0), logs.mean(0), logs.std(0), x.min(0), x.max(0)))
    fits = np.array([numeric.evaluate(family, "logpdf", x, *guess).value.mean(0) for guess in guesses])
    truth = numeric.evaluate(family, "logpdf", x[:, 0], *moderate(name)).value.mean()
    assert np.isfinite(fits).all()
    assert fits[:, 0].max() > truth - 0.25
    np.testing.assert_allclose(fits + np.log(x[0] / x[0, 0]), fits[:, :1].repeat(3, 1), atol=1e-6)
    assert all(np.all(p.allows(v)) for guess in guesses for p, v in zip(family.params, guess, strict=True))


@pytest.mark.parametrize("name", [name for name in NAMES if find_family(name).proportional])
def test_declared_proportional_tail_holds(name):
    family, params = find_family(name), moderate(name)
    rule = family.proportional
    tripled = [
        3 * value if p == rule.parameter else value for p, value in zip(family.names, params, strict=True)
    ]
    before, after = (
        numeric.evaluate(family, f"log{rule.tail}", draws(name), *p).value for p in (params, tripled)
    )
    np.testing.assert_allclose(after, 3 ** rule.power(*params) * before, rtol=1e-11)


@pytest.mark.parametrize("name", [name for name in NAMES if find_family(name).location_scale])
def test_declared_location_and_scale_hold(name):
    family, params, x = find_family(name), moderate(name), draws(name)[:20]
    form, (location, scale) = family.location_scale, family.to_location_scale(params)
    z = ((np.log(x) if form.log else x) - location) / scale
    expected = [float(CDFS[form.standard](point, 0, 1)) for point in z]
    np.testing.assert_allclose([float(CDFS[name](point, *params)) for point in x], expected, rtol=1e-10)
    np.testing.assert_allclose(family.from_location_scale(location, scale), params)


@pytest.mark.parametrize("name", [name for name in NAMES if find_family(name).end])
def test_declared_end_holds(name):
    family, params, x = find_family(name), list(moderate(name)), draws(name)
    end, side = family.end, int(family.end.side == "upper")
    position = family.names.index(end.parameter)
    params[position] = touching = kernel(end.touching, 1, len(params))(x, *params)
    reached = numeric.support(family, *params)[side]
    np.testing.assert_allclose(reached, x, rtol=1e-8)
    assert (reached >= x).all() if side else (reached <= x).all()
    for factor, holds in ((1.001, end.keep == "above"), (0.9999, end.keep == "below")):
        params[position] = touching * factor
        assert (np.isfinite(numeric.evaluate(family, "logpdf", x, *params).value) == holds).all()


@pytest.mark.parametrize("name", [name for name in NAMES if find_family(name).recentring])
def test_declared_recentring_holds(name):
    family = find_family(name)
    rule, count = family.recentring, len(family.params)
    moved = [family.names.index(parameter) for parameter in rule.parameters]
    own = scattered(family.params, 5, -3, 3)
    jets = [kernel(formula, 0, count).rows(*own, order=1) for formula in rule.whole]
    whole = own.copy()
    whole[moved] = [jet.value for jet in jets]
    np.testing.assert_allclose([kernel(f, 0, count)(*whole) for f in rule.own], own[moved], rtol=1e-9)
    positive = [i for i in moved if family.params[i].low == 0]
    volume = np.linalg.det(np.array([jet.gradient[moved] for jet in jets]).T)
    np.testing.assert_allclose(volume, np.prod(whole[positive] / own[positive], axis=0), rtol=1e-9)


@every_family
def test_pickles_to_itself(name):
    assert pickle.loads(pickle.dumps(find_family(name))) is find_family(name)
