import pytest

from bayes_ss.formatting import UP, small
from bayes_ss.reporting.digits import at_least, complement, small_range


@pytest.mark.parametrize(
    ("failure", "most", "least"),
    [
        (0.03101, "0.032", "0.968"),
        (1 - 0.999, "0.0010", "0.9990"),
        (5.951e-5, "6.0e-5", "0.999940"),
        (9.96e-4, "1.0e-3", "0.9990"),
        (5.073e-14, "5.1e-14", "1 - 5.1e-14"),
    ],
)
def test_a_bound_is_rounded_to_two_figures_on_the_safe_side(failure, most, least):
    assert (small(failure, UP), complement(failure, UP)) == (most, least)


def test_limits_are_rounded_outwards():
    assert small_range({"failure_low": 1.99e-7, "failure_high": 0.00121}) == "1.9e-7 to 0.0013"
    assert [at_least(x, 4) for x in (318.69, -1.2341, 0.0, 123456.0, None)] == [
        "318.6",
        "-1.235",
        "0",
        "123400",
        "-",
    ]
