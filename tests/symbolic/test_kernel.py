import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayes_ss.symbolic.kernel import kernel
from bayes_ss.symbolic.program import Program

FORMULAS = {
    "arithmetic": lambda x, a, b: (a * x - b) ** 2 / (a + x) - 3 * a * b * x * -x + x**a / b,
    "special": lambda x, a, b: pt.gammaln(a * x) + pt.softplus(b - x) + pt.log1mexp(-a * x) + pt.erfcx(b * x),
    "switch by row": lambda x, a, b: pt.switch(x > a, pt.exp(-b * x), a * pt.sqrt(x)),
    "switch by parameter": lambda x, a, b: pt.switch(a > b, a * b * x, pt.log(a + x)),
    "comparisons as numbers": lambda x, a, b: (
        (x > a) * b + (x > b).astype("int8") * a * a - pt.maximum(x, a * b)
    ),
    "clip": lambda x, a, b: pt.clip(a * x, 0.7, 2 * b) ** 2 + abs(x - b) * pt.sigmoid(a),
    "common factors": lambda x, a, b: (
        pt.exp(a * x - b * x) + pt.sin(-x - pt.log(x)) * (a * x + a * x**2) + (3 * a * x) / (-2 * (x + b))
    ),
    "no data": lambda x, a, b: a * pt.log(b),
    "no parameter": lambda x, a, b: pt.log(x),
}
RNG = np.random.default_rng(1)
X, WEIGHTS, (A, B) = RNG.uniform(0.2, 3, (4, 3)), RNG.uniform(0, 2, (4, 3)), RNG.uniform(0.5, 2, (2, 3))


@pytest.mark.parametrize("name", FORMULAS)
def test_rows_and_totals_equal_pytensors_own_evaluation(name):
    x, *params = inputs = pt.dscalars("x", "a", "b")
    outputs = [FORMULAS[name](x, *params)]
    for index in range(3):
        outputs += pt.grad(outputs[index], params, disconnected_inputs="ignore")
    function = pytensor.function(inputs, outputs, mode=pytensor.Mode("py", None), on_unused_input="ignore")
    expected = np.array(np.vectorize(lambda *point: tuple(map(float, function(*point))))(X, A, B))

    def flat(jet):
        return [jet.value, *jet.gradient, *jet.hessian[0], *jet.hessian[1]]

    ours = kernel(FORMULAS[name], 1, 2)
    np.testing.assert_allclose(flat(ours.rows(X, A, B, order=2)), expected, 1e-11, 1e-13)
    np.testing.assert_allclose(
        flat(ours.total(WEIGHTS, X, A, B, order=2)), (WEIGHTS * expected).sum(1), 1e-11, 1e-13
    )
    one_column = ours.total(WEIGHTS[:, :1], X[:, :1], A, B, order=0).value
    np.testing.assert_allclose(one_column, (WEIGHTS[:, :1] * ours(X[:, :1], A, B)).sum(0), 1e-12)


def test_derivatives_equal_mpmaths():
    jet = kernel(lambda x, a, b: pt.gammaln(a * x) / b, 1, 2).rows(1.5, 2.0, 3.0, order=2)
    orders = [(1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)]
    expected = [float(mp.diff(lambda a, b: mp.loggamma(a * 1.5) / b, (2, 3), order)) for order in orders]
    np.testing.assert_allclose([*jet.gradient, *jet.hessian.ravel()], expected, 1e-12)


def test_another_shape_compiles_nothing():
    kernel(FORMULAS["arithmetic"], 1, 2)(X, A, B)
    before = Program.compiled
    assert kernel(FORMULAS["arithmetic"], 1, 2)(np.ones(7), 1, 2).shape == (7,)
    assert Program.compiled == before


def test_what_is_not_elementwise_is_refused():
    with pytest.raises(NotImplementedError, match="not an elementwise"):
        kernel(lambda x, a: pt.stack([x, a]).sum(), 1, 1)(1, 2)
