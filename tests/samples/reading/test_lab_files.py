"""Simulated files in the layouts of test machines, spreadsheets and other programs."""

import re
from pathlib import Path

import numpy as np
import pytest

from bayes_ss.errors import DataError
from bayes_ss.samples.reading.files import read_pair, read_sample
from bayes_ss.samples.reading.options import ReadOptions
from bayes_ss.samples.sample import Sample

LABS = Path(__file__).with_name("labs")
X = [512.3, 498.7, 530.1, 476.4, 505.9, 521.6, 489.2, 543.8]
Y = [401.5, 455.2, 380.9, 470.3, 420.8, 366.1, 444.4, 412.7]
HOURS, FAILED, COUNTS = (
    [120, 340, 410, 560, 700, 820, 1000, 1000],
    [1, 1, 0, 1, 1, 1, 0, 0],
    [1, 2, 1, 3, 1, 1, 4, 6],
)
INSPECTED = {"lower": "Last Inspected", "upper": "State End Time", "count": "Number in State"}
STATES = {"value": "State End Time", "event": "State F or S"}


def each(*groups):
    """Cases from groups of file names, or patterns of them, and what the group shares."""
    cases = []
    for patterns, *shared in groups:
        for pattern in patterns.split():
            paths = sorted(LABS.glob(pattern + ".*"))
            assert paths, pattern
            cases += [pytest.param(path, *shared, id=path.stem) for path in paths]
    return cases


def check(readings, expected, warning):
    for reading, values in zip(readings, expected, strict=True):
        np.testing.assert_allclose(reading.sample.lower, values, rtol=1e-6)
    said = " ".join(text for reading in readings for text in reading.account.warnings)
    assert re.search(warning, said) if warning else not said


@pytest.mark.parametrize(
    ("path", "options", "stresses", "warning"),
    each(
        ("units_row_kn_n units_header_ksi_mpa units_in_cell transposed operator_max", {}, 8, ""),
        ("foot_std* foot_cvpct foot_french foot_label_right x_table_ergebnis x_avg_*", {}, 8, ""),
        ("p_R_* d_csv_* p_aligned_units p_markdown", {}, 8, ""),
        ("foot_wide_short_mean minitab_star", {}, 6, ""),
        ("units_column", {"value": "value", "group": "kind"}, 8, ""),
        ("long_group_means", {"value": "mpa", "group": "kind"}, 8, ""),
        ("x_sheets_units", {"sheet": "Data", "stress_sheet": "Loads"}, 8, ""),
        ("d_tsv_title_* p_aligned", {"strength": "Break load", "stress": "Service load"}, 8, ""),
        ("d_tsv_header_n", {"strength": "Series 1", "stress": "Series 2"}, 8, ""),
        ("x_merged_*", {"strength": "Strength (MPa)", "stress": "Stress MPa"}, 8, ""),
        ("x_hidden x_strike", {"skip_hidden": True}, 8, ""),
        ("foot_spec_limit", {}, 8, r"line 12 \('Spec min'\).*--include"),
        ("foot_unlabelled_*", {}, 8, "line 11.*--include"),
        ("hash_commented_row", {}, 8, "comment in line 10"),
    ),
)
def test_two_samples(path, options, stresses, warning):
    check(read_pair(path, ReadOptions(**options)), [X, Y[:stresses]], warning)


def test_two_files_in_two_units():
    check(read_pair(LABS / "strength_mpa.csv", stress_source=LABS / "loads_ksi.csv"), [X, Y], "")


@pytest.mark.parametrize(
    ("path", "options", "values", "warning"),
    each(
        ("instron_*", {"value": "Tensile strength"}, X, ""),
        ("zwick_* auto_index_quoted_unit", {"value": "Rm"}, X, ""),
        ("mts_*", {"value": "Peak Stress"}, X, ""),
        ("subtotals_by_lot auto_picks_index", {"value": "Strength"}, X, ""),
        ("d_onecol_* units_in_cell_onecol_* p_commalist x_duration", {}, X, ""),
        ("hhmm", {}, np.add(HOURS, 0.5), ""),
        ("loadcase_max", {"value": "Stress"}, Y, ""),
        ("x_filtered", {"skip_hidden": True}, X, ""),
        ("two_tables_stacked", {"value": "Strength"}, X + Y, "another table seems to start in line 11"),
        ("unused_*", {"value": "Hours"}, HOURS, "not used.*--event"),
        (
            "wpp2_no_options",
            {"value": "State End Time"},
            HOURS,
            "'Number in State'[^']*--count.*'State F or S'",
        ),
        ("wpp2_no_count", STATES, HOURS, "'Number in State'.*--count"),
        ("count_n", {"value": "hours", "event": "failed"}, HOURS, "'n'.*--count"),
        ("inv_c", {"value": "Hours", "event": "C"}, HOURS, "'1' was read as a failure.*--failed"),
    ),
)
def test_one_sample(path, options, values, warning):
    check([read_sample(path, ReadOptions(**options))], [values], warning)


def test_a_summary_near_the_values_of_a_long_sample_is_left_out():
    account = read_sample(LABS / "foot_n30_near.csv", ReadOptions(value="UTS")).account
    assert (account.lines.tolist(), account.warnings) == (list(range(2, 32)), ())


def test_events_counts_and_inspections():
    counted = read_sample(LABS / "wpp_full.txt", ReadOptions(**STATES, count="Number in State"))
    assert counted.sample == Sample(HOURS, FAILED, COUNTS)
    assert "'F' was read as a failure, and 'S' as censored" in counted.account.notes[0]
    ends = [100, 200, 300, 350, np.inf, np.inf], [2, 3, 5, 1, 4, 9]
    sheet = read_sample(LABS / "wpp_interval_event.csv", ReadOptions(**INSPECTED, event="State F or S"))
    assert sheet.sample == Sample.intervals([0, 100, 200, 350, 300, 400], *ends)
    starred = read_sample(
        LABS / "minitab_interval_star.csv", ReadOptions(lower="Start", upper="End", count="Frequency")
    )
    assert starred.sample == Sample.intervals([-np.inf, 100, 200, 350, 300, 400], *ends)
    assert (
        "'State F or S'"
        in read_sample(LABS / "wpp_interval.csv", ReadOptions(**INSPECTED)).account.warnings[0]
    )


@pytest.mark.parametrize(
    ("path", "options", "message"),
    each(
        ("inv_ok inv_still_running inv_d* inv_unbroken", {"value": "Hours", "event": "column2"}, "--failed"),
        ("auto_*", {}, "--value"),
        ("p_tabs_aligned_some", {"value": "Stress"}, "line 3.*slid"),
        ("runout_paren_onecol", {}, r"\(runout\)' in line 8.*>500"),
        ("x_merged_*", {"value": "Strength"}, r"merged.*'Strength \(kN\)' or 'Strength \(MPa\)'"),
    ),
)
def test_what_cannot_be_told_is_asked(path, options, message):
    with pytest.raises(DataError, match=message):
        read_sample(path, ReadOptions(**options))


@pytest.mark.parametrize(("path", "rows"), each(("x_hidden x_strike", 9), ("x_filtered", 12)))
def test_hidden_rows_are_read_with_a_warning(path, rows):
    account = read_sample(path, ReadOptions(value="Strength")).account
    assert account.read == rows
    assert re.search("rows? 10.*--skip-hidden", account.warnings[0])
