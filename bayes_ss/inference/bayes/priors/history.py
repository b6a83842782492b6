"""An earlier test as a power prior: its likelihood, raised to a weight (Ibrahim and Chen 2000)."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.notes import Note


def check_history(sides: Collection[str], history: object, weight: object) -> tuple[dict[str, Any], float]:
    """The earlier tests by the name of their side, and their weight."""
    if history is None or (isinstance(history, Mapping) and not history):
        if weight not in (None, 1):
            text = "{} is given, but there is no earlier test. Give {} too, or leave out the weight."
            cli = text.format("--history-weight", "--history")
            raise DataError(Note(text.format("history_weight", "`history`"), "bad-history", cli))
        return {}, 1.0
    weight = 1.0 if weight is None else weight
    if isinstance(weight, bool) or not isinstance(weight, Real) or not 0 <= float(weight) <= 1:
        raise bad_history(
            f"The history's weight must be from 0, which ignores the earlier test, to 1, which pools it "
            f"with this one; got {weight!r}."
        )
    if not isinstance(history, Mapping):
        if len(sides) > 1:
            raise bad_history("Say which side the earlier test is of, as in history={'strength': values}.")
        history = dict.fromkeys(sides, history)
    if strays := [name for name in history if name not in sides]:
        raise bad_history(
            f"There is a history for {strays[0]!r}, which is not fitted here. Choose from: "
            f"{', '.join(sides)}."
        )
    return dict(history), float(weight)


def bad_history(text: str) -> DataError:
    return DataError(Note(text, "bad-history"))


def pooled_blocks(blocks: Sequence[BaseBlock], history: Sequence[BaseBlock]) -> tuple[BaseBlock, ...]:
    """Each block with the rows of its history after its own."""
    earlier = {block.name: block for block in history}
    return tuple(x.followed_by(earlier[x.name]) if x.name in earlier else x for x in blocks)
