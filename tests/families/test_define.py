import pickle
import subprocess
import sys

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayes_ss import DataError, define_family, generators
from bayes_ss.families import numeric, registry
from bayes_ss.families.family import Summary

P = "positive"
# name: (the definition, parameter values, the same law in SciPy, units, what is proportional)
DEFINED = {
    "lomax": (
        {"params": {"shape": P, "scale": P}, "logsf": lambda x, a, s: -a * pt.log1p(x / s)},
        (2.5, 40),
        stats.lomax(2.5, scale=40),
        "none scale",
        "shape",
    ),
    "textbook_weibull": (
        {"params": {"k": P, "lam": P}, "logcdf": lambda x, k, lam: pt.log(1 - pt.exp(-((lam * x) ** k)))},
        (3, 0.01),
        stats.weibull_min(3, scale=100),
        "none rate",
        None,
    ),
    "unscaled_weibull": (
        {"params": {"k": P, "lam": P}, "logsf": lambda x, k, lam: -lam * x**k},
        (4, 1e-36),
        stats.weibull_min(4, scale=1e9),
        "none none",
        "lam",
    ),
    "gamma_above": (
        {"params": {"a": P, "s": P}, "logsf": lambda x, a, s: pt.log(pt.gammaincc(a, x / s))},
        (3.5, 2e-6),
        stats.gamma(3.5, scale=2e-6),
        "none scale",
        None,
    ),
    "nakagami": (
        {"params": {"m": P, "s": P}, "logcdf": lambda x, m, s: pt.log(pt.gammainc(m, m * (x / s) ** 2))},
        (2, 5),
        stats.nakagami(2, scale=5),
        "none scale",
        None,
    ),
    "by_erfc": (
        {
            "params": {"m": "real", "s": P},
            "logsf": lambda x, m, s: pt.log(0.5 * pt.erfc((pt.log(x) - m) / (s * pt.sqrt(2)))),
        },
        (9, 0.3),
        stats.lognorm(0.3, scale=np.exp(9)),
        "log none",
        None,
    ),
    "by_erf": (
        {
            "params": {"m": "real", "s": P},
            "support": "real",
            "logcdf": lambda x, m, s: pt.log((1 + pt.erf((x - m) / s / pt.sqrt(2))) / 2),
        },
        (-500, 3),
        stats.norm(-500, 3),
        "location scale",
        None,
    ),
    "logistic": (
        {
            "params": {"m": "real", "s": P},
            "support": "real",
            "logcdf": lambda x, m, s: -pt.log(1 + pt.exp((m - x) / s)),
        },
        (1e4, 50),
        stats.logistic(1e4, 50),
        "location scale",
        None,
    ),
    "pareto": (
        {"params": {"a": P, "m": P}, "lower": "m", "logsf": lambda x, a, m: a * pt.log(m / x)},
        (3, 70),
        stats.pareto(3, scale=70),
        "none scale",
        "a",
    ),
    "bounded": (
        {"params": {"a": P, "top": P}, "upper": "top", "logcdf": lambda x, a, top: a * pt.log(x / top)},
        (2, 70),
        stats.powerlaw(2, scale=70),
        "none scale",
        "a",
    ),
}


@pytest.fixture(autouse=True)
def _forget_names(monkeypatch):
    monkeypatch.setattr(registry, "_OWN", {})


@pytest.mark.parametrize("name", DEFINED)
def test_one_formula_gives_the_rest(name):
    definition, params, law, units, proportional = DEFINED[name]
    family = define_family(name, **definition)
    assert [p.unit for p in family.params] == units.split()
    assert (family.proportional and family.proportional.parameter) == proportional

    small = np.array([1e-5, 0.01, 0.4] if family.end else [1e-100, 1e-12, 0.01, 0.4])
    x = np.r_[law.ppf(small), law.isf(small)]
    for function in ("logpdf", "logcdf", "logsf"):
        jet = numeric.evaluate(family, function, x, *params, order=2)
        np.testing.assert_allclose(
            jet.value, getattr(law, function)(x), rtol=1e-9, atol=1e-15 * (name == "lomax")
        )
        assert np.isfinite(jet.hessian).all()
    np.testing.assert_allclose(numeric.quantile(family, law.logcdf(x), law.logsf(x), *params), x, rtol=1e-9)

    data = law.ppf((np.arange(40) + 0.5) / 40)
    logs = np.log(np.abs(data))
    summary = Summary(
        *np.array([[data.mean(), data.std(), logs.mean(), logs.std(), data.min(), data.max()]] * 2).T
    )
    best = family.start(summary)[0]
    assert (
        numeric.evaluate(family, "logpdf", data[:, None], *best).value.mean() > law.logpdf(data).mean() - 0.25
    )


@pytest.mark.parametrize(
    ("definition", "reason"),
    [
        ({"logsf": lambda x, a: a * x}, "never positive"),
        ({"logsf": lambda x, a: pt.exp(-a * x)}, "never positive"),
        ({"logcdf": lambda x, a: -a * x}, "falls as x rises"),
        ({"logsf": lambda x, a: -a * x * (1.1 + pt.sin(5 * x))}, "falls as x rises"),
        ({"logsf": lambda x, a: -a * x - 1}, "starts from 0.632"),
        ({"logsf": lambda x, a: -pt.softplus(x / a)}, 'support="real"'),
        ({"logsf": lambda x, a: -x / (a + x)}, "rises only to 0.632"),
        ({"logsf": lambda x, a: pt.log(0.005 + 0.995 * pt.exp(-a * x))}, "rises only to 0.995"),
        ({"logsf": lambda x, a: -a * x - (x > 1)}, "jumps at x = 1"),
        ({"logsf": lambda x, a: pt.log1p(-x / a)}, "NaN.*upper="),
        ({"logsf": lambda x, a: 2 * pt.log(a / x)}, "lower="),
        ({"logcdf": lambda x, a: pt.minimum(pt.log(x / a), 0)}, "support stops"),
        ({"logsf": lambda x, a: -pt.maximum(x - a, 0)}, "support stops"),
        ({"logsf": lambda x, a: -x}, "ignores a"),
        ({"logsf": lambda x, a: -a * x, "params": {"a": "real"}}, "never positive"),
        ({"logsf": lambda x, a: -pt.expm1(a * x) / a, "params": {"a": "nonnegative"}}, "at a = 0: it is NaN"),
        ({"logsf": lambda x: -x}, r"function of \(x, a\)"),
        ({"logsf": lambda x, a: stats.expon.logsf(x, scale=a)}, "pytensor.tensor operations"),
        ({"logsf": lambda x, a: -a * x if x > 0 else 0}, "pt.switch"),
        ({}, "exactly one"),
        ({"logsf": lambda x, a: -a * x, "params": {"a": "postive"}}, "Did you mean 'positive'"),
        ({"logsf": lambda x, a: -a * x, "params": {"a": (2, 1)}}, "low below high"),
        ({"logsf": lambda x, a: -a * x, "params": ["a"]}, "names to domains"),
        ({"logsf": lambda x, a: -a * x, "upper": "b"}, "Unknown parameter"),
    ],
)
def test_what_is_no_distribution_is_refused_with_the_reason(definition, reason):
    with pytest.raises(DataError, match=reason):
        define_family("mine", **{"params": {"a": P}} | definition)
    assert "mine" not in registry.family_names()


def test_closed_and_bounded_domains():
    family = define_family(
        "linear_hazard",
        {"a": P, "b": "nonnegative", "w": "unit", "k": (1, 3)},
        logsf=lambda x, a, b, w, k: -a * x - w * (b * x) ** 2 - (a * x) ** k,
    )
    assert [(p.domain, p.unit) for p in family.params] == [
        ("(0, inf)", "rate"),
        ("[0, inf)", "rate"),
        ("(0, 1)", "none"),
        ("(1, 3)", "none"),
    ]


def test_a_name_can_be_redefined_but_a_built_in_cannot():
    rate = 1.0
    first = define_family("mine", {"a": P}, logsf=lambda x, a: -rate * a * x)
    rate = 2.0
    second = define_family("mine", {"a": P}, logsf=lambda x, a: -rate * a * x)
    assert registry.find_family("mine") is second
    assert registry.find_family("beta_mine") is generators.beta(second)
    assert [numeric.evaluate(f, "logsf", 3, 1).value for f in (first, second)] == [-3, -6]

    define_family("exponential", {"lam": P}, logsf=lambda x, lam: -lam * x)
    assert registry.find_family("exponential") is registry.BUILT_IN["exponential"]
    with pytest.raises(DataError, match="my_exponential"):
        define_family("exponential", {"lam": P}, logsf=lambda x, lam: -x / lam)


def test_a_name_that_was_once_free_still_goes_to_its_user():
    own, ours = define_family("logistic", **DEFINED["logistic"][0]), registry.BUILT_IN["logistic"]
    assert registry.find_family("logistic") is own
    assert pickle.loads(pickle.dumps(ours)) is ours


def test_a_family_reaches_another_process_and_compiles_there_once():
    family = generators.exponentiated(define_family("gamma_above", **DEFINED["gamma_above"][0]))
    assert pickle.loads(pickle.dumps(family)) is family
    script = """
import pickle, sys
from bayes_ss.families.numeric import evaluate
from bayes_ss.symbolic.program import Program
sent = sys.stdin.buffer.read()
for _ in range(2):
    print(evaluate(pickle.loads(sent), "logcdf", 4.0, 2.0, 3.0, 1.0).value, Program.compiled)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(family), capture_output=True, check=True
    )
    first, second = done.stdout.decode().splitlines()
    assert first == second
    assert float(first.split()[0]) == pytest.approx(2 * stats.gamma.logcdf(4, 3))
