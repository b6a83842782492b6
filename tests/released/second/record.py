"""How the files beside this one were made. They stand for what users hold, so they are never made again.

Run in this folder, with the release (commit 51c5541) first on PYTHONPATH: `python record.py`.
The numbers in the two tables are simulated.
"""

import inspect
import runpy
from pathlib import Path
from types import SimpleNamespace

import bayes_ss as ss

first = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "record.py")))

QUICK = "--seed 1 --resamples 50 --draws 30 --chains 2"
COMMANDS = {
    "batches": f"analyze lots.csv --value mpa --batch lot --load 400 --target 0.99 --family weibull {QUICK}",
    "unknown": f"analyze lots.csv --value mpa --stress-law 'normal(mu=380, sigma=15)' --loads 20 "
    f"--stress-limit 450 --family weibull,normal --target 0.9 {QUICK}",
    "history": f"analyze lots.csv --value mpa --load 400 --family weibull --history earlier.csv "
    f"--history-weight 0.5 --prior 'B10=between(430, 500)' {QUICK}",
    "basis": f"fit lots.csv --value mpa --batch lot --basis --no-goodness-of-fit {QUICK}",
    "study": "study study.toml --workers 1 --out checkpoint",
}
SAVED = ("batches", "unknown", "history", "basis")
UNFINISHED = ("block-1-0.json", "block-3-0.json")


def is_documented(member):
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    text = inspect.getdoc(function) or ""
    ours = str(getattr(function, "__module__", "")).startswith("bayes_ss")
    return ours and bool(text) and ":meta private:" not in text


def members(kind):
    """What the reference lists for a class: each method with its arguments, and each attribute."""
    found = {name: None for name in getattr(kind, "__dataclass_fields__", ()) if name in (kind.__doc__ or "")}
    for name in (name for name in dir(kind) if name[0] != "_"):
        if is_documented(member := getattr(kind, name)):
            found[name] = first.arguments(member) if inspect.isroutine(member) and callable(member) else None
    return found


def interface():
    """Every name of the reference."""
    public = {name: getattr(ss, name) for name in ss.__all__}
    for owner in ("datasets", "generators", "plots", "distributions"):
        module = public[owner]
        names = getattr(module, "__all__", None) or [
            name for name, x in vars(module).items() if name[0] != "_" and inspect.getmodule(x) is module
        ]
        public |= {f"{owner}.{name}": getattr(module, name) for name in names}
    built = ("Sample", "StressStrength", "Lifetime", "Regression", "Paired", "ReadOptions")
    classes = {name: x for name, x in public.items() if inspect.isclass(x) and "." not in name}
    return {
        "names": sorted(public),
        "arguments": {
            k: first.arguments(x) for k, x in public.items() if inspect.isfunction(x) or k in built
        },
        "members": {name: members(kind) for name, kind in classes.items()},
        "flags": first.flags(),
    }


if __name__ == "__main__":
    printed = {k: first.run(line + f" --save {k}.nc" * (k in SAVED)) for k, line in COMMANDS.items()}
    for name in UNFINISHED:
        Path("checkpoint", name).unlink()
    first.write("printed.json", printed)
    first.write("interface.json", interface())
