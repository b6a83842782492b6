"""However a known sample is dressed, the reader returns it or refuses by name, and never returns another."""

import os
import re
import statistics

import numpy as np
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.files import read_pair, read_sample
from bayes_ss.samples.reading.options import ReadOptions

EXAMPLES, SEED = (int(os.environ.get(name, usual)) for name, usual in (("EXAMPLES", 200), ("SEED", 0)))
# In newtons: a pound-force is 0.45359237 kg times 9.80665 m/s².
SIZES = {"N": 1, "kN": 1000, "daN": 10, "lbf": 4.4482216152605}
STATISTICS = [
    *(statistics.mean, statistics.stdev, statistics.median, min, max, sum, len),
    lambda x: 100 * statistics.stdev(x) / statistics.mean(x),
    lambda x: statistics.mean(x) - 3 * statistics.stdev(x),
]
PIECES = [
    "Lot",
    "7",
    "12.5",
    "3,2",
    "2024-05-01",
    "Tensile test",
    "rig 2",
    "23 °C",
    "No.",
    "Prüfung",
    "試験",
    "n =",
]
titles = st.builds(
    str.join, st.sampled_from([" ", ", ", "; ", "\t", ": "]), st.lists(st.sampled_from(PIECES), max_size=4)
)
words = st.text("abcdefghijklmnoprstuvzäøé平均σ", min_size=2, max_size=9)


@st.composite
def dressed(draw):
    """A file's text, and its columns as printed, in the unit of the first."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    rng, size, digits = (
        np.random.default_rng(draw(st.integers(0, 2**30))),
        pick(5, 8, 13, 30),
        pick(0, 1, 2, 3),
    )
    names = ["Strength", "Stress"][: pick(1, 2)]
    columns = [
        np.round(pick(80, 600, 3000) * rng.weibull(pick(3, 12), size) + 1, digits).tolist() for _ in names
    ]
    decimal, thousands = pick((".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'"))
    # Whole numbers such as 1.718 are, to the letter, a clean file with three decimals.
    thousands = "" if (thousands, digits) == (".", 0) else thousands
    delimiter, label = pick(",", ";", "\t", " ", "   ", " | "), pick("", "{}", "S{}", "T-{:03}", "Bar {}")
    units, place = [pick(*SIZES) for _ in names], pick("nowhere", "name", "row", "cell")

    def number(value, places=digits):
        return f"{value:,.{places}f}".translate({ord(","): thousands, ord("."): decimal})

    def line(first, cells):
        cells = [first, *cells] if label else cells
        return delimiter.join(f'"{x}"' if delimiter in x and len(cells) > 1 else x for x in cells)

    def measures(first, cells):
        return line(
            first, [f"{x} {unit}" if place == "cell" else x for x, unit in zip(cells, units, strict=True)]
        )

    brackets = pick("{} ({})", "{} [{}]", "{}_{}") if place == "name" else "{}"
    head = [line("Specimen", list(map(brackets.format, names, units)))] + [line("-", units)] * (
        place == "row"
    )
    body = [
        measures(label.format(at + 1), list(map(number, row)))
        for at, row in enumerate(zip(*columns, strict=True))
    ]
    chosen = draw(st.lists(st.sampled_from(STATISTICS), unique=True, max_size=4)) if label else []
    summaries = [measures(draw(words), [number(f(x), digits + pick(0, 1)) for x in columns]) for f in chosen]
    gap = [""] * pick(0, 1)
    table = pick([*body, *gap, *summaries], [*summaries, *body])
    text = pick("\n", "\r\n").join([*draw(st.lists(titles, max_size=3)), *head, *table, ""])
    scales = [1 if place == "nowhere" else SIZES[unit] / SIZES[units[0]] for unit in units]
    return text, [np.multiply(x, scale) for x, scale in zip(columns, scales, strict=True)]


def test_a_dressed_sample_is_returned_or_refused_and_never_mistaken(tmp_path):
    path, returned = tmp_path / "table.txt", []

    @seed(SEED)
    @settings(max_examples=EXAMPLES, deadline=None, database=None, suppress_health_check=list(HealthCheck))
    @given(dressed())
    def check(case):
        text, columns = case
        path.write_bytes(text.encode())
        try:
            readings = (
                read_pair(path) if len(columns) == 2 else [read_sample(path, ReadOptions(value="Strength"))]
            )
        except DataError as error:
            assert re.search(r"(line|column)s? ['\d]|--\w+", str(error), re.IGNORECASE)
            returned.append(False)
            return
        for reading, values in zip(readings, columns, strict=True):
            np.testing.assert_allclose(reading.sample.lower, values, rtol=1e-12)
        returned.append(True)

    check()
    # Refusing everything would pass the check above. Numbers such as 76,308 alone are rightly asked about.
    assert np.mean(returned) > 0.5
