import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.comparison.special_cases import embeddings
from bayes_ss.families.registry import find_family
from bayes_ss.laws.law import Law


def ratio(null, alternative):
    return ss.likelihood_ratio_test(null=null.fit(), alternative=alternative.fit())


def epoxy(family, formula="minutes ~ voltage_kv", **options):
    return ss.Regression(formula, ss.datasets.load("epoxy"), family, event="event", **options)


@pytest.fixture(scope="module")
def tribolium():
    frame = ss.datasets.load("tribolium")
    return ss.Sample(frame.midpoint, counts=frame["count"])


@pytest.mark.parametrize(
    ("small", "large"),
    [
        *(("exponential", large) for large in ("weibull", "gamma", "gompertz", "lomax", "gep", "pge1")),
        ("exponential", "exponentiated_exponential_poisson"),
        ("rayleigh", "weibull3"),
        *((small, "burr12") for small in ("weibull", "lomax", "loglogistic")),
        ("poisson_exponential", "geometric_poisson_weibull"),
        ("exponential_geometric", "gep"),
        ("generalized_exponential", "pge1"),
        ("generalized_exponential", "beta_weibull"),
        ("exponentiated_normal", "kumaraswamy_normal"),
    ],
)
def test_each_special_case_has_the_same_law_in_the_larger_family(small, large):
    small, large = find_family(small), find_family(large)
    values, x = (1.7, 0.6, 0.9)[: len(small.params)], np.array([0.1, 0.7, 2.5])
    ways = list(embeddings(small, large))
    assert ways
    for embed in ways:
        assert Law(large, tuple(embed(*values))).logsf(x) == pytest.approx(Law(small, values).logsf(x), 1e-7)


def test_exponential_in_weibull_matches_scipy(jute):
    x = jute["stress"]
    gain = stats.weibull_min.logpdf(x, *stats.weibull_min.fit(x, floc=0)).sum()
    gain -= stats.expon.logpdf(x, scale=x.mean()).sum()
    for null in (ss.Lifetime(x[::-1], "exponential"), ss.Lifetime(x, "weibull", fixed={"shape": 1})):
        test = ratio(null, ss.Lifetime(x, "weibull"))
        assert test.statistic == pytest.approx(2 * gain, abs=1e-5)
        assert test.pvalue == pytest.approx(stats.chi2.sf(2 * gain, 1), rel=1e-4)
        assert (test.df, test.mixture, test.notes) == (1, ((1, 1.0),), ())


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_a_shared_normal_mean_is_the_two_sample_t_test(jute, unit):
    data = {side: unit * x for side, x in jute.items()}
    test = ratio(
        ss.StressStrength(**data, family="normal", shared=["mu", "sigma"]),
        ss.StressStrength(**data, family="normal", shared=["sigma"]),
    )
    t = stats.ttest_ind(*jute.values()).statistic
    assert test.statistic == pytest.approx(60 * np.log1p(t**2 / 58), rel=1e-6)


def test_epoxy_eta_is_tested_on_its_boundary():
    for null in (epoxy("gep", fixed={"eta": 0}), epoxy("poisson_exponential")):
        test = ratio(null, epoxy("gep"))
        assert test.statistic == pytest.approx(4.453, abs=5e-4)
        assert test.pvalue == pytest.approx(0.0174, abs=5e-5)
        assert "0.5 chi-square(0) + 0.5 chi-square(1)" in repr(test)


def test_tribolium_has_its_maximum_on_the_null(tribolium):
    test = ratio(ss.Lifetime(tribolium, "poisson_exponential"), ss.Lifetime(tribolium, "gep"))
    assert (test.statistic, test.pvalue) == (0, 1)


def test_boundaries_in_two_separate_samples_give_the_binomial_mixture(jute):
    null = ss.StressStrength(**jute, family="exponential")
    test = ratio(null, ss.StressStrength(**jute, family="gompertz"))
    expected = stats.chi2.sf(test.statistic, 1) / 2 + stats.chi2.sf(test.statistic, 2) / 4
    assert test.pvalue == pytest.approx(expected)
    shared = ratio(null, ss.StressStrength(**jute, family="gompertz", shared=["c"]))
    assert shared.mixture == ((0, 0.5), (1, 0.5))


def test_two_boundaries_in_one_sample_give_a_cautious_mixture(jute):
    test = ratio(ss.Lifetime(jute["stress"], "exponential"), ss.Lifetime(jute["stress"], "gep"))
    assert test.mixture == ((1, 0.5), (2, 0.5))
    assert "too large a p-value" in test.notes[0]
    assert "cannot tell some parameters apart" in test.notes[1]


def test_the_end_of_a_uniform_law_has_its_exact_pvalue(jute):
    x = jute["stress"]
    test = ratio(
        ss.Lifetime(x, "power", fixed={"alpha": 1, "theta": 900}), ss.Lifetime(x, "power", fixed={"alpha": 1})
    )
    assert test.pvalue == pytest.approx((x.max() / 900) ** len(x), rel=1e-6)


def test_regression_terms_are_nested_by_what_they_span():
    frame = ss.datasets.load("epoxy")
    line, levels = epoxy("weibull"), epoxy("weibull", "minutes ~ C(voltage_kv)")
    pooled = ss.Lifetime(ss.Sample(frame.minutes, frame.event), "exponential")
    assert ratio(line, levels).df == 1
    assert ratio(pooled, levels).df == 3
    assert ratio(epoxy("weibull", "minutes ~ 1"), line).df == 1
    with pytest.raises(ss.DataError, match="not nested"):
        ratio(epoxy("exponential", "minutes ~ log(voltage_kv)"), line)


def test_models_that_are_not_nested_are_refused(tribolium, jute):
    with pytest.raises(ss.DataError, match="exponential_poisson is not a special case of gep"):
        ratio(ss.Lifetime(tribolium, "exponential_poisson"), ss.Lifetime(tribolium, "gep"))
    with pytest.raises(ss.DataError, match="weibull is not a special case of lognormal"):
        ratio(ss.Lifetime(tribolium, "weibull", fixed={"shape": 3}), ss.Lifetime(tribolium, "lognormal"))
    with pytest.raises(ss.DataError, match="not nested: the alternative fixes, shares"):
        ratio(
            ss.StressStrength(**jute, family="exponential"),
            ss.StressStrength(**jute, family="weibull", shared=["scale"]),
        )


def test_misuse_is_refused(jute):
    x, y = jute.values()
    small, large = ss.Lifetime(x, "exponential"), ss.Lifetime(x, "weibull")
    with pytest.raises(ss.DataError, match="different data"):
        ratio(small, ss.Lifetime(y, "weibull"))
    with pytest.raises(ss.DataError, match="Exchange them"):
        ratio(large, small)
    with pytest.raises(ss.DataError, match="more free parameters"):
        ratio(large, large)
    with pytest.raises(ss.DataError, match="must be a fit"):
        ss.likelihood_ratio_test(null=small, alternative=large.fit())
    with pytest.raises(ss.DataError, match="posterior mode"):
        ss.likelihood_ratio_test(null=small.fit(), alternative=large.map())


def test_a_users_family_is_taken_on_trust_and_says_so(jute):
    own = ss.define_family(
        "stretched",
        params={"shape": "positive", "scale": "positive"},
        logsf=lambda x, shape, scale: -pt.exp(shape * pt.log(x / scale)),
    )
    null = ss.Lifetime(jute["stress"], "exponential")
    test = ratio(null, ss.Lifetime(jute["stress"], own))
    assert test.pvalue == pytest.approx(ratio(null, ss.Lifetime(jute["stress"], "weibull")).pvalue, rel=1e-5)
    assert "on trust" in test.notes[0]


def test_independent_samples_lie_within_the_paired_model(jute):
    test = ratio(ss.StressStrength(**jute, family="exponential"), ss.Paired(**jute, fixed={"eta": 0}))
    assert test.mixture == ((0, 0.5), (1, 0.5))
    assert ratio(ss.Paired(**jute, shared=["lam"]), ss.Paired(**jute)).mixture == ((1, 1.0),)


def test_batches_against_none():
    rng, labels = np.random.default_rng(1), np.repeat(np.arange(6), 5)
    x = 100 + rng.normal(0, 4, 6)[labels] + rng.normal(0, 3, 30)
    means, batched = x.reshape(6, 5).mean(axis=1), ss.Sample(x, batch=labels)
    # The balanced one-way model's maximum has a closed form.
    within, between = ((x - means[labels]) ** 2).sum() / 24, 5 * means.var()
    expected = 30 * np.log(x.var()) - 24 * np.log(within) - 6 * np.log(between)
    pooled, apart = (ss.Lifetime(sample, "normal").fit() for sample in (x, batched))
    test = ss.likelihood_ratio_test(null=pooled, alternative=apart)
    assert test.statistic == pytest.approx(expected, rel=1e-5)
    assert test.pvalue == pytest.approx(stats.chi2.sf(expected, 1) / 2, rel=1e-3)
    narrow, wide = (ss.Lifetime(batched, family).fit() for family in ("exponential", "weibull"))
    assert ss.likelihood_ratio_test(null=narrow, alternative=wide).df == 1
    with pytest.raises(ss.DataError, match="chose the family"):
        ss.likelihood_ratio_test(null=pooled, alternative=ss.Lifetime(x).fit())
