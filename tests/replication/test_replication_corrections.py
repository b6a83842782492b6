"""The corrections and explanations of docs/replication.md, checked with SciPy."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayes_ss as ss
from bayes_ss.replication.papers import load_paper


def printed_column(name):
    cells = (x for table in load_paper("gep").tables for x in table.figures if "midpoint" in x.query)
    return np.array([float(x.text) for x in cells if x.column == name])


def gep_cdf(x, theta, lam, eta):
    w, c = np.exp(-theta * np.exp(-lam * x)), -np.expm1(-theta)
    return (w - np.exp(-theta)) / (c - eta * (1 - w))


def gep_pdf(x, theta, lam, eta):
    w, c = np.exp(-theta * np.exp(-lam * x)), -np.expm1(-theta)
    return theta * lam * (1 - eta) * c * np.exp(-lam * x) * w / (c - eta * (1 - w)) ** 2


def test_pge1_slope_order_and_mgf():
    def laws(q):
        return [ss.law("pge1", a=4, delta=1.5, lam=1.5, eta=eta, q=q) for eta in (1, 10)]

    low, high = (ss.reliability(strength=x, stress=y) for x, y in (laws(0.2 - 1e-5), laws(0.2 + 1e-5)))
    assert (high - low) / 2e-5 == pytest.approx((10 - 1) / (11 + 2 * 0.8) ** 2, rel=1e-5)
    x, y = laws(0.2)
    assert x.sf(0.1) > y.sf(0.1)
    b, k, j = 3.2, 2.25, np.arange(80)
    terms = special.poch(1 / 1.5, j) / special.factorial(j) * b ** (-j / 1.5) * special.beta(j / 1.5 + 1, k)
    assert k * terms.sum() == pytest.approx(x.mgf(1.0))


def test_power_moments_and_extremes():
    law, x, n = stats.powerlaw(2.5, scale=3), 2.0, 4
    assert np.sqrt(1 + law.mean() ** 2 / law.var()) - 1 == pytest.approx(2.5)
    ours = ss.law("power", alpha=2.5, theta=3)
    assert ours.order_statistic(n, n).pdf(x) == pytest.approx(n * 2.5 / x * (x / 3) ** (n * 2.5))
    least = n * 2.5 * x**1.5 * (3**2.5 - x**2.5) ** (n - 1) / 3 ** (n * 2.5)
    assert ours.order_statistic(1, n).pdf(x) == pytest.approx(least)


@pytest.mark.parametrize(("c_x", "c_y", "converges"), [(1.0, 0.5, True), (0.5, 1.0, False)])
def test_gompertz_series_needs_the_larger_c_in_the_strength(c_x, c_y, converges):
    u, v, k = 2 / c_x, 3 / c_y, np.arange(80)
    s = k * c_y / c_x + 1
    sizes = np.exp(k * np.log(v) - (s - 1) * np.log(u) + special.gammaln(s) - special.gammaln(k + 1))
    series = 1 - np.exp(u + v) * ((-1) ** k * sizes * special.gammaincc(s, u)).sum()
    x, y = stats.gompertz(u, scale=1 / c_x), stats.gompertz(v, scale=1 / c_y)
    true = integrate.quad(lambda t: x.pdf(t) * y.cdf(t), 0, 6)[0]
    assert series == pytest.approx(true, abs=1e-4) if converges else abs(series) > 1e40


def test_gep_hazard_origin_and_scores():
    theta, lam, eta, x = 2.0, 1.5, 0.4, 0.7
    law = ss.law("gep", theta=theta, lam=lam, eta=eta)
    e, c = np.exp(-lam * x), -np.expm1(-theta)
    w = np.exp(-theta * e)
    d = c - eta * (1 - w)
    assert law.hazard(x) == pytest.approx(theta * lam * c * e * w / ((1 - w) * d))
    assert law.pdf(1e-12) == pytest.approx(theta * lam * np.exp(-theta) / ((1 - eta) * c))
    slopes = optimize.approx_fprime([theta, lam], lambda p: np.log(gep_pdf(x, *p, eta)))
    by_theta = 1 / theta + 1 / np.expm1(theta) - 2 * (np.exp(-theta) - eta * e * w) / d
    by_lam = 1 / lam - x - 2 * eta * theta * x * e * w / d
    assert slopes == pytest.approx([by_theta - e, by_lam + theta * x * e], abs=1e-5)


def test_gep_corrected_fisher_matrix():
    theta, lam, eta = 2.0, 1.5, 0.4

    def lemma(a, b, c, d=0):
        """The paper's D(a, b, c, d), which at d = 0 is its B(a, b, c)."""

        def integrand(x):
            e = np.exp(-lam * x)
            w = np.exp(-theta * e)
            return e**a * w**b * x**d / (-np.expm1(-theta) - eta * (1 - w)) ** c * gep_pdf(x, theta, lam, eta)

        return integrate.quad(integrand, 0, np.inf)[0]

    tail, both = np.exp(-theta), eta * theta
    i12 = 2 * eta * (lemma(1, 1, 1, 1) - theta * lemma(2, 1, 1, 1)) - lemma(1, 0, 0, 1)
    i12 += 2 * both * (eta * lemma(2, 2, 2, 1) - tail * lemma(1, 1, 2, 1))
    i13 = 2 * tail * (lemma(0, 0, 2) - lemma(0, 1, 2)) - 2 * lemma(1, 1, 1)
    i13 += 2 * eta * (lemma(1, 2, 2) - lemma(1, 1, 2))
    i22 = 1 / lam**2 + theta * lemma(1, 0, 0, 2)
    i22 += 2 * both * (theta * lemma(2, 1, 1, 2) - lemma(1, 1, 1, 2) - both * lemma(2, 2, 2, 2))
    ours = ss.law("gep", theta=theta, lam=lam, eta=eta).fisher_information()
    assert [ours[0, 1], ours[0, 2], ours[1, 1]] == pytest.approx([i12, i13, i22], rel=1e-6)


def test_bivariate_gep_can_give_a_negative_probability():
    def joint(f):
        w = np.exp(f - 1)
        return (w - np.exp(-1)) / (1 - np.exp(-1) - 0.9 * (1 - w))

    f = stats.expon.cdf(1)
    assert 1 - 2 * joint(f) + joint(f * f) == pytest.approx(-0.027, abs=5e-4)


def test_reversed_censoring_gives_the_printed_epoxy_fit():
    frame = ss.datasets.load("epoxy")
    t, voltage, failed = frame.minutes.to_numpy(), frame.voltage_kv.to_numpy(), frame.event.to_numpy() == 1

    def aic(p):
        law = p[1], np.exp(-p[2] - p[3] * voltage), special.expit(p[0])
        return 8 - 2 * np.log(np.where(failed, t * gep_pdf(t, *law), gep_cdf(t, *law))).sum()

    found = optimize.minimize(
        aic, [2, 5, 20, -0.24], method="Nelder-Mead", tol=1e-8, options={"maxfev": 5000}
    )
    assert found.x == pytest.approx([2.0693, 5.4378, 19.9648, -0.2446], abs=2e-4)
    assert found.fun == pytest.approx(135.0, abs=0.05)


def test_where_the_expected_counts_come_from():
    x = np.arange(30, 331, 20)
    weibull = 690 * 20 * stats.weibull_min.pdf(x, 3.187, scale=155.914)
    assert printed_column("Weibull") == pytest.approx(weibull, abs=0.08)
    misses = np.abs(printed_column("GEP") - 690 * 20 * gep_pdf(x, 21.03, 0.02579, 0.002))
    assert np.sort(misses)[-3] < 0.12
    survival = (1 - stats.norm.cdf(np.arange(20, 341, 20), 25.177, 42.388) ** 15.0) ** 0.27125
    assert printed_column("Kumaraswamy normal") == pytest.approx(-690 * np.diff(survival), abs=0.02)


def test_gep_likelihood_is_nearly_as_high_far_from_the_truth():
    def negative(p, x, theta):
        w, rest = np.exp(-theta * np.exp(-np.exp(p[0]) * x)), special.expit(p[1])
        top = np.log(theta * rest * -np.expm1(-theta) * w) + p[0] - np.exp(p[0]) * x
        return -(top - 2 * np.log(w - np.exp(-theta) + rest * (1 - w))).sum()

    def profile(x, theta, start):
        return -optimize.minimize(negative, start, (x, theta), method="Nelder-Mead").fun

    truth = ss.law("gep", theta=1, lam=1, eta=0.5)
    samples = [truth.rvs(1000, seed=seed) for seed in range(9)]
    drops = [profile(x, 1.0, [0, 0.1]) - profile(x, 30.0, [-3.4, -30]) for x in samples]
    # A 95% test needs a drop of 1.92 to tell the two apart.
    assert abs(np.median(drops)) < 1.92
