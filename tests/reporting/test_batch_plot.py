import numpy as np
import pytest

import bayes_ss as ss
from bayes_ss.reporting.plots.batches import batches


def test_each_batch_has_a_row_with_its_own_values():
    values, labels = [5, 9, 6, 10, 4, 11, 8], [*"bababa", "$c"]
    fit = ss.Lifetime(ss.Sample(values, [1, 1, 1, 1, 1, 0, 1], batch=labels), "normal").fit()
    ax = batches(fit, unit="MPa").axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    points = np.vstack([x.get_offsets() for x in ax.collections[:2]])
    assert {x: names[round(y)] for x, y in points} == dict(zip(values, labels, strict=True))
    assert points[-1, 0] == 11
    assert ax.patches[0].get_x() == pytest.approx(fit.law.ppf(0.1))


def test_a_fit_without_batches_is_refused():
    with pytest.raises(ss.DataError, match="no batches"):
        batches(ss.Lifetime([1, 2, 4], "normal").fit())
