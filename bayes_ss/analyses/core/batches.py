"""What a model does with a sample's batches: its parameters, its block, and what the fit says of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_ss.analyses.checks.batch_test import adk_test
from bayes_ss.analyses.checks.cautions import moved_to
from bayes_ss.errors import DataError
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.laws.conditions import Service
from bayes_ss.notes import Note
from bayes_ss.samples.labels import number_labels
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack


@dataclass(frozen=True)
class Batches:
    """What a fit found of one sample's batches.

    Attributes
    ----------
    count : int
        How many batches have units.
    share : float
        The fitted share of the variance that lies between batches; of the variance of the logarithm, under a
        positive family. NaN if the data cannot show it: with one batch, or with one unit in each.
    adk : float
        The k-sample Anderson-Darling statistic over `count` − 1, which is about 1 if batches are alike. NaN
        for censored data, or where `share` is.
    pvalue : float
        Its p-value. It is for information: the bounds allow for batches whatever it says.
    """

    count: int
    share: float
    adk: float
    pvalue: float


def has_batch_effect(sample: Sample) -> bool:
    """Whether the spread between batches can be told from that within them."""
    return 1 < len(sample.batches) < sample.n


def check_batches(samples: Mapping[str, Sample], whatever_the_labels: bool = False) -> None:
    """Refuse batches that no family could be fitted to."""
    for name, sample in samples.items():
        if not (has_batch_effect(sample) or whatever_the_labels):
            continue
        if sample.truncated.any():
            text = (
                f"{name}: batches cannot go with truncation, since a window would also choose among the "
                "batches. Leave out one of the two."
            )
            raise DataError(Note(text, "batches-not-built", side=name, combination="truncation"))
        present = sample.counts > 0
        batch = Stack.of(sample).batch
        if batch is not None and sample.exact[present].all() and not whatever_the_labels:
            pairs = np.unique(np.column_stack([batch[0], sample.lower])[present], axis=0)
            if len(pairs) == len(sample.batches) and np.ptp(pairs[:, 1]) > 0:
                text = (
                    f"{name}: the values within each batch are all equal, so they show no spread within a "
                    "batch. Check that the labels are batches, or give one value a batch and no labels."
                )
                raise DataError(Note(text, "no-spread-within-batches", side=name))


def arrangement_notes(blocks: Mapping[str, Block], service: Service) -> list[Note]:
    """Whether a system's components, repeated loads, or the two sides are taken to share their batch."""
    batched, texts, system = [role for role, x in blocks.items() if x.batched], {}, service.system
    if "strength" in batched and system and system[1] > 1:
        texts["strength"] = (
            "Each component is taken to come from a new batch of its own. From one batch, R would be higher."
            if system[0] == system[1]
            else "All the components are taken to come from one new batch, so they tend to be weak together."
        )
    if "stress" in batched and service.loads > 1:
        texts["stress"] = (
            "Each load is taken to come from a new batch of its own. From one batch, R would be higher."
        )
    if len(batched) == 2 and blocks["strength"] is blocks["stress"]:
        texts["sample"] = "The two units that are compared are taken to come from two new batches."
    return [Note(text, "batch-arrangement", side=name) for name, text in texts.items()]


def batches_of(samples: Mapping[str, Sample], maximum: Maximum) -> dict[str, Batches]:
    """For each sample that has labels."""
    theta, described = maximum.theta[:, 0], {}
    for block in (block for block in maximum.problem.samples if samples[block.name].batches):
        # What the covariates explain is no difference between batches.
        sample = moved_to(samples[block.name], block, theta, block.centre)
        share = float(theta[block.slots[-1]]) if block.batched else np.nan
        described[block.name] = Batches(len(sample.batches), share, *adk_test(sample))
    return described


def batch_notes(samples: Mapping[str, Sample], maximum: Maximum) -> list[Note]:
    """What so few batches cannot show, and that a share of 0 does not mean pooling."""
    notes = []
    blocks = {block.name: block for block in maximum.problem.with_free_share}
    for name, sample in samples.items():
        if len(sample.batches) == 1:
            text = (
                f"The {name} comes from one batch, so how much batches differ cannot be known. Every answer "
                "is for this batch alone, and a new one may be worse. Test at least three."
            )
            notes.append(Note(text, "one-batch", side=name))
        elif block := blocks.get(name):
            used = block.batches.between_terms(maximum.problem.space.free)
            notes += _estimated(name, sample, maximum.theta[block.slots[-1], 0], used)
    return notes


def _estimated(name: str, sample: Sample, share: float, used: int) -> list[Note]:
    """`used` is how many coefficients move whole batches alone."""
    assert sample.batch is not None
    failing = len(number_labels(sample.batch[(sample.counts > 0) & ~sample.right_censored])[0])
    if failing < 2:
        text = (
            f"The {name} has failures in only one batch, so how much batches differ cannot be known, and "
            "there is no bound for a new one. Test others to failure, or fix batch_share at a known value."
        )
        return [Note(text, "one-failing-batch", side=name)]
    if used > 1 and failing <= used + 1:
        can, bound = (
            ("cannot be known", "there is no bound")
            if failing <= used
            else ("can hardly be seen", "the bound is very wide")
        )
        text = (
            f"The formula takes up {min(used, failing)} of the {failing} batches with failures, since its "
            f"terms change only from batch to batch. So how much batches differ {can}, and {bound} for a "
            "new one. Test more batches, test each at several conditions, or fix batch_share at a known "
            "value."
        )
        return [Note(text, "batches-confounded", side=name)]
    if failing == 2:
        have = "comes from two batches" if len(sample.batches) == 2 else "has failures in only two batches"
        text = (
            f"The {name} {have}, which can hardly show how much batches differ. A bound for a new batch "
            "allows for that, and so is very wide. More batches would help far more than more units."
        )
        return [Note(text, "two-batches", side=name)]
    if share > 0:
        return []
    text = (
        f"The batches of the {name} differ no more than chance would make them, so the fitted share between "
        f"them is 0. They are not pooled: the bounds allow for differences that {len(sample.batches)} "
        "batches could have hidden."
    )
    return [Note(text, "batches-look-alike", side=name)]
