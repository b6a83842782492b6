"""An analysis as plain data: which file, which model, and what to compute."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bayes_ss.analyses.core.sides import SIDES, STANDARD, FamilyBySide, Leading
from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.analyses.models.regression import Rows, regression_of
from bayes_ss.analyses.models.stress_strength import StressStrength
from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.priors.given import is_quantile
from bayes_ss.samples.formula import parse_formula
from bayes_ss.samples.reading.files import Source, has_columns, hold, read_pair, read_sample
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.toml_files import located
from bayes_ss.validation import unknown
from bayes_ss.workflow.inputs import (
    Inputs,
    checksums,
    covariates_in,
    read_against,
    read_pairs,
    read_regression,
    stated_load,
    with_stresses,
)
from bayes_ss.workflow.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What a model file and the command line's options both describe.

    `known` maps a side that is not measured to its law, its number, or text such as "60 ksi". `service` holds
    the conditions of service as they were given. `notes` say what was assumed on the way.
    """

    file: Source
    stress_file: Source | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    pair: str | None = None
    title: str = ""
    unit: str = ""
    family: FamilyBySide = None
    shared: tuple[str, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    priors: Mapping[str, str] | str | None = None
    history: Source | Mapping[str, Source] | None = None
    history_weight: float | None = None
    known: Mapping[str, Any] = field(default_factory=dict)
    service: Mapping[str, Any] = field(default_factory=dict)
    paired: bool = False
    baseline: str | None = None
    formula: str | None = None
    spread: str | None = None
    at: Mapping[str, str | float] = field(default_factory=dict)
    stress_at: Mapping[str, str | float] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    notes: tuple[str, ...] = ()
    model_file: Source | None = None

    def __post_init__(self) -> None:
        if self.paired and self.service:
            raise DataError(
                "A pair is one strength and one stress, and says nothing of how further ones depend on them. "
                f"Leave out `{next(iter(self.service))}` or `paired`."
            )
        if self.history_weight is not None and self.history is None:
            raise DataError(
                "`history_weight` weighs an earlier test. Give its file as `history`, or leave it out."
            )
        for name in ("at", "stress_at", "spread"):
            if getattr(self, name) and not self.formula:
                raise DataError(
                    f"`{name}` is for the covariates of a regression. Add a formula, or leave it out."
                )
        if self.baseline and not self.paired:
            raise DataError(
                "`baseline` says how paired values depend on each other. Add `paired`, or leave it out."
            )

    @property
    def files(self) -> list[Source]:
        """The tables to be read."""
        earlier = self.history.values() if isinstance(self.history, Mapping) else [self.history]
        return [x for x in (self.file, self.stress_file, *earlier) if x is not None]

    @property
    def _names_a_side(self) -> bool:
        reading = self.reading
        named = (self.stress_file, reading.stress_sheet, reading.group, reading.strength, reading.stress)
        return bool(self.known) or self.paired or any(x is not None for x in named)

    @property
    def _names_one_sample(self) -> bool:
        return bool(self.formula or ((self.reading.value or self.reading.lower) and not self._names_a_side))

    def constraints(self, inputs: Inputs) -> dict[str, Any]:
        """As keyword arguments of a model or a comparison, without those that are not set."""
        given = {"shared": self.shared, "fixed": self.fixed, "priors": self.priors}
        return {name: x for name, x in given.items() if x} | ({} if self.formula else self._service(inputs))

    def _service(self, inputs: Inputs) -> dict[str, Any]:
        return {name: inputs.in_unit(x) for name, x in self.service.items()}

    def counted(self, inputs: Inputs) -> dict[str, Any]:
        """The sides, if a count of survivors could give R, as it cannot across covariates or for a system."""
        plain = not (self.formula and (self.spread or parse_formula(self.formula).covariates))
        if not plain or self.service.keys() - {"loads"}:
            return {}
        return {**inputs.arguments, **self.conditions(inputs)}

    def read(self, two_sided: bool | None = None) -> Inputs:
        """The data, as two sides or as one sample. With None, the options and the columns decide."""
        held = {x: hold(x) for x in dict.fromkeys([self.file, self.stress_file]) if x is not None}
        file, second = held[self.file], None if self.stress_file is None else held[self.stress_file]
        if two_sided is None:
            two_sided = not self._names_one_sample and (
                self._names_a_side or has_columns(file, self.reading, SIDES)
            )
        inputs = self._read_two(file, second) if two_sided else self._read_one(file, second)
        described = [] if self.model_file is None else [hold(self.model_file)]
        return replace(inputs, checksums=checksums([*described, *held.values()])).with_unit(self.unit)

    def _read_two(self, file: Source, second: Source | None) -> Inputs:
        reading, known = self.reading, self.known
        if self._names_one_sample:
            raise DataError(
                "This describes one sample, so there is no R. Use bayes-ss fit, or say what the stress is "
                "with --group, --load, --stress-law or a second file."
            )
        if len(known) == len(SIDES):
            raise DataError("Both sides are known, so there is nothing to fit. Use ss.reliability for R.")
        apart = second is not None or reading.stress_sheet is not None
        if known and (self.paired or apart):
            raise DataError("A known law or a fixed load takes one table of measurements, and is not paired.")
        if self.paired and apart:
            raise DataError("Paired values must be in one table, so that no row can be matched wrongly.")
        if self.paired:
            return read_pairs(file, reading, self.pair)
        if known:
            return read_against(file, reading, known)
        if not apart and (load := stated_load(file, reading)) is not None:
            inputs = read_against(file, reading, {"stress": load})
            return replace(
                inputs,
                assumed=(f"No column is called {reading.stress!r}, so that is taken as a fixed load.",),
            )
        return Inputs.of(dict(zip(SIDES, read_pair(file, reading, second), strict=True)))

    def _read_one(self, file: Source, second: Source | None) -> Inputs:
        if group := self.reading.group:
            raise DataError(f"This describes two samples. To fit one, choose it with --where {group}=LABEL.")
        if self.shared:
            raise DataError("`shared` needs a strength and a stress, and this is one sample.")
        measured = (
            second is not None or self.reading.stress_sheet is not None or self.reading.stress is not None
        )
        if self.formula:
            inputs = read_regression(
                file, replace(self.reading, stress=None, stress_sheet=None), self.formula, self.spread
            )
            return with_stresses(inputs, second or file, self.reading) if measured else inputs
        if self.service:
            raise DataError(
                f"`{next(iter(self.service))}` needs a strength and a stress, and this is one sample."
            )
        if measured and not self.known:
            raise DataError("For R of one sample against measured stresses, use bayes-ss analyze.")
        if self.known:
            raise DataError("For R of one sample against a known stress, use bayes-ss analyze.")
        return Inputs.of({"sample": read_sample(file, self.reading)})

    def conditions(self, inputs: Inputs) -> dict[str, Any]:
        """The covariates, stress and conditions of service about which a regression is asked."""
        if not self.formula:
            return {}
        if "strength" in self.known:
            raise DataError("A regression estimates the strength's law. Leave out `strength_law`.")
        if self.known and "stress" in inputs.samples:
            raise DataError("The stress is given both as known and as measured. Keep one.")
        given = {"at": self.at, "stress_at": self.stress_at}
        settings = {name: covariates_in(inputs.arguments["frame"], x) for name, x in given.items() if x}
        stress = {
            side: inputs.in_unit(x)
            for side, x in {**inputs.samples, **self.known}.items()
            if side == "stress"
        }
        return settings | stress | self._service(inputs)

    def read_history(self, inputs: Inputs) -> dict[str, Inputs]:
        """Each sample's earlier test, from a file laid out as the present one, and in its unit."""
        if self.history is None:
            return {}
        sides = ["sample"] if self.formula else list(inputs.samples)
        if (
            not isinstance(self.history, Mapping)
            and len(sides) > 1
            and (self.stress_file or self.reading.stress_sheet)
        ):
            raise DataError("Say which side the earlier test is of, as in --history strength=FILE.")
        files = self.history if isinstance(self.history, Mapping) else dict.fromkeys(sides, self.history)
        # These name places in the present file.
        reading = replace(self.reading, sheet=None, stress_sheet=None, header=None, exclude=(), include=())
        earlier = {}
        for side, source in files.items():
            if side not in sides:
                raise unknown("measured side in `history`", side, sides)
            with located(f"The earlier {side}"):
                file = hold(source)
                found = (
                    read_regression(file, replace(reading, stress=None), self.formula, self.spread)
                    if self.formula
                    else _read_side(file, reading, side)
                )
                earlier[side] = replace(found, checksums=checksums([file])).like(inputs)
            if earlier[side].samples[side] == inputs.samples[side]:
                raise DataError(
                    f"The earlier {side} in {source} is the present one, which would count twice."
                )
        return earlier

    def model(self, inputs: Inputs | None = None, earlier: Mapping[str, Inputs] | None = None) -> Any:
        """The StressStrength, Paired, Lifetime or Regression. Its data are read if they are not given."""
        inputs = inputs or self.read()
        earlier = self.read_history(inputs) if earlier is None else earlier
        arguments: dict[str, Any] = self.constraints(inputs) | {"history_weight": self.history_weight}
        with inputs.naming_lines():
            if self.formula:
                return self._regression(self.formula, inputs, earlier.get("sample"), arguments)
            history = {side: x.samples[side] for side, x in earlier.items()}
            arguments |= {**inputs.arguments, "history": history or None}
            arguments |= {} if self.family is None else {"family": self.family}
            if self.paired:
                from bayes_ss.analyses.models.paired import Paired

                return Paired(**arguments, baseline=self.baseline or "independent")
            return (Lifetime if "sample" in arguments else StressStrength)(**arguments)

    def _regression(
        self, formula: str, inputs: Inputs, earlier: Inputs | None, arguments: dict[str, Any]
    ) -> Any:
        rows, *history = (Rows(x.arguments["frame"], x.arguments["sample"]) for x in (inputs, earlier) if x)
        arguments["history"] = history[0] if history else None
        if self.at and isinstance(self.priors, Mapping):
            at = ",".join(f"{name}={x}" for name, x in self.at.items())
            bare = [name for name in self.priors if is_quantile(name) and "[" not in name]
            arguments["priors"] = {name + f"[{at}]" * (name in bare): x for name, x in self.priors.items()}
        # A coefficient's meaning changes with the family, and programs read them as a Weibull's.
        usual = Leading(STANDARD) if parse_formula(formula).covariates else None
        return regression_of(formula, self.spread, rows, self.family or usual, **arguments)


def _read_side(file: Source, reading: ReadOptions, side: str) -> Inputs:
    if side not in SIDES:
        return Inputs.of({side: read_sample(file, reading)})
    (other,) = set(SIDES) - {side}
    if not (reading.group or reading.value or reading.lower or getattr(reading, side)) and has_columns(
        file, reading, [side]
    ):
        reading = replace(reading, **{side: side})  # type: ignore[arg-type]
    found = read_against(file, reading, {other: 0.0})
    return replace(found, arguments=found.samples)
