import formulaic
import numpy as np
import pandas as pd
import pytest

from bayes_ss.errors import DataError
from bayes_ss.samples.design import DesignMatrix
from bayes_ss.samples.formula import parse_formula

FRAME = pd.DataFrame(
    {"x": [1.0, 2, 3, 5, 8, 9], "load (kN)": [2, 7, 1, 8, 2, 8], "g": list("abcabc"), "n": [1, 1, 2, 2, 3, 3]}
)


@pytest.mark.parametrize(
    "terms",
    [
        "1",
        "x * g",
        "0 + g + x:g",
        "g / x - 1",
        "(x + n + g) ** 2",
        "C(n) + `load (kN)`",
        "I(1000 / (273.2 + x)) + log(`load (kN)`):g + I(-x ** 2)",
    ],
)
def test_designs_equal_those_of_formulaic(terms):
    design, expected = (
        DesignMatrix(parse_formula(f"y ~ {terms}"), FRAME),
        formulaic.model_matrix(terms, FRAME),
    )
    assert design.names == list(expected.columns)
    np.testing.assert_allclose(design.matrix, expected)
    np.testing.assert_allclose(design.row(FRAME.iloc[4]), expected.iloc[4])


def test_columns_are_listed_and_may_share_a_name_with_a_function():
    formula = parse_formula("`life h` ~ log(log) + C(C) + resid.ds + I(log^2)")
    assert (formula.response, formula.covariates) == ("life h", ["log", "C", "resid.ds"])


@pytest.mark.parametrize(
    "text",
    [
        "y ~ print(x)",
        "y ~ I(print('x'))",
        "y ~ x.sum()",
        "y ~ I((x).real)",
        "y ~ I(x[0])",
        "y ~ {x + 1}",
        "y ~ I(lambda: x)",
        "y ~ I(x if x else x)",
        "y ~ log(x, out=x)",
        "y ~ log(x)(x)",
        "y ~ C(x, print(1))",
        "y ~ `print`(x)",
        "y ~ 'x'",
        "y ~ I(9 ** 9 ** 9 ** 9)",
        "y ~ (a + b) ** 999999999",
        "y ~ " + " * ".join("abcdefghijklmnopqrst"),
        "y ~ " + "(" * 300 + "x" + ")" * 300,
        "y ~ x ** 2",
        "y ~ 2 * x",
        "y ~ log(x",
        "y ~ x z",
        "y ~ .",
        "y ~",
        "log(y) ~ x",
        "y",
        None,
    ],
)
def test_anything_but_columns_and_arithmetic_is_refused(text):
    with pytest.raises(DataError):
        parse_formula(text)


def test_a_quoted_name_is_only_ever_a_column(capsys):
    design = DesignMatrix(parse_formula("y ~ log(`print(1)`)"), pd.DataFrame({"print(1)": [1.0, np.e]}))
    assert design.matrix[:, 1].tolist() == [0, 1]
    assert not capsys.readouterr().out


def test_columns_backed_by_pyarrow_give_the_same_design():
    formula = parse_formula("y ~ x * g + C(n)")
    arrow = FRAME.convert_dtypes(dtype_backend="pyarrow")
    design, expected = DesignMatrix(formula, arrow), DesignMatrix(formula, FRAME)
    assert design.names == expected.names
    np.testing.assert_array_equal(design.matrix, expected.matrix)
    np.testing.assert_array_equal(design.row(arrow.iloc[1]), expected.matrix[1])
