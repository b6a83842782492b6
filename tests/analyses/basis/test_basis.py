"""Expected values are those of the R package cmstatr, and of the tables of CMH-17-1G."""

import json

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.basis import values
from bayes_ss.analyses.basis.procedure import basis

COMPOSITE = ss.datasets.load("composite_batches")
SAMPLES = {"glass": ss.Sample(ss.datasets.load("glass").strength_ksi)} | {
    form: ss.Sample(rows.strength_ksi, batch=rows.batch) for form, rows in COMPOSITE.groupby("form")
}
EVEN = (np.arange(40) + 0.5) / 40


def kinds(found):
    return [note.kind for note in found.notes]


@pytest.mark.parametrize(
    ("name", "method", "b", "a"),
    [
        ("glass", "normal", 17.99257, 8.69996),
        ("glass", "lognormal", 19.80828, 14.66049),
        ("glass", "weibull", 17.16881, 8.89451),
        (1, "normal", 370.0946, 354.7867),
        (1, "lognormal", 370.3037, 355.9860),
        (1, "weibull", 366.2815, 338.4487),
        (1, "anova", 369.3866, 353.6313),
        (2, "normal", 335.8621, 311.3176),
        (2, "lognormal", 336.1795, 314.1286),
        (2, "weibull", 331.2418, 290.5358),
        (2, "anova", 318.6405, 283.3661),
    ],
)
def test_values(name, method, b, a):
    found = basis(SAMPLES[name], method)
    assert (found.b, found.a) == pytest.approx((b, a), rel=1e-5)
    assert ("batches-differ" in kinds(found)) == (name == 2 and method != "anova")


@pytest.mark.parametrize(
    ("n", "rank", "factor"), [(2, 2, 35.177), (5, 4, 4.101), (17, 8, 1.434), (22, 10, 1.184), (28, 12, 1.010)]
)
def test_hanson_koopmans_follows_the_handbooks_table(n, rank, factor):
    x = 100 + np.arange(n)
    expected = x[rank - 1] * (100 / x[rank - 1]) ** factor
    assert basis(x[::-1], "nonparametric").b == pytest.approx(expected, rel=1e-4)


def test_hanson_koopmans_is_exact_for_the_uniform_law():
    x = np.random.default_rng(1).random((200_000, 12))
    least, most = x.min(axis=1), x.max(axis=1)
    bounds = most * (least / most) ** values.hanson_koopmans_factor(12, 12, 0.01)
    assert np.mean(bounds > 0.01) == pytest.approx(0.05, abs=0.002)
    assert basis(x[0], "nonparametric").a == pytest.approx(bounds[0])


@pytest.mark.parametrize(
    ("n", "which", "rank"), [(29, "b", 1), (45, "b", 1), (46, "b", 2), (299, "a", 1), (473, "a", 2)]
)
def test_large_samples_take_an_order_statistic(n, which, rank):
    assert getattr(basis(np.arange(n, 0, -1), "nonparametric"), which) == rank


def test_batches_that_differ_take_anova_and_keep_their_outlier():
    found = basis(SAMPLES[2])
    assert (found.method, found.n, found.outliers, kinds(found)) == ("anova", 63, (345,), ["outliers"])
    steps = {step.question: step for step in found.steps}
    assert steps["batches alike"].statistic == pytest.approx(3.34, abs=0.005)
    assert steps["no outlier in batch 11"].critical == pytest.approx(1.715, abs=5e-4)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["steps"][-1]["test"].startswith("Levene")
    assert all(step.question in repr(found) for step in found.steps)


def test_pooling_is_said_to_be_a_risk():
    found = basis(SAMPLES[1])
    assert (found.method, kinds(found)) == ("normal", ["batches-pooled"])


@pytest.mark.parametrize(
    ("x", "method"),
    [
        (stats.norm.ppf(EVEN), "normal"),
        (stats.lognorm.ppf(EVEN, 1), "lognormal"),
        (stats.weibull_min.ppf(EVEN, 0.8), "weibull"),
        (np.append(10 + EVEN, 20 + EVEN), "nonparametric"),
        ([3, 4, 6], "nonparametric"),
    ],
)
def test_the_method_is_the_family_that_fits(x, method):
    assert basis(x).method == method


@pytest.mark.filterwarnings("ignore")
def test_the_tests_of_fit_have_scipys_statistics():
    x = SAMPLES["glass"].lower
    expected = [
        stats.anderson(y, law).statistic
        for y, law in ((x, "norm"), (np.log(x), "norm"), (np.log(x), "gumbel_l"))
    ]
    assert [step.statistic for step in basis(x).steps[-3:]] == pytest.approx(expected, rel=1e-5)


def test_counts_stand_for_repeated_values():
    counted = ss.Sample([5, 6, 8, 9, 99], counts=[2, 3, 1, 2, 0], batch=list("aabbc"))
    assert basis(counted, "anova") == basis(
        ss.Sample([5, 5, 6, 6, 6, 8, 9, 9], batch=list("aaaaabbb")), "anova"
    )


@pytest.mark.parametrize(
    ("sample", "method", "message"),
    [
        (ss.Sample([1, 2, 3], [1, 1, 0]), None, "not built for censored or truncated values, as in row 3"),
        ([4, 4, 4], None, "all 3 are 4"),
        ([1, 2, 3], "anova", "two or more batches"),
        ([1, -2, 3], "weibull", "positive values, but there is -2 in row 2"),
        ([1, 1, 1, 1, 2], "nonparametric", "least 4 to differ"),
        ([1, 2, 3], "weibul", "Did you mean 'weibull'"),
    ],
)
def test_refusals(sample, method, message):
    with pytest.raises(ss.DataError, match=message):
        basis(sample, method)
