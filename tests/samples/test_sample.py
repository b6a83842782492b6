import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from bayes_ss.errors import DataError
from bayes_ss.samples import datasets
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.samples.schemes import Progressive, TypeI, TypeII
from bayes_ss.samples.stack import Stack

inf = np.inf


def test_rows_of_every_kind_keep_their_order():
    sample = Sample.intervals(
        [3, 1, -inf, 2], [3, inf, 4, 5], [1, 2, 3, 4], truncated_above=[inf, inf, 9, inf]
    )
    kinds = [sample.exact, sample.right_censored, sample.left_censored, sample.interval_censored]
    np.testing.assert_array_equal(kinds, np.eye(4, dtype=bool))
    assert sample.truncated.tolist() == [False, False, True, False]
    assert (sample.n, sample.failures) == (10, 8)
    assert sample.describe() == (
        "10 units: 1 exact, 2 right-censored, 3 left-censored, 4 interval-censored; 3 truncated"
    )


@pytest.mark.parametrize(
    ("sample", "scheme", "lower", "upper", "counts"),
    [
        (Sample.type1([2, 1], n=5, time=3), TypeI(5, 3.0), [2, 1, 3], [2, 1, inf], [1, 1, 3]),
        (Sample.type1([], n=5, time=3), TypeI(5, 3.0), [3], [inf], [5]),
        (Sample.type2([2, 1], n=5), TypeII(5, 2), [2, 1, 2], [2, 1, inf], [1, 1, 3]),
        (Sample.type2([2, 1], n=2), TypeII(2, 2), [2, 1], [2, 1], [1, 1]),
        (Sample.progressive([1, 2], removed=[4, 0]), Progressive((4, 0)), [1, 2, 1], [1, 2, inf], [1, 1, 4]),
    ],
)
def test_schemes_are_remembered(sample, scheme, lower, upper, counts):
    assert sample.scheme == scheme
    assert (sample.lower.tolist(), sample.upper.tolist(), sample.counts.tolist()) == (lower, upper, counts)
    assert Stack.of(sample).sample(0) == sample


def test_a_sample_cannot_change():
    values = np.array([1.0, 2.0])
    sample = Sample(values, event=[True, False])
    values[0] = 9
    for copy in (sample, pickle.loads(pickle.dumps(sample))):
        assert copy == Sample.intervals([1, 2], [1, inf])
        with pytest.raises(ValueError, match="read-only"):
            copy.lower[0] = 5
        with pytest.raises(AttributeError):
            copy.lower = values


@pytest.mark.parametrize(
    "data", [(1, 2), range(1, 3), [Decimal(1), 2.0], pd.Series([1, 2], [7, 3], "Int64"), np.ma.array([1, 2])]
)
def test_plain_sequences_serve_as_samples(data):
    assert as_sample(data) == Sample([1.0, 2.0])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty"),
        ([1, np.nan, None], "NaN.* rows 2, 3"),
        (pd.Series([1, None], dtype="Float64"), "NaN.* row 2"),
        ([np.nan] * 2000, "and 1,992 more"),
        ([1, inf], "inf in row 2"),
        ([1, "2"], "'2', which is not a number, in row 2"),
        (pd.Series(["a", "b"]), "'a', which is not a number"),
        ([[1, 2], [3, 4]], r"shape \(2, 2\)"),
        ([[1, 2], [3]], "nested"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked entry in row 2"),
        ([True, False], "type bool"),
        ([1j], "type complex"),
        (pd.to_timedelta([1, 2], "h"), "timedelta"),
        (3.0, "got float"),
        ({1, 2}, "got set"),
    ],
)
def test_bad_values_are_refused_by_name(data, message):
    with pytest.raises(DataError, match=f"^stress: .*{message}"):
        as_sample(data, "stress")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Sample([1, 2], event=[1]), "2 rows but 1 events"),
        (lambda: Sample([1, 2], event=[1, 2]), "include 2 in row 2"),
        (lambda: Sample([1, 2], event=["F", "S"]), "Code events as 1"),
        (lambda: Sample([1, 2], counts=[1, 0.5]), "0.5 in row 2"),
        (lambda: Sample([1, 2], counts=[-1, 1]), "-1 in row 1"),
        (lambda: Sample([1, 2], counts=0), "Every count is zero"),
        (lambda: Sample([1, 2], truncated_below=1.5), "value 1 is outside .* row 1"),
        (lambda: Sample([1, 2], [1, 0], truncated_above=2), "range 2 to inf is outside .* row 2"),
        (lambda: Sample([1], truncated_below=1, truncated_above=1), "is empty"),
        (lambda: Sample.intervals([2], [1]), "above the upper end"),
        (lambda: Sample.intervals([1, -inf], [2, inf]), "no finite end in row 2"),
        (lambda: Sample.type1([1, 5], n=4, time=3), "failure at 5 in row 2"),
        (lambda: Sample.type1([1], n=4, time=inf), "finite number"),
        (lambda: Sample.type1([1, 2], n=1, time=3), "2 failures but n is 1"),
        (lambda: Sample.type2([1, 2], n=1), "2 failures but n is 1"),
        (lambda: Sample.type2([1, 2], n=2.5), "whole number"),
        (lambda: Sample.progressive([2, 1], [0, 1]), "earlier .* row 2"),
        (lambda: Sample.progressive([1, 2], [1]), "2 rows but 1"),
    ],
)
def test_inconsistent_descriptions_are_refused(build, message):
    with pytest.raises(DataError, match=message):
        build()


def test_the_bundled_data_sets_load():
    rows = {name: len(datasets.load(name)) for name in datasets.names()}
    assert rows == {
        "aids": 295,
        "ceramic": 480,
        "composite_batches": 130,
        "epoxy": 60,
        "glass": 31,
        "gompertz_example": 30,
        "jute": 60,
        "power_example": 50,
        "tape_temperatures": 45,
        "tribolium": 16,
    }
    with pytest.raises(DataError, match="Did you mean 'jute'"):
        datasets.load("jutte")
