import pickle

import numpy as np
import pandas as pd
import pytest

from bayes_ss.errors import DataError
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack

VALUES = [5.0, 6.0, 7.0, 8.0]


@pytest.mark.parametrize(
    ("labels", "batches"),
    [
        (["b", "a", "b", "c"], ("b", "a", "c")),
        (np.array([7.0, 2.0, 7.0, 1.0]), (7, 2, 1)),
        ([1.5, 2, 1.5, 1], (1.5, 2, 1)),
        (pd.Series(["b", "a", "b", "c"], index=[9, 8, 7, 6], dtype="category"), ("b", "a", "c")),
        (["01", "1", "01", 2], ("01", "1", "2")),
    ],
)
def test_labels_are_kept_in_order_of_appearance(labels, batches):
    sample = Sample(VALUES, batch=labels)
    assert sample.batches == batches
    assert sample.describe() == "4 units: all exact; 3 batches"
    assert Stack.of(sample).batch.tolist() == [[0, 1, 0, 2]]
    assert Sample.from_columns(*sample.to_columns()) == sample == pickle.loads(pickle.dumps(sample))
    assert Sample(VALUES) != sample != Sample(VALUES, batch=["x", "y", "x", "z"])
    assert not sample.batch.flags.writeable


def test_a_batch_with_no_units_is_not_counted():
    assert Sample.intervals(VALUES, VALUES, [1, 0, 2, 1], batch=list("abac")).batches == ("a", "c")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("lot", "one column of batch labels.*got 'lot'"),
        ([1, 2, 3], "4 rows but 3 batch labels"),
        ([1, np.nan, 2, 2], "missing in row 2"),
        (["a", "a", " ", None], "missing in rows 3, 4"),
        (pd.array(["a", pd.NA, "b", "b"]), "missing in row 2"),
        (np.ma.array([1, 1, 2, 2], mask=[0, 0, 1, 0]), "missing in row 3"),
    ],
)
def test_bad_labels_are_refused(labels, message):
    with pytest.raises(DataError, match=message):
        Sample(VALUES, batch=labels)


def test_stacks_carry_batches():
    samples = [Sample(VALUES, batch=[0, 0, 1, 1]), Sample(VALUES[:3], batch=[0, 1, 2])]
    joined = Stack.join([Stack.of(sample) for sample in samples])
    assert [joined.sample(i) for i in range(2)] == samples
    assert joined.take([1]).sample(0) == samples[1]
