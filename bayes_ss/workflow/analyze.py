"""`ss.analyze`: the command line's analysis, from Python."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from bayes_ss.analyses.models.fit import Fit, Stress, System
from bayes_ss.analyses.models.model import Model
from bayes_ss.errors import DataError
from bayes_ss.laws.conditions import CONDITIONS, ServiceOptions
from bayes_ss.laws.law import is_known
from bayes_ss.reporting.result import Result
from bayes_ss.workflow import pipeline
from bayes_ss.workflow.model_files import load_model_file
from bayes_ss.workflow.records import recorded
from bayes_ss.workflow.settings import Settings
from bayes_ss.workflow.work import Fields, Work

if TYPE_CHECKING:
    from xarray import DataTree

type Subject = Model[Any] | Fit | str | Path | DataTree


def analyze(
    model: Subject,
    *,
    methods: Iterable[str] | None = None,
    level: float | None = None,
    resamples: int | None = None,
    seed: int | None = None,
    posterior: "bool | DataTree | None" = None,
    draws: int | None = None,
    chains: int | None = None,
    goodness_of_fit: bool | None = None,
    quantile: float | None = None,
    at: Mapping[str, float | str] | None = None,
    stress: Stress = None,
    title: str | None = None,
    unit: str | None = None,
    target: float | None = None,
    basis: bool | str | None = None,
    stress_at: Mapping[str, float | str] | None = None,
    system: System = None,
    **service: Unpack[ServiceOptions],
) -> Result:
    """Everything that the command line reports of a model.

    An argument left at None takes the model file's value, or else the command's default.

    Parameters
    ----------
    model : model, Fit, str, Path or xarray.DataTree
        A model, its fit, a model file, the name of a bundled model, or a trace of your own with an `R`.
    methods : list of str, optional
        The two-sided intervals to show. The bound is always by the recommended method.
    level : float, optional
        Of confidence; 0.95 by default.
    resamples : int, optional
        Of a bootstrap; 2,000 by default.
    seed : int, optional
        Repeats the figures. With none, one is picked and recorded.
    posterior : bool or xarray.DataTree, optional
        Whether to sample, or draws from this model's own `sample()` or `to_pymc()`.
    draws, chains : int, optional
        Of the posterior; 1,000 in each of 4 by default.
    goodness_of_fit : bool, optional
        Whether to test the fit, which is the default for one sample.
    quantile : float, optional
        For one sample or a regression, the share failed at the life reported; 0.1 by default.
    at : mapping, optional
        A regression's covariates, at which to give that life or R.
    stress, stress_at, system, **service : optional
        For R from a model with one sample, as in `Fit.interval`.
    title, unit : str, optional
        Labels for the output.
    target : float, optional
        A reliability to be shown. The result then has a verdict, and the allowable load.
    basis : bool or str, optional
        For one sample, add the A- and B-basis values: by the handbook's procedure, or by the method named.

    Returns
    -------
    Result
        It prints as the command does, and `ss.report` makes a page of it.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> model = ss.StressStrength(strength=[510, 480, 470, 530, 495, 505], stress=300, family="normal")
    >>> ss.analyze(model, target=0.999, posterior=False, methods=["default"]).target["shown"]
    True
    """
    options = {name: x for name, x in locals().items() if name not in ("model", "service")}
    return analysis_of(model, {name: x for name, x in (options | service).items() if x is not None})


def analysis_of(subject: Subject, options: Mapping[str, Any], for_review: bool = False) -> Result:
    """`options` are those arguments of `analyze` that were given."""
    given = dict(options)
    labels, conditions = (
        _taken(given, "title", "unit"),
        _taken(given, "at", "stress", "stress_at", *CONDITIONS),
    )
    tree = None if isinstance(given.get("posterior"), bool) else given.pop("posterior", None)
    if isinstance(subject, str | Path):
        if tree is not None:
            raise DataError("Draws belong to the model that made them. Give that model in place of a file.")
        recipe = load_model_file(subject)
        asked = dict(conditions)
        known = {**recipe.known, **_taken(asked, "stress")}
        service = {**recipe.service, **_taken(asked, *CONDITIONS)}
        settings = replace(recipe.settings, **given, for_review=for_review)
        recipe = replace(recipe, known=known, service=service, settings=settings, **asked, **labels)
        result, name = pipeline.run(recipe), repr(str(subject))
    else:
        work = Work(Settings(**given, for_review=for_review).seeded(), conditions=conditions)
        name, found = _examined(subject, work, tree)
        result = recorded(found | labels, work)
    words = [
        f"{key}={x!r}" if key != "stress" or is_known(x) else "stress=stress"
        for key, x in (given | conditions | {"seed": result.seed}).items()
    ]
    return replace(
        result, command=f"ss.analyze({', '.join([name, *words, *['posterior=tree'] * (tree is not None)])})"
    )


def _examined(subject: Subject, work: Work, tree: Any) -> tuple[str, Fields]:
    """What the subject is called in the recorded command, and what was found."""
    if isinstance(subject, Model):
        return "model", pipeline.examine_model(subject, work, tree)
    if isinstance(subject, Fit):
        return "fit", pipeline.examine_fit(subject, work, tree)
    if "posterior" not in getattr(subject, "children", ()):
        raise DataError(
            "Expected a model such as ss.StressStrength(...), its fit, a model file, or a trace with R; got "
            f"{type(subject).__name__}."
        )
    usable = Settings(level=work.settings.level, target=work.settings.target, seed=work.settings.seed)
    if tree is not None or work.conditions or replace(work.settings, for_review=False) != usable:
        raise DataError(
            "A trace by itself takes only `level`, `target`, `title` and `unit`. Give its model too."
        )
    return "tree", pipeline.examine_trace(subject, work)


def _taken(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}
