"""Stress-strength reliability, R = P(stress < strength), with bounds that can be trusted."""

from importlib import import_module
from typing import Any

# Names load on first use, so that `import bayes_ss` and `bayes-ss --help` stay quick.
_HOMES = {
    "ConvergenceWarning": "inference.bayes.diagnostics",
    "DataError": "errors",
    "ExtrapolationWarning": "analyses.models.regression",
    "FitError": "errors",
    "Lifetime": "analyses.models.lifetime",
    "Paired": "analyses.models.paired",
    "ReadOptions": "samples.reading.options",
    "Regression": "analyses.models.regression",
    "Sample": "samples.sample",
    "StressStrength": "analyses.models.stress_strength",
    "analyze": "workflow.pipeline",
    "compare": "analyses.comparison.compare",
    "define_family": "families.define",
    "failure_probability": "laws.reliability",
    "law": "laws.law",
    "likelihood_ratio_test": "analyses.comparison.likelihood_ratio",
    "load": "reporting.storage",
    "nonparametric": "analyses.empirical.nonparametric",
    "plan": "studies.planning",
    "read_frame": "samples.reading.files",
    "read_pair": "samples.reading.files",
    "read_sample": "samples.reading.files",
    "reliability": "laws.reliability",
    "replicate": "replication.run",
    "report": "workflow.report",
    "study": "studies.study",
    "summarise": "inference.bayes.diagnostics",
    "table_text": "reporting.export",
    "write_table": "reporting.export",
}
_MODULES = {
    "datasets": "samples.datasets",
    "distributions": "distributions",
    "generators": "families.generators",
    "plots": "reporting.plots",
}
__all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name == "__version__":
        return import_module("importlib.metadata").version("bayes-ss")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
