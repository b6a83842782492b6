"""The samples that an analysis reads from files, with the account of their rows."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from bayes_ss.analyses.core.sides import SIDES
from bayes_ss.analyses.models.regression import response_of
from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.samples.columns import RowNote, name_numbers
from bayes_ss.samples.formula import parse_formula
from bayes_ss.samples.reading.account import REMARKS, Account, Skipped
from bayes_ss.samples.reading.files import (
    PER_SIDE,
    Source,
    for_side,
    has_columns,
    read_frame,
    read_pair,
    read_sample,
)
from bayes_ss.samples.reading.grids.cells import label_key
from bayes_ss.samples.reading.grids.decoding import Held
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.reading.reading import Reading, in_unit
from bayes_ss.samples.reading.units import Quantity, convert, is_unit, may_label, parse_quantity, same_unit
from bayes_ss.samples.sample import Sample
from bayes_ss.validation import check_number


@dataclass(frozen=True, eq=False)
class Inputs:
    """`arguments` are a model's own: strength and stress, or sample, with a regression's `frame`."""

    arguments: Mapping[str, Any]
    accounts: Mapping[str, Account] = field(default_factory=dict)
    assumed: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""

    @classmethod
    def of(cls, readings: Mapping[str, Reading], **known: Any) -> "Inputs":
        samples = {name: reading.sample for name, reading in readings.items()}
        accounts = {
            name: replace(x.account, source=portable(x.account.source)) for name, x in readings.items()
        }
        return cls(samples | known, accounts)

    @property
    def samples(self) -> dict[str, Sample]:
        return {name: x for name, x in self.arguments.items() if isinstance(x, Sample)}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader assumed or doubted, each said once."""
        own = (note for account in self.accounts.values() for note in account.notes)
        return tuple(dict.fromkeys([*self.assumed, *own]))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the notes that cast doubt on the data. The rest only say what was done."""
        return tuple(note for note in self.notes if Note.of(note).kind not in REMARKS)

    def with_unit(self, stated: str = "") -> "Inputs":
        """In the `stated` unit, or else in that of the files, and with a known side put into it."""
        named = [x.unit for x in self.accounts.values() if x.unit]
        agreed = bool(named) and all(same_unit(x, named[0]) for x in named) and may_label(named[0])
        inputs = replace(self, unit=stated or (named[0] if agreed else ""))
        if stated and any(is_unit(x) and not same_unit(x, stated) for x in named):
            inputs = inputs._converted(stated, "the analysis")
        given = {side: x for side in SIDES if isinstance(x := self.arguments.get(side), str)}
        known = {side: inputs.in_unit(x) for side, x in given.items()}
        said = [
            Note(f"The {side}, {given[side]}, was converted to {x:.6g} {inputs.unit}.", "converted")
            for side, x in known.items()
            if x != _amount(given[side]).value
        ]
        return replace(inputs, arguments={**inputs.arguments, **known}, assumed=(*self.assumed, *said))

    def in_unit(self, value: Any) -> Any:
        """A known side, with text such as '60 ksi' as a number in the data's unit."""
        if not isinstance(value, str):
            return value
        number, unit = _amount(value)
        if not unit:
            return number
        if not self.unit:
            raise DataError(
                f"{value!r} has a unit, but the data have none. Say which they are in with --unit, or give a "
                "plain number in that unit."
            )
        if (converted := convert(np.array([number]), unit, self.unit)) is None:
            raise DataError(
                f"{value!r} cannot be converted to {self.unit!r}, the unit of the data. Give a plain number "
                "in that unit."
            )
        return float(converted[0])

    def like(self, other: "Inputs") -> "Inputs":
        """These samples, of an earlier test, in the unit of `other`."""
        return self._converted(other.unit, "the present test")

    def _converted(self, unit: str, whose: str) -> "Inputs":
        # A side that names no unit is in that of the other.
        usual = next((x.unit for x in self.accounts.values() if x.unit), "")
        readings = {
            name: in_unit(
                Reading(self.arguments[name], replace(x, unit=x.unit or usual)),
                unit,
                f"the {name}",
                whose,
            )
            for name, x in self.accounts.items()
        }
        new = Inputs.of(readings)
        return replace(self, arguments={**self.arguments, **new.arguments}, accounts=new.accounts, unit=unit)

    def restated(self, error: DataError) -> DataError:
        """An error about rows of a sample, as one about lines of its file."""
        note = error.note
        if not isinstance(note, RowNote) or (account := self._account(note)) is None:
            return error
        return DataError(note.restated(account.word, account.lines).within(f"{account.source}: "))

    def in_lines(self, note: str) -> str:
        """The same for a note, such as the reason why a family could not be fitted."""
        if not isinstance(note, RowNote) or (account := self._account(note)) is None:
            return note
        return note.restated(account.word, account.lines)

    def _account(self, note: RowNote) -> Account | None:
        only = next(iter(self.accounts.values())) if len(self.accounts) == 1 else None
        return self.accounts.get(note.facts["side"], only)

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """Restate any error about rows that is raised within."""
        try:
            yield
        except DataError as error:
            if (restated := self.restated(error)) is error:
                raise
            raise restated from None


def _amount(text: str) -> Quantity:
    found = parse_quantity(text)
    return found if isinstance(found, Quantity) else Quantity(found, "")


def portable(source: str) -> str:
    """A bundled file is named without the folder in which it happens to be installed."""
    bundled = Path(source).parent in (bundled_folder("data"), bundled_folder("models"))
    return Path(source).name if bundled else source


def checksums(sources: Iterable[Held]) -> dict[str, str]:
    """The SHA-256 of each file, by which a reviewer can tell that it is the same one."""
    return {portable(str(source)): sha256(source.content).hexdigest() for source in sources}


def stated_load(source: Source, options: ReadOptions) -> float | None:
    """The number that stands in place of a wide table's column of stresses, if one does."""
    name = options.stress
    if options.group is not None or name is None or not re.fullmatch(r"-?\d+(\.\d*)?(e-?\d\d?)?", name):
        return None
    return None if has_columns(source, options, [options.strength or "strength", name]) else float(name)


def read_against(source: Source, options: ReadOptions, known: Mapping[str, Any]) -> Inputs:
    """The one side that is not `known`, from its column or from the rows with its label."""
    (side,) = (side for side in SIDES if side not in known)
    name = getattr(options, side)
    if options.group is None:
        own = for_side(options, side, value=name or options.value)
    else:
        where = (*options.where, (options.group, side if name is None else name))
        own = for_side(options, side, group=None, where=where)
    return Inputs.of({side: read_sample(source, own)}, **known)


def read_regression(source: Source, options: ReadOptions, formula: str, spread: str | None) -> Inputs:
    """The responses as a sample, and the `frame` of the columns that the formulas and the options name."""
    parsed = parse_formula(formula)
    if options.lower is None:
        if parsed.response is None:
            raise DataError("Put the response before the '~' of the formula, or give --lower and --upper.")
        options = replace(options, value=parsed.response)
    covariates = [*parsed.covariates, *(parse_formula(spread).covariates if spread else ())]
    table = read_frame(source, options, list(dict.fromkeys(covariates)))
    columns = {
        x: getattr(options, x) for x in ("lower", "upper", "truncated_below", "truncated_above", "batch")
    }
    sample = response_of(table.frame, parsed.response, event=table.event, counts=options.count, **columns)
    return Inputs.of({"sample": Reading(sample, table.account)}, frame=table.frame)


def with_stresses(inputs: Inputs, source: Source, options: ReadOptions) -> Inputs:
    """A regression's inputs, with measured stresses from a table of their own, in the response's unit."""
    layout = {
        name: getattr(options, name)
        for name in ("delimiter", "decimal", "thousands", "encoding", "ignore_units")
    }
    own = {role: getattr(options, f"stress_{role}") for role in PER_SIDE}
    reading = read_sample(
        source, ReadOptions(value=options.stress, sheet=options.stress_sheet, **layout, **own)
    )
    if (unit := inputs.accounts["sample"].unit) and reading.account.unit:
        reading = in_unit(reading, unit, "the stress", "the response")
    stresses = Inputs.of({"stress": reading})
    return Inputs({**inputs.arguments, **stresses.arguments}, {**inputs.accounts, **stresses.accounts})


def covariates_in(frame: Any, at: Mapping[str, Any]) -> dict[str, Any]:
    """Each value as a number or as a label, whichever its column holds."""
    typed = dict(at)
    for name in at.keys() & set(frame.columns):
        if frame[name].dtype.kind not in "fi":
            spellings = {label_key(label): label for label in frame[name].unique()}
            typed[name] = spellings.get(label_key(str(at[name])), at[name])
            continue
        try:
            typed[name] = check_number(name, float(at[name]))
        except ValueError:
            raise DataError(f"The covariate {name} must be a number; got {at[name]!r}.") from None
    return typed


def read_pairs(source: Source, options: ReadOptions, identifier: str | None) -> Inputs:
    """Two samples whose rows match: by line in a wide table, by the column `identifier` in a long one."""
    if (options.group is None) != (identifier is None):
        raise DataError(
            "Pairs come from a wide table, one pair a row, or from a long one with both --group COLUMN and "
            "--pair COLUMN, the column that names each row's pair."
        )
    if options.batch or options.strength_batch or options.stress_batch:
        raise DataError(
            "What the members of a pair have in common cannot be told from a batch's effect. Leave out "
            "--batch or --paired."
        )
    readings = read_pair(source, options)
    keys = [reading.account.lines.tolist() for reading in readings]
    if identifier is not None:
        names = read_frame(source, replace(options, group=None), [identifier])
        by_line = dict(zip(names.account.lines.tolist(), names.frame[identifier], strict=True))
        keys = [[by_line.get(line) for line in lines] for lines in keys]
    rows = [_rows_by_key(own, x.account) for own, x in zip(keys, readings, strict=True)]
    whole = [key for key in rows[0] if key in rows[1]]
    if not whole:
        raise DataError(f"{readings[0].account.source}: no pair has both a strength and a stress.")
    matched = (_take(x, np.array([own[key] for key in whole])) for x, own in zip(readings, rows, strict=True))
    return Inputs.of(dict(zip(SIDES, matched, strict=True)))


def _rows_by_key(keys: list[Any], account: Account) -> dict[Any, int]:
    rows: dict[Any, int] = {}
    for row, key in enumerate(keys):
        if key is not None and rows.setdefault(key, row) != row:
            lines = name_numbers(account.word, account.lines[[rows[key], row]])
            raise DataError(f"{account.source}: {lines} give the same side of one pair. Keep one of them.")
    return rows


def _take(reading: Reading, rows: Any) -> Reading:
    old, account = reading.sample, reading.account.without_batches("A model of pairs cannot allow for that.")
    columns = (old.lower, old.upper, old.counts, old.truncated_below, old.truncated_above)
    sample = Sample.intervals(*(column[rows] for column in columns))
    lone = np.delete(account.lines, rows)
    skipped = (*account.skipped, Skipped("no partner", lone)) if len(lone) else account.skipped
    censored = int((~sample.exact).sum())
    return Reading(sample, replace(account, lines=account.lines[rows], censored=censored, skipped=skipped))
