"""Whatever users reach from `ss.` explains its arguments and its result, and its examples run."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import bayes_ss as ss
from bayes_ss.families import registry

PACKAGE = Path(ss.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
BUILT_BY_USERS = ("Sample", "StressStrength", "Lifetime", "Regression", "Paired", "ReadOptions")
"""Users make these themselves. The other classes are handed to them."""


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("bayes_ss")


def public_callables():
    """Each function, class and method of the reference by its name, once however often it is inherited."""
    found = {}
    for name in ss.__all__:
        thing = getattr(ss, name)
        if inspect.ismodule(thing):
            names = getattr(thing, "__all__", None) or [x for x in vars(thing) if x[0] != "_"]
            members = {x: vars(thing).get(x) for x in names}
            members = {
                x: f for x, f in members.items() if hasattr(thing, "__all__") or inspect.getmodule(f) is thing
            }
        else:
            found[thing] = name
            members = dict(inspect.getmembers_static(thing)) if inspect.isclass(thing) else {}
        for member, value in members.items():
            function = inspect.unwrap(getattr(value, "__func__", value))
            if member[0] != "_" and inspect.isfunction(function) and is_ours(function):
                found.setdefault(function, f"{name}.{member}")
    return {name: thing for thing, name in found.items() if ":meta private:" not in (thing.__doc__ or "")}


def sections(text):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", text, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def shortcomings(name, thing):
    text = inspect.getdoc(thing) or ""
    if not text:
        return ["no docstring"]
    if inspect.isclass(thing) and name not in BUILT_BY_USERS:
        return []
    parts, signature = sections(text), inspect.signature(thing)
    arguments = {x: found.annotation for x, found in signature.parameters.items() if x not in ("self", "cls")}
    entries = re.findall(
        r"^(\S[^:\n]*)", parts.get("Parameters", "") + parts.get("Other Parameters", ""), re.M
    )
    described = {word for entry in entries for word in re.findall(r"\w+", entry)}
    lacks = [f"Parameters lacks {x}" for x in arguments if x not in described]
    lacks += [f"Parameters names {x}, which is no argument" for x in described if x not in arguments]
    if any(x.kind is x.VAR_KEYWORD for x in signature.parameters.values()):
        lacks = [x for x in lacks if "no argument" not in x]
    if (
        inspect.isfunction(thing)
        and signature.return_annotation not in (None, "None")
        and "Returns" not in parts
    ):
        lacks.append("no Returns")
    if "." not in name and name != "ReadOptions" and ">>> " not in parts.get("Examples", ""):
        lacks.append("no Examples")
    vague = [x for x, kind in arguments.items() if re.fullmatch(r"(typing\.)?Any( \| None)?", str(kind))]
    return lacks + [f"{x} is typed Any" for x in vague]


PUBLIC = public_callables()


@pytest.mark.parametrize("module", sorted({thing.__module__ for thing in PUBLIC.values()}))
def test_public_callables_explain_themselves(module):
    found = {name: shortcomings(name, x) for name, x in PUBLIC.items() if x.__module__ == module}
    lines = [f"{name}: {'; '.join(lacks)}" for name, lacks in found.items() if lacks]
    if lines:
        pytest.fail("\n".join(lines), pytrace=False)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_OWN", {})
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    # With no names given, an example must import what it uses, as its reader must.
    failed, tried = doctest.testmod(import_module(module), globs={}, optionflags=flags)
    assert tried and not failed
