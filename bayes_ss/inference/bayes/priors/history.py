"""An earlier test as a power prior: its likelihood, raised to a weight (Ibrahim and Chen 2000)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.inference.likelihood.blocks import Block, SampleBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.samples.stack import Stack


def check_history(problem: Problem, history: object, weight: object) -> tuple[dict[str, Sample], float]:
    """The earlier samples by the name of their block, and their weight."""
    blocks = {block.name: block for block in problem.blocks}
    if history is None or (isinstance(history, Mapping) and not history):
        if weight not in (None, 1):
            text = "{} is given, but there is no earlier test. Give {} too, or leave out the weight."
            cli = text.format("--history-weight", "--history")
            raise DataError(Note(text.format("history_weight", "`history`"), "bad-history", cli))
        return {}, 1.0
    weight = 1.0 if weight is None else weight
    if isinstance(weight, bool) or not isinstance(weight, Real) or not 0 <= float(weight) <= 1:
        raise _refusal(
            f"The history's weight must be from 0, which ignores the earlier test, to 1, which pools it "
            f"with this one; got {weight!r}."
        )
    if not isinstance(history, Mapping):
        if len(blocks) > 1:
            raise _refusal("Say which side the earlier test is of, as in history={'strength': values}.")
        history = dict.fromkeys(blocks, history)
    samples = {}
    for name, values in history.items():
        if name not in blocks:
            raise _refusal(
                f"There is a history for {name!r}, which is not fitted here. "
                f"Choose from: {', '.join(blocks)}."
            )
        samples[name] = as_sample(values, f"history of the {name}")
        if type(blocks[name]) is not SampleBlock or samples[name].batch is not None:
            raise _refusal(
                f"A history cannot be combined with batches, as it is for the {name}. Add the earlier test "
                "to the sample as batches of its own, or leave out the labels."
            )
    return samples, float(weight)


def _refusal(text: str) -> DataError:
    return DataError(Note(text, "bad-history"))


def history_blocks(problem: Problem, samples: Mapping[str, Sample], weight: float) -> tuple[SampleBlock, ...]:
    """A block for each earlier sample, under its side's name, in which every unit counts as `weight`."""
    return tuple(
        replace(block, stack=replace(Stack.of(sample), counts=weight * sample.counts[None], scheme=None))
        for block in problem.blocks
        if weight > 0 and isinstance(block, SampleBlock) and (sample := samples.get(block.name))
    )


def pooled_blocks(blocks: Sequence[Block], history: Sequence[SampleBlock]) -> tuple[Block, ...]:
    """Each block with the rows of its history after its own."""
    earlier = {block.name: block.stack for block in history}

    def pooled(block: Block) -> Block:
        if block.name not in earlier or not isinstance(block, SampleBlock):
            return block
        size, stacks = block.size, (block.stack, earlier[block.name])
        parts = [[np.broadcast_to(x, (size, stack.shape[1])) for x in stack.columns] for stack in stacks]
        lower, upper, counts, below, above = map(np.hstack, zip(*parts, strict=True))
        return replace(block, stack=Stack(lower, upper, counts, below, above))

    return tuple(map(pooled, blocks))
