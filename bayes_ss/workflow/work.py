"""An analysis in progress: what was asked, what was read, and the notes gathered so far."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bayes_ss.analyses.core.questions import Question
from bayes_ss.inference.intervals.confidence import Request
from bayes_ss.inference.intervals.table import DEFAULT
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.workflow.inputs import Inputs
from bayes_ss.workflow.settings import Settings

Announce = Callable[[str], None]
Fields = dict[str, Any]
"""Some fields of the `Result`, by name."""

MANY_ROWS = 50_000
"""Beyond this, resampling and NUTS take minutes and add little, so they run only on request."""
_RESTS_ON = ("batches-look-alike", "batch-arrangement", "batches-pooled", "hanson-koopmans", "list-in-place")


def silent(stage: str) -> None:
    """Announce nothing."""


@dataclass
class Work:
    """Each step of an analysis takes this, adds its notes to it, and returns `Fields`.

    `conditions` say what a model with one sample is asked about, and `question` is that once the model is
    built. `earlier` is what was read of each side's history. `warnings` and `assumptions` are among the
    `notes`.
    """

    settings: Settings
    announce: Announce = silent
    inputs: Inputs = field(default_factory=lambda: Inputs({}))
    conditions: dict[str, Any] = field(default_factory=dict)
    earlier: Mapping[str, Inputs] = field(default_factory=dict)
    question: Question | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def note(self, sentences: Iterable[str], prefix: str = "") -> list[str]:
        """Keep each sentence that has not been said, with rows named as the file's lines."""
        kept = []
        for sentence in map(self.inputs.in_lines, sentences):
            kept.append(sentence if sentence in self.notes else Note.of(sentence).within(prefix))
            if kept[-1] not in self.notes:
                self.notes.append(kept[-1])
        return kept

    def warn(self, sentences: Iterable[str], prefix: str = "") -> None:
        self.warnings += self.note(sentences, prefix)

    def assume(self, sentences: Iterable[str]) -> None:
        self.assumptions += self.note(sentences)

    def weigh(self, sentences: Iterable[str], prefix: str = "") -> None:
        """Each as a warning, unless its kind only says what the answer rests on."""
        for sentence in sentences:
            said = self.assumptions if Note.of(sentence).kind in _RESTS_ON else self.warnings
            said += self.note([sentence], prefix)

    @property
    def said(self) -> Fields:
        rests_on = (x for x in self.assumptions if x not in self.warnings)
        return {
            "notes": tuple(self.notes),
            "warnings": tuple(dict.fromkeys(self.warnings)),
            "assumptions": tuple(dict.fromkeys(rests_on)),
        }

    def request(self, method: str = DEFAULT, side: str = "lower") -> Request:
        """For an interval at the level, resamples and seed of the settings."""
        return Request(method, self.settings.level, side, self.settings.resamples, self.settings.seed)

    def affords(self, samples: Mapping[str, Sample], what: str, option: str) -> bool:
        """Whether a slow step that nobody asked for is worth its time. If not, a note says how to ask."""
        rows = sum(len(sample.counts) for sample in samples.values())
        if rows > MANY_ROWS:
            text = f"{what} is left out, being slow for {rows:,} rows. Ask for it with {option}."
            self.note([Note(text, "left-out-as-slow", rows=rows)])
        return rows <= MANY_ROWS
