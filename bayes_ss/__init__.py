"""Stress-strength reliability, R = P(stress < strength), with bounds that can be trusted."""

# The public names are listed once, in __init__.pyi, where editors and type checkers see them. Each loads on
# first use, so that `import bayes_ss` and `bayes-ss --help` stay quick.

import functools as _functools
import importlib as _importlib


@_functools.cache
def _homes() -> dict[str, str]:
    """For each public name, the module from which the stub imports it."""
    import ast
    from pathlib import Path

    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom)]
    return {alias.name: str(line.module) for line in imports for alias in line.names}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _importlib.import_module("importlib.metadata").version("bayes-ss")
    if name == "__all__":
        return __dir__()
    if name not in _homes():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _homes()[name]
    if home == __name__:
        return _importlib.import_module(f"{home}.{name}")
    # With a `fromlist`, this finds a package's submodule as well as a module's attribute.
    return getattr(__import__(home, fromlist=[name]), name)


def __dir__() -> list[str]:
    return sorted(_homes())
