"""From a formula and a frame to a design matrix, for the data and for new covariates."""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.formatting import listed, number
from bayes_ss.notes import Note
from bayes_ss.samples.columns import Floats, as_column, refuse_rows
from bayes_ss.samples.formula import MOST_TERMS, Factor, ModelFormula, stand_in
from bayes_ss.validation import unknown

if TYPE_CHECKING:
    import pandas as pd

MOST_COEFFICIENTS = 100


def column_of(frame: "pd.DataFrame", name: str) -> "pd.Series":
    """One column, which has no missing value."""
    labels = [str(label) for label in frame.columns]
    if name not in labels:
        raise unknown("column", name, labels)
    if labels.count(name) > 1:
        raise DataError(f"There are {labels.count(name)} columns named {name!r}. Rename all but one.")
    column = frame.iloc[:, labels.index(name)]
    if column.dtype.kind == "U":
        # In pyarrow's text, a cell that is no number becomes a NaN that pandas does not count as missing.
        column = column.astype(object)
    refuse_rows(
        column.isna().to_numpy(),
        "The column {!r} has a missing value",
        "Remove such rows (frame.dropna does), or fill them in; the open end of a range is inf or -inf.",
        np.full(len(column), name, object),
    )
    return column


class DesignMatrix:
    """`matrix` has a row for each row of the frame, and a column for each of `names`."""

    def __init__(self, formula: ModelFormula, frame: "pd.DataFrame") -> None:
        from formulaic import model_matrix
        from formulaic.errors import FormulaicError

        self.formula = formula
        columns = {name: column_of(frame, name) for name in formula.covariates}
        self._levels = [_levels(factor, columns[factor.columns[0]]) for factor in formula.factors]
        if formula.width([len(levels) or 1 for levels in self._levels]) > MOST_TERMS:
            raise _too_wide(formula)
        numbers = self._numbers(columns)
        self._ranges = {name: (x.min(), x.max()) for name, x in numbers.items()}
        try:
            matrix = model_matrix(formula.terms, self._factors(columns, len(frame)), context={})
        except FormulaicError as error:
            reason = formula.restore(str(error).splitlines()[0])
            raise DataError(f"The formula {formula.text!r} cannot be read: {reason}") from None
        self._spec = matrix.model_spec
        self.names = [formula.restore(name) for name in matrix.columns]
        self.matrix: Floats = matrix.to_numpy(float)
        if not self.names:
            raise DataError(
                f"The formula {formula.text!r} has no terms. For no covariates, end it with '~ 1'."
            )
        if len(self.names) > MOST_COEFFICIENTS:
            raise _too_wide(formula)
        refuse_rows(~np.isfinite(self.matrix).all(axis=1), "An interaction overflows", "Use larger units.")

    def rows(self, frame: "pd.DataFrame") -> Floats:
        """The design for the rows of another frame."""
        columns = {name: column_of(frame, name) for name in self.formula.covariates}
        return self._spec.get_model_matrix(self._factors(columns, len(frame)), context={}).to_numpy(float)

    def typed(self, name: str, text: str) -> Any:
        """A covariate's value from its text: a number, or the level that is written so."""
        for factor, levels in zip(self.formula.factors, self._levels, strict=True):
            if levels and factor.columns == (name,):
                return next((level for level in levels if _label(level) == text), text)
        try:
            return float(text)
        except ValueError:
            return text

    def row(self, covariates: Any) -> Floats:
        """The design at one set of covariates: a mapping, a Series, or a frame of one row."""
        import pandas as pd

        return self.rows(pd.DataFrame({name: [x] for name, x in self._point(covariates).items()}, index=[0]))[
            0
        ]

    def extrapolation(self, covariates: Any) -> list[Note]:
        """A note if the covariates lie outside those of the data, one by one or in combination."""
        point = self._point(covariates)
        places = [
            f"{name} = {number(point[name])} is outside the data's {number(low)} to {number(high)}"
            for name, (low, high) in self._ranges.items()
            if not low <= point[name] <= high
        ]
        if not places and len(self.formula.covariates) > 1:
            sizes = np.maximum(np.abs(self.matrix).max(axis=0), 1e-300)
            inverse = np.linalg.pinv(self.matrix / sizes)
            leverages = (self.matrix / sizes * inverse.T).sum(axis=1)
            if ((self.row(covariates) / sizes @ inverse) ** 2).sum() > 2 * leverages.max():
                places = ["no row of the data is near this combination of covariates"]
        rest = "The answer holds only if the formula does there, which these data cannot show."
        return (
            [Note(f"This is an extrapolation: {listed(places)}. {rest}", "extrapolation")] if places else []
        )

    def _point(self, covariates: Any) -> dict[str, Any]:
        import pandas as pd

        needed = self.formula.covariates
        if isinstance(covariates, pd.DataFrame) and len(covariates) == 1:
            covariates = covariates.to_dict("records")[0]
        given = {} if covariates is None else covariates
        if not isinstance(given, Mapping | pd.Series):
            example = ", ".join(f"{name!r}: ..." for name in needed)
            raise DataError(f"Give one value for each covariate, as in {{{example}}}.")
        given = {str(name): value for name, value in given.items()}
        if missing := [name for name in needed if name not in given]:
            strays = [name for name in given if name not in needed]
            hint = f" {unknown('covariate', strays[0], needed)}" if strays else ""
            raise DataError(f"Give a value for {listed(missing)}.{hint}")
        for name in needed:
            value = given[name]
            if np.ndim(value) or pd.isna(value):
                raise DataError(f"The covariate {name} must be one value; got {value!r}.")
            if name in self._ranges and not isinstance(value, Real | np.bool_):
                raise DataError(f"The covariate {name} must be a number; got {value!r}.")
        return {name: given[name] for name in needed}

    def _numbers(self, columns: Mapping[str, "pd.Series"]) -> dict[str, Floats]:
        factors = (x for x, levels in zip(self.formula.factors, self._levels, strict=True) if not levels)
        return {
            name: as_column(columns[name].to_numpy(), f"values of {name}", flags=_is_flag(columns[name]))
            for factor in factors
            for name in factor.columns
        }

    def _factors(self, columns: Mapping[str, "pd.Series"], rows: int) -> "pd.DataFrame":
        import pandas as pd

        numbers, factors = self._numbers(columns), {}
        for i, (factor, levels) in enumerate(zip(self.formula.factors, self._levels, strict=True)):
            if levels:
                values = columns[factor.columns[0]].astype(object)
                if len(unseen := values[~values.isin(levels)]):
                    raise unknown(f"level of {factor.columns[0]}", unseen.iloc[0], map(_label, levels))
                codes = values.map({level: code for code, level in enumerate(levels)}).to_numpy(int)
                factors[stand_in(i)] = pd.Categorical.from_codes(codes, list(map(_label, levels)))
                continue
            values = factor.compute(numbers) if factor.expression else numbers[factor.columns[0]]
            refuse_rows(
                ~np.isfinite(values),
                "{} is {:g}",
                "Correct the value, or use a term that is finite there.",
                np.full(rows, factor.label, object),
                values,
            )
            factors[stand_in(i)] = values
        return pd.DataFrame(factors, index=range(rows))


def _too_wide(formula: ModelFormula) -> DataError:
    return DataError(
        f"The formula {formula.text!r} has over {MOST_COEFFICIENTS} coefficients, which is the limit. "
        "Check that no column of names or of numbers stored as text is being taken as categories."
    )


def _is_flag(column: "pd.Series") -> bool:
    return column.infer_objects().dtype.kind == "b"


def _label(level: Any) -> str:
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def _levels(factor: Factor, column: "pd.Series") -> list[Any]:
    """A category's levels, the reference first; none for a number."""
    import pandas as pd

    name, declared = factor.columns[0], isinstance(column.dtype, pd.CategoricalDtype)
    textual = column.dtype.kind in "OUT" and any(isinstance(x, str) for x in column.unique())
    if factor.expression or not (factor.categorical or declared or textual):
        return []
    if not (factor.categorical or declared):
        parsed = pd.to_numeric(column, errors="coerce").notna().to_numpy()
        if parsed.mean() > 0.5:
            advice = f"Convert the column to numbers, or write C({name}) to take its values as categories."
            shown = np.full(len(column), name, object), column.to_numpy(object)
            refuse_rows(
                parsed if parsed.all() else ~parsed, "The column {!r} has the text {!r}", advice, *shown
            )
    levels = pd.Categorical(column).remove_unused_categories().categories.tolist()
    if len(set(map(_label, levels))) < len(levels):
        raise DataError(f"The column {name!r} has the same level as a number and as text. Use one kind.")
    if len(levels) < 2:
        raise DataError(f"{name} is {levels[0]!r} in every row, so it can have no effect. Leave it out.")
    if factor.reference is None:
        return levels
    if _label(factor.reference) not in map(_label, levels):
        raise unknown(f"level of {name}", factor.reference, map(_label, levels))
    return sorted(levels, key=lambda level: _label(level) != _label(factor.reference))
