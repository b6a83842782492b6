"""The models of a paper's data analyses, each built and fitted once."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_ss.analyses.models.model import core_of
from bayes_ss.analyses.models.regression import Regression
from bayes_ss.replication.papers import MODEL_KEYS, Query
from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.samples.sample import Sample
from bayes_ss.workflow.model_files import load_model_file


def model_key(query: Query) -> str:
    """The same text for any two queries about one fit."""
    return json.dumps([query.get(key) for key in MODEL_KEYS], sort_keys=True)


def build_model(query: Query, priors: str | None = None) -> Any:
    """A bundled model, with the changes that the query names."""
    recipe = load_model_file(bundled_folder("models") / f"{query['model']}.toml")
    recipe = replace(
        recipe, priors=priors, **{key: query[key] for key in ("family", "fixed") if key in query}
    )
    inputs = recipe.read()
    if failures := query.get("failures"):
        stopped = {
            side: Sample.type2(
                np.sort(np.repeat(sample.lower, sample.counts.astype(int)))[:failures], sample.n
            )
            for side, sample in inputs.samples.items()
        }
        inputs = replace(inputs, arguments=stopped)
    model = recipe.model(inputs)
    if query.get("censored_as") != "left":
        return model
    sample, frame = model.samples["sample"], inputs.arguments["frame"]
    lower = np.where(sample.exact, sample.lower, 0.0)
    return Regression(
        str(recipe.formula),
        frame,
        core_of(model).families["sample"],
        lower=lower,
        upper=sample.lower,
        priors=priors,
    )


class Fits:
    """Fits by "mle", or by "map" under flat priors."""

    def __init__(self, by: str) -> None:
        self.by = by
        self._known: dict[str, Any] = {}

    def __getitem__(self, query: Query) -> Any:
        if (key := model_key(query)) not in self._known:
            self._known[key] = (
                build_model(query, "flat").map() if self.by == "map" else build_model(query).fit()
            )
        return self._known[key]
