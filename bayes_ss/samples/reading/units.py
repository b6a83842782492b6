"""Units of measurement: how labs spell them, where a column's name holds one, and conversion through pint.

Spellings are recognised here, because pint takes a second to load and reads almost any short word as a unit
("pct" is a picocarat, "mil" an angle). It is imported only when two units differ.
"""

import re
from functools import cache, lru_cache
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.columns import Floats

# pint's name for each unit, and its other spellings. Case does not matter in these.
_ANY_CASE = {
    **dict.fromkeys(("Pa", "hPa", "GPa", "bar", "mbar", "atm", "torr", "mmHg"), ""),
    **dict.fromkeys(("daN", "cN", "lbf", "ozf", "gf", "kg", "kV", "kJ", "kW", "kWh", "keV"), ""),
    **dict.fromkeys(("mm", "cm", "km", "Hz", "kHz", "MHz", "rpm", "ppm", "ms", "dtex", "tex", "mol"), ""),
    "psi": "psia",
    "ksi": "kpsi",
    "Mpsi": "msi",
    "kgf": "kp",
    "kip": "kips klbf",
    "lb": "lbs pound pounds",
    "newton": "newtons",
    "kN": "kilonewton kilonewtons кн",
    "kPa": "kilopascal kilopascals кпа",
    "MPa": "megapascal megapascals мпа",
    "tonne": "tonnes",
    "force_metric_ton": "tf",
    "volt": "volts",
    "ampere": "amp amps",
    "ohm": "ohms ω",
    "micrometer": "μm um micron microns",
    "inch": "in inches",
    "foot": "ft feet",
    "thou": "mil mils",
    "mile": "mi miles",
    "second": "sec secs seconds sek sekunden",
    "minute": "min mins minutes minuten",
    "hour": "hr hrs hours stunden heures horas",
    "day": "days tage jours",
    "week": "wk weeks",
    "month": "months",
    "year": "yr yrs years",
    "load_cycle": "cycle cycles cyc zyklen lastwechsel",
    "kiloload_cycle": "kcycles kcycle kcyc",
    "percent": "% pct",
    "microstrain": "με ue",
    "degC": "°c",
    "degF": "°f",
    "degree": "° deg",
}
_SPELLINGS = {word.lower(): name for name, words in _ANY_CASE.items() for word in (name, *words.split())}
_EXACT_CASE = {
    **{
        name: name for name in ("MN", "mN", "mPa", "mV", "MV", "mA", "kA", "mJ", "MJ", "mW", "MW", "nm", "mg")
    },
    **{
        name: name for name in ("J", "W", "K", "g", "m", "L", "l", "mL", "ml", "dL", "dl", "μg", "ng", "mmol")
    },
    **{"N": "newton", "V": "volt", "A": "ampere", "s": "second", "h": "hour", "d": "day", "t": "tonne"},
}
_PRODUCTS = {"Nm": "N*m", "kNm": "kN*m", "Nmm": "N*mm", "Ncm": "N*cm", "inlb": "in*lb", "ftlb": "ft*lb"}
# Out of brackets, these are more often a word or a label.
_WORDS = frozenset(
    ["A", "W", "K", "J", "L", "l", "g", "m", "d", "t", "in", "min", "mil", "mi", "tf", "cycle"]
)
_FACTOR = re.compile(r"([/*·⋅×. -]*)([^\W\d_]+|%|°[CFcf]?)(?:\^?\(?([-−]?[1-4])\)?(?![^\W_]))?")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]{1,30})[)\]}]")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_MULTIPLE = re.compile(
    r"[x×*]\s*10|10\s*(\^|\*\*|[eE]\d)|10[²³⁴⁵⁶⁹]|1[,. ]?000|thousand|million", re.IGNORECASE
)

# In brackets after a name, these say which values they are, not what they are measured in.
_QUALIFIER = re.compile(
    r"[^\W\d]|\w{2,}ed|max|peak|mean|avg|dry|wet|new|old|hot|cold|raw|net|test|calc|actual|nominal|fe[am]|sim|field|lab",
    re.IGNORECASE,
)

Factors = tuple[tuple[str, int], ...]


class Quantity(NamedTuple):
    """A number with the unit in which it was given."""

    value: float
    unit: str


def parse_quantity(text: str | float) -> float | Quantity:
    """A number, or a number with a unit such as '60 ksi'."""
    try:
        return float(text)
    except ValueError:
        found = re.fullmatch(
            r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s.,].*)", str(text).strip()[:99]
        )
    if found is None:
        raise DataError(f"Expected a number, or a number and a unit such as '60 ksi'; got {text!r}.")
    return Quantity(float(found[1]), found[2])


@lru_cache(maxsize=4096)
def _factors(unit: str) -> tuple[Factors, bool]:
    """The names and powers in 'N/mm²', and whether each name is a spelling known here."""
    text = normalize("NFKC", unit).replace("**", "^").replace("º", "°").strip().rstrip(".")
    text = _PRODUCTS.get(text, text)
    text = re.sub(r"(?i)^n/mm", "N/mm", text)
    factors, known, at = [], True, 0
    while at < len(text) <= 30 and (found := _FACTOR.match(text, at)) and (at or not found[1]):
        name = _EXACT_CASE.get(found[2]) or _SPELLINGS.get(found[2].lower())
        power = int((found[3] or "1").replace("−", "-")) * (-1 if "/" in found[1] else 1)
        factors.append((name or found[2], power))
        known, at = known and name is not None, found.end()
    return (tuple(factors), known) if factors and at == len(text) else ((), False)


def is_unit(text: str, *, bare: bool = False) -> bool:
    """Whether the text is a known unit. If `bare`, nothing but its spelling says that it might be one."""
    return _factors(text)[1] and not (bare and (text in _WORDS or text.lower() in ("in", "min")))


def spelled(unit: str) -> str:
    """A known symbol in its proper case: 'mpa' as 'MPa'."""
    proper = _EXACT_CASE.get(unit) or _SPELLINGS.get(unit.lower(), unit)
    return proper if proper.lower() == unit.lower() else unit


def has_unit(text: str) -> bool:
    """Whether the text is built on a known unit, as 'g/den', 'N/25mm' and '10^3 psi' are."""
    built = len(text) <= 30 and ("/" in text or _MULTIPLE.match(text))
    return bool(built) and any(map(is_unit, re.findall(r"[^\W\d_]+", text))) and text.lower() != "n/a"


def may_label(unit: str) -> bool:
    """Whether the text can stand after a number: 'HV' can, but the 'dry' of 'Strength (dry)' cannot."""
    return is_unit(unit) or not re.fullmatch(r"[^\W\d][a-zà-ÿ]{2,}|[A-Z]", unit)


def unbracketed(text: str) -> str:
    return found[1].strip() if (found := _BRACKETED.fullmatch(text.translate(_WIDE_BRACKETS))) else text


def split_name(name: str) -> tuple[str, str]:
    """'Strength (MPa)', 'Load, kN', 'Rm / MPa' or 'load_kn' as a name and a unit, which may be empty.

    One word in brackets is taken for a unit even if it is unknown, so that two unlike ones get a warning.
    """
    name = " ".join(name.translate(_WIDE_BRACKETS).split())
    if len(name) > 200:
        return name, ""
    groups = list(_BRACKETED.finditer(name))
    for found in reversed(groups):
        for inside in (found[1].strip(), *re.split(r"[,;] ?|^in ", found[1])):
            if is_unit(inside) or _MULTIPLE.match(inside):
                return " ".join((name[: found.start()] + name[found.end() :]).split()).strip(" ,_"), inside
    if is_unit(name, bare=True) and len(name) > 1:
        return name, name
    if not groups or groups[-1].end() < len(name) or not groups[-1].start():
        return _split_unbracketed(name)
    (stem, unit), inside = _split_unbracketed(name[: groups[-1].start()].strip()), groups[-1][1].strip()
    unknown = _factors(inside)[0] and " " not in inside and not _QUALIFIER.fullmatch(inside)
    return stem, unit or (inside if unknown else "")


def _split_unbracketed(name: str) -> tuple[str, str]:
    for found in re.finditer(r"\s+in\s+|\s*[,/:]\s*| - |[\s_.-]+|(?<=[a-z]{3})(?=[A-Z]\w)", name):
        stem, unit = name[: found.start()], name[found.end() :]
        unit = "N" if (found[0], unit) == ("_", "n") else unit
        # 'Strength at 20 °C' and 'gauge 5 mm' name a condition.
        condition = (
            stem[-1:].isdigit() and found[0] in (" ", "_") and not re.search(r"[^\W\d_]\d+([.,]\d+)?$", stem)
        )
        if stem and not condition and is_unit(unit, bare=found[0].strip() in ("", "_", ".", "-")):
            return stem, unit
    # In front, only a symbol such as kN or MPa is plainly a unit.
    first, *rest = re.split(r"[ _]", name, maxsplit=1)
    symbol = rest and is_unit(first) and not first[1:].islower() and len(first) > 1 and not first.isupper()
    return (rest[0], first) if symbol else (name, "")


def same_unit(one: str, other: str) -> bool:
    """Whether two spellings are plainly one unit."""
    known = is_unit(one) and is_unit(other)
    return _factors(one) == _factors(other) if known else one.casefold() == other.casefold()


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("load_cycle = [load_cycles]")
    return registry


def _parsed(unit: str, pound: str) -> Any:
    import pint

    registry, product = _registry(), None
    try:
        for name, power in _factors(unit)[0]:
            factor = registry.Unit(pound if name == "lb" else name) ** power
            product = factor if product is None else product * factor
    except (pint.PintError, ValueError):
        return None
    return product


def convert(values: Floats, unit: str, into: str) -> Floats | None:
    """The values in another unit, or None if one is not understood. Unlike dimensions are refused."""
    if same_unit(unit, into):
        return values
    import pint

    # Beside a force or a pressure, 'lb' is the pound-force.
    for pound in ("lb", "lbf"):
        old, new = _parsed(unit, pound), _parsed(into, pound)
        if old is None or new is None:
            return None
        try:
            with np.errstate(over="ignore"):
                converted = _registry().convert(np.array(values), old, new)
        except pint.PintError:
            continue
        # Without the last digits' noise, 0.4015 kN ties with 401.5 N.
        return np.array([float(f"{value:.14g}") for value in converted.tolist()])
    if not (is_unit(unit) and is_unit(into)):
        return None
    raise DataError(
        Note(
            f"The units {unit!r} and {into!r} measure different things, so one cannot be converted to the "
            "other. Correct a unit or choose another column; --ignore-units takes the numbers as they stand.",
            "unlike-units",
            units=(unit, into),
        )
    )
