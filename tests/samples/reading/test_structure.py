"""What the reader decides from a table's structure and content, whatever its words."""

import re
import statistics

import numpy as np
import pytest

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.files import read_pair, read_sample
from bayes_ss.samples.reading.options import ReadOptions

X = [73.42, 68.15, 80.77, 71.03, 77.58, 65.91, 74.86, 70.24, 79.3, 72.69]
Y = [51.2, 48.7, 60.4, 55.9, 44.3, 58.1, 49.6, 53.8, 62.5, 47.4]
WOODS = ["oak", "ash", "elm", "fir", "yew", "pine", "teak", "lime", "beech", "birch"]
HEAD = "Id,Strength,Stress\n"
LIVES = [55, 130, 210, 340, 470, 520, 610, 800, 800, 800]


def rows(form, x=X, y=Y):
    cells = enumerate(zip(x, y, "ABCDEFGHIJ", WOODS, strict=False), 1)
    return "".join(form.format(i=i, x=a, y=b, letter=c, wood=d) + "\n" for i, (a, b, c, d) in cells)


def summary(label, statistic):
    return f"{label},{statistic(X):.2f},{statistic(Y):.2f}\n"


def listed(values, between=", "):
    return between.join(map(str, values))


def warnings(*readings):
    return " ".join(text for reading in readings for text in reading.account.warnings)


TABLE = HEAD + rows("{i},{x},{y}")
MEAN, SD = statistics.mean, statistics.stdev
SUMMARIES = {
    "japanese": summary("平均", MEAN) + summary("標準偏差", SD),
    "sd alone": summary("Keskihajonta", SD),
    "sum": summary("Yhteensä", sum),
    "sigmas": summary("µ", MEAN) + summary("σ", SD) + summary("3σ", lambda x: 3 * SD(x)),
    "quartiles": summary("Q1", lambda x: np.quantile(x, 0.25))
    + summary("Q3", lambda x: np.quantile(x, 0.75)),
    "spanish": summary("Media", MEAN)
    + summary("Desv.", SD)
    + summary("Máximo", max)
    + summary("Mínimo", min),
}


@pytest.mark.parametrize("label", ["P{i}", "{i}", "{letter}", "{wood}"])
@pytest.mark.parametrize("name", SUMMARIES)
def test_summaries_are_known_in_any_language_above_or_below(save, label, name):
    body = rows(label + ",{x},{y}")
    for text in (HEAD + body + SUMMARIES[name], HEAD + SUMMARIES[name] + body):
        assert [x.sample.lower.tolist() for x in read_pair(save(text))] == [X, Y]


@pytest.mark.parametrize("closing", ["{lot} keskiarvo,,", "{lot},medel,", ",,"])
def test_subtotals_are_left_out(save, closing):
    lots = {"A": X[:5], "B": X[5:]}
    text = "".join(
        rows(lot + ",{i},{x}", x) + f"{closing.format(lot=lot)}{MEAN(x):.2f}\n" for lot, x in lots.items()
    )
    assert read_sample(save("Set,No,Rm\n" + text), ReadOptions(value="Rm")).sample.lower.tolist() == X


def test_a_numbered_specimen_that_equals_the_mean_stays(save):
    strength, stress = read_pair(save(TABLE + summary(11, MEAN)))
    assert (strength.account.read, stress.account.read, warnings(strength, stress)) == (11, 11, "")


def test_a_specimen_lettered_n_is_no_count(save):
    text = "".join(f"{letter},{12 + at % 2}\n" for at, letter in enumerate("ABCDEFGHIJKLMN"))
    account = read_sample(save("Id,Strength\n" + text)).account
    assert (account.read, account.warnings) == (14, ())


def test_a_limit_under_the_specimens_is_asked_about_and_the_answer_holds(save):
    path = save(TABLE + "Requirement,70.00,50.0\n")
    with pytest.raises(DataError, match=r"line 12 \('Requirement'\).*--include.*--exclude"):
        read_pair(path)
    assert read_pair(path, ReadOptions(include=(12,)))[0].sample.lower.tolist() == [*X, 70]
    assert read_pair(path, ReadOptions(exclude=(12,)))[0].sample.lower.tolist() == X


SAME = {
    "units with no label": HEAD + ",HV10,HV10\n" + rows("{i},{x},{y}"),
    "units built on known ones": HEAD + "-,N/25mm,N/25mm\n" + rows("{i},{x},{y}"),
    "words in brackets": "Strength (measured),Stress (FEA)\n" + rows("{x},{y}"),
    "statistics beside": "Strength,Stress,,,\n"
    + rows("{x},{y},,,").replace("47.4,,,", f"47.4,,Mean,{MEAN(X):.2f}"),
    "statistics above": f"Series,n,Mean\nStrength,10,{MEAN(X)}\nStress,10,{MEAN(Y)}\n\n" + TABLE,
    "a detail with a unit": "Preload,5,kN\nId,Strength (MPa),Stress\n" + rows("{i},{x},{y}"),
    "question marks": TABLE + "11,?,***\n",
    "title with quotes": '"Lot 7" results\n' + TABLE,
    "title with numbers": "ASTM D638, Type 1, 5 mm/min, 23 C\n" + TABLE.replace(",", "\t"),
    "box": "┌──┬──┐\n│ Strength │ Stress │\n├──┼──┤\n" + rows("│ {x} │ {y} │") + "└──┴──┘\n",
    "single blanks": "Strength (MPa) Stress (MPa)\n" + rows("{x} {y}"),
    "row names": "strength\tstress\n" + rows("{wood}\t{x}\t{y}"),
    "two lists": f"Strength: {listed(X)}\nStress: {listed(Y)}\n",
    "across": f"No,{listed(range(1, 11))},Mean\n"
    + "".join(f"{name},{listed(x)},{MEAN(x):.2f}\n" for name, x in (("Strength", X), ("Stress", Y))),
}


@pytest.mark.parametrize("name", SAME)
def test_layouts_give_the_clean_answer_with_no_warning(save, name):
    pair = read_pair(save(SAME[name]))
    assert ([x.sample.lower.tolist() for x in pair], warnings(*pair)) == ([X, Y], "")


@pytest.mark.parametrize(
    "text", [listed(X, " "), f"x <- c({listed(X)})", listed(X) + " MPa", f"{listed(X[:6])},\n{listed(X[6:])}"]
)
def test_a_list_is_one_sample(save, text):
    assert read_sample(save(text)).sample.lower.tolist() == X


@pytest.mark.parametrize(
    ("head", "form", "size"),
    [
        ("Strength [kN],Stress [lbf]", "{x},{y}", 0.0044482216152605),
        ("Strength (N/mm²),Stress (kgf/mm2)", "{x},{y}", 9.80665),
        ("Strength (h),Stress (days)", "{x},{y}", 24),
        ("Strength (МПа),Stress (кПа)", "{x},{y}", 0.001),
        ("strength_kn,stress_n", "{x},{y}", 0.001),
        ("StrengthKN,StressDaN", "{x},{y}", 0.01),
        ('"Strength (dry, kN)",Stress - N', "{x},{y}", 0.001),
        ("kN,N\nStrength,Stress", "{x},{y}", 0.001),
        ("Strength,Stress\nat break,in service\nkN,N", "{x},{y}", 0.001),
        ("Strength,Unit,Stress,Unit", "{x},kN,{y},N", 0.001),
        ("Strength,Stress", "{x}kN,{y}N", 0.001),
    ],
)
def test_the_stress_is_converted_wherever_its_unit_stands(save, head, form, size):
    strength, stress = read_pair(save(f"{head}\n" + rows(form, X, [y / size for y in Y])))
    np.testing.assert_allclose([strength.sample.lower, stress.sample.lower], [X, Y], rtol=1e-12)
    assert "converted" in stress.account.notes[-1] and not warnings(strength, stress)


@pytest.mark.parametrize(
    ("head", "one", "other"),
    [("kind,x,Enhet", "strength,{x},kN", "stress,{y},N"), ("kind,x", "Strength (kN),{x}", "Stress (N),{y}")],
)
def test_units_in_a_long_table(save, head, one, other):
    path = save(f"{head}\n" + rows(one) + rows(other, X, [1000 * y for y in Y]))
    np.testing.assert_allclose(read_pair(path, ReadOptions(group="kind"))[1].sample.lower, Y)


def test_a_label_with_a_stray_mark_gets_a_warning(save):
    path = save("kind,x\n" + rows("strength,{x}") + "stress.,50\n" + rows("stress,{y}"))
    assert "line 12 ('stress.')" in warnings(*read_pair(path, ReadOptions(group="kind")))


def test_a_unit_is_spelled_properly(save):
    assert read_sample(save("strength_mpa\n" + rows("{x}"))).account.unit == "MPa"


def test_units_that_do_not_fit(save):
    unlike = save("Strength (MPa),Stress (kN)\n" + rows("{x},{y}"))
    with pytest.raises(DataError, match="measure different things"):
        read_pair(unlike)
    assert read_pair(unlike, ReadOptions(ignore_units=True))[1].sample.lower.tolist() == Y
    assert "units differ" in warnings(*read_pair(save("Strength (foo),Stress (blip)\n" + rows("{x},{y}"))))
    assert "sizes differ" in warnings(*read_pair(save("Strength (N),Stress\n" + rows("{x},{y}e-3"))))


@pytest.mark.parametrize(
    "text",
    [
        "Id,Width,Strength,Strain\n" + rows("S{i},12.5,{x},{y}").replace("S4,12.5", "S4"),
        "Id\tStrength\tStress\tNote\n" + rows("S{i}\t{x}\t{y}").replace("S4\t", "S4\t\t"),
        TABLE.replace(",", ";").replace("4;71", "4;;71"),
        "Strength;Stress\n" + rows("{x};{y};{y}", [7, 3, 12, 5, 9, 1]),
    ],
)
def test_a_row_that_does_not_fit_is_never_slid_into_place(save, text):
    with pytest.raises(DataError, match=r"in line \d"):
        read_sample(save(text), ReadOptions(value="Strength"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Strength\n" + rows("{x}") + "\n" + rows("{y}"), "another table seems to start in line 13"),
        (TABLE + TABLE, "another table seems to start"),
        ("Strength\n" + rows("{x}") + "\n70\n", "set apart.*line 13"),
        (HEAD + rows("P{i},{x},{y}").replace("P5", "% P5"), "comment.*line 6"),
        ("Heat no.,Strength\n" + rows("7,{x}") + rows("9,{y}"), "span 2 values of 'Heat no.'.*--batch"),
    ],
)
def test_doubtful_rows_are_named(save, text, warning):
    assert re.search(warning, warnings(read_sample(save(text), ReadOptions(value="Strength"))))


def test_numbers_of_specimens_are_not_taken_for_results_with_words(save):
    with pytest.raises(DataError, match="--value"):
        read_sample(save("Serial,Result\n" + rows("{x},{y} approx", [4411, 1290, 7733, 5120, 9981])))


def beside_lives(save, name, cells, **options):
    path = save(f"Life,{name}\n" + rows("{x},{y}", LIVES, cells))
    return warnings(read_sample(path, ReadOptions(value="Life", **options)))


def marks(failed, survived):
    return [failed if x else survived for x in (1, 1, 0, 1, 1, 1, 1, 0, 0, 0)]


@pytest.mark.parametrize("name", ["Failed (Y/N)", "is_broken", "Event", "Bruch", "Status (1 = failed)"])
def test_a_name_that_says_failure_needs_no_warning(save, name):
    assert not beside_lives(save, name, marks(1, 0), event=name)


@pytest.mark.parametrize("name", ["Flag", "Ehjä", "Prevented", "Status"])
def test_a_name_that_says_nothing_gets_a_warning_until_it_is_confirmed(save, name):
    assert "--failed" in beside_lives(save, name, marks(1, 0), event=name)
    assert not beside_lives(save, name, marks(1, 0), event=name, failed=("1",))


@pytest.mark.parametrize("name", ["Passed", "Bruchfrei", "w/o failure", "Stopped before failure"])
def test_a_name_that_says_survival_is_asked_about(save, name):
    with pytest.raises(DataError, match="--failed"):
        beside_lives(save, name, marks(0, 1), event=name)


@pytest.mark.parametrize(
    ("cells", "option"),
    [
        (marks("rikki", "ehjä"), "--event"),
        (marks("", "test stopped"), "--event"),
        (marks("NOK", "OK"), "--event"),
        ([1, 2, 1, 1, 3, 1, 1, 5, 1, 12], "--count"),
        ([1, 2] * 5, ""),
        ([20, 20, 20, 40, 40, 40, 60, 60, 60, 60], ""),
        ([3, 1, 4, 2, 2, 1, 3, 4, 1, 2], ""),
        (list("NSNSNSNSNS"), ""),
    ],
)
def test_an_unused_column_is_noticed_by_its_content(save, cells, option):
    assert re.findall(r"--\w+", beside_lives(save, "Z", cells)) == option.split()


def test_a_test_with_no_failure_gets_no_warning(save):
    path = save("hours,failed\n" + "1000,0\n" * 10)
    assert not warnings(read_sample(path, ReadOptions(value="hours", event="failed")))
