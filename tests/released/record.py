"""How the files beside this one were made. They stand for what users hold, so they are never made again.

Run in this folder, with the release (commit 8db8b77) first on PYTHONPATH: `python record.py`.
"""

import argparse
import contextlib
import inspect
import io
import json
import shlex
from pathlib import Path

import pandas as pd

import bayes_ss as ss
from bayes_ss.cli.main import build_parser, main

COMMANDS = {
    "posterior": "analyze model.toml --draws 30 --chains 2",
    "regression": "fit lives.csv --formula 'hours ~ volts' --event failed --at volts=12 "
    "--seed 1 --resamples 50",
    "lifetime": "fit lives.csv --value hours --event failed --family weibull --seed 1 --resamples 50",
    "comparison": "compare model.toml --family weibull,lognormal --seed 1",
    "study": "study study.toml --workers 1 --out checkpoint",
    "plan": "plan --strength 'exponential(lam=1)' --stress 0.001 --reliability 0.99 --sizes 3,6 --seed 1",
}
SAVED = ("posterior", "regression", "lifetime")
UNFINISHED = ("block-0-8192.json", "block-2-0.json", "block-3-0.json", "block-4-0.json", "block-5-0.json")


def run(line):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*shlex.split(line), "--json"]) == 0
    return json.loads(out.getvalue())


def samples():
    """Every censoring scheme and kind of row, in pairs."""
    inf = float("inf")
    return {
        "type1_type2": (ss.Sample.type1([4.0, 6.0, 9.0], 6, 10.0), ss.Sample.type2([1.0, 2.0, 5.0], 5)),
        "progressive_intervals": (
            ss.Sample.progressive([4.0, 6.0, 9.0], [1, 0, 2]),
            ss.Sample.intervals([-inf, 1, 2, 4], [1, 3, 2, inf], [1, 3, 1, 2], [-inf, 0.5, -inf, 1]),
        ),
    }


def results():
    """An object of each kind that the interface hands back."""
    x, y = [5.1, 4.8, 4.7, 5.3, 4.9, 5.05, 4.4, 5.6], [4.0, 4.1, 3.8, 4.5, 4.75, 4.2, 3.6, 4.9]
    model = ss.StressStrength(strength=x, stress=y, family="weibull")
    null = ss.StressStrength(strength=x, stress=y, family="weibull", shared=["shape"])
    one = ss.Lifetime(x, "weibull")
    regression = ss.Regression("hours ~ volts", pd.read_csv(Path(__file__).with_name("lives.csv")), "weibull")
    saved = ss.load(Path(__file__).with_name("posterior.nc"))
    return {
        "sample": ss.Sample(x),
        "law": ss.law("weibull", shape=2, scale=1),
        "stress_strength": model,
        "stress_strength_fit": model.fit(),
        "lifetime_fit": one.fit(),
        "regression_fit": regression.fit(),
        "interval": model.fit().interval("logit"),
        "summary": ss.summarise(saved.tree),
        "nonparametric": ss.nonparametric(strength=x, stress=y),
        "likelihood_ratio": ss.likelihood_ratio_test(null=null.fit(), alternative=model.fit()),
        "goodness_of_fit": one.fit().goodness_of_fit(resamples=50, seed=1),
        "result": saved,
    }


def arguments(function):
    parameters = [x for x in inspect.signature(function).parameters.values() if x.name != "self"]
    return [[x.name, x.kind.name, None if x.default is x.empty else repr(x.default)] for x in parameters]


def flags():
    (commands,) = (x for x in build_parser()._actions if isinstance(x, argparse._SubParsersAction))
    return {
        name: sorted(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in commands.choices.items()
    }


def interface():
    """What the release's docs/python.md names."""
    manual = (Path(ss.__file__).parents[1] / "docs").resolve()
    text = "".join((manual / page).read_text(encoding="utf-8") for page in ("python.md", "laws.md"))
    words = set("".join(c if c.isalnum() or c == "_" else " " for c in text).split())
    public = {name: getattr(ss, name) for name in ss.__all__}
    for owner, thing in list(public.items()):
        if inspect.ismodule(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception)):
            names = getattr(thing, "__all__", None) or [x for x in dir(thing) if f"ss.{owner}.{x}(" in text]
            public |= {f"{owner}.{name}": getattr(thing, name) for name in names}
    functions = {
        name: arguments(x)
        for name, x in public.items()
        if callable(x) and not (inspect.isclass(x) and (issubclass(x, Exception) or "." in name))
    }
    attributes = {}
    for kind, thing in results().items():
        named = {name: getattr(thing, name) for name in dir(thing) if name in words and name[0] != "_"}
        attributes[kind] = {name: arguments(x) if inspect.ismethod(x) else None for name, x in named.items()}
    return {"names": sorted(public), "arguments": functions, "attributes": attributes, "flags": flags()}


def digests():
    """The identity of a study of each family, by which its checkpoints are found."""
    from bayes_ss.families.registry import BUILT_IN
    from bayes_ss.studies.settings import scenario_of

    found = []
    for name, family in BUILT_IN.items():
        params = {x.name: 0.5 if x.high <= 1 else 2.0 for x in family.params}
        settings = {"family": name, "params": params, "n": 10}
        found.append([settings, scenario_of(settings).identity])
    return found


def write(name, content):
    rows = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    Path(name).write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    printed = {name: run(line + f" --save {name}.nc" * (name in SAVED)) for name, line in COMMANDS.items()}
    for name in UNFINISHED:
        Path("checkpoint", name).unlink()
    for name, (strength, stress) in samples().items():
        model = ss.StressStrength(strength=strength, stress=stress, family="exponential")
        result = ss.analyze(model, posterior=False, methods=["logit"], seed=1)
        result.save(f"{name}.nc")
        printed[name] = result.to_dict()
    write("printed.json", printed)
    write("interface.json", interface() | {"digests": digests()})
