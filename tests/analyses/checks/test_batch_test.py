import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.checks.batch_test import adk_test

# The example of Scholz and Stephens (1987): the smoothness of paper in four laboratories.
SMOOTHNESS = [
    [38.7, 41.5, 43.8, 44.5, 45.5, 46.0, 47.7, 58.0],
    [39.2, 39.3, 39.7, 41.4, 41.8, 42.9, 43.3, 45.8],
    [34.0, 35.0, 39.0, 40.0, 43.0, 43.0, 44.0, 45.0],
    [34.0, 34.8, 34.8, 35.4, 37.2, 37.8, 41.2, 42.8],
]


def of(groups):
    return adk_test(
        ss.Sample(np.concatenate(groups), batch=np.repeat(range(len(groups)), list(map(len, groups))))
    )


def test_the_papers_example():
    adk, pvalue = of(SMOOTHNESS)
    assert 3 * adk == pytest.approx(8.3926, abs=1e-4)
    assert pvalue == pytest.approx(0.0022, abs=1e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("count", "shift"), [(2, 1.2), (5, 0.35), (30, 0.065)])
def test_p_values_agree_with_scipys_table(count, shift):
    base = stats.norm.ppf((np.arange(9) + 0.5) / 9)
    groups = [base + shift * i for i in range(count)]
    expected = stats.anderson_ksamp(groups).pvalue
    assert 0.001 < expected < 0.25
    assert of(groups).pvalue == pytest.approx(expected, rel=0.1)


def test_counts_stand_for_repeated_rows():
    counted = ss.Sample([1, 2, 3, 2, 5, 9], counts=[2, 1, 1, 3, 1, 0], batch=list("aaabbc"))
    assert adk_test(counted) == pytest.approx(of([[1, 1, 2, 3], [2, 2, 2, 5]]))


def test_there_is_none_for_censored_values_or_one_batch():
    assert np.isnan(adk_test(ss.Sample([1, 2, 3, 4], [1, 1, 1, 0], batch=list("aabb")))).all()
    assert np.isnan(of([[1, 2, 3, 4]])).all()
