import math
from math import inf

import pytest

from reprnum_gui.files.errors import FileError
from tests.importing.samples import table


def read(labels):
    return table("group\tn\n" + "".join(f"{label}\t{900 + i}\n" for i, label in enumerate(labels.split("|"))))


@pytest.mark.parametrize(
    "labels",
    [
        "0-4|5-9|10+",
        "0-5|5-10|10+",
        "[0,5)|[5,10)|[10,Inf)",
        "[0,4]|[5,9]|10+",
        "(0,5]|(5,10]|(10,Inf]",
        "0 to 4|5 to 9|10 and over",
        "00-04|05-09|10 plus",
        "<5|5–9|≥10",
        "≤4|5-9|>9",
        "Under 5 years|5 to 9 years|10 years and older",
        "Aged 4 and under|Aged 5 - 9|Aged 10+",
        "Y_LT5|Y5-9|Y_GE10",
        "Y_LT5|Y5T9|Y_OPEN",
        "age_0_4|age_5_9|age_10_plus",
        "0|5|10+",
        "0-4|5-9|10-",
        "unter 5 Jahre|5 bis unter 10 Jahre|10 Jahre und älter",
        "Moins de 5 ans|5 à 9 ans|10 ans ou plus",
        "fino a 4 anni|5-9 anni|10 anni e più",
        "De 0 a 4 años|De 5 a 9 años|10 y más años",
        "Jonger dan 5 jaar|5 tot 10 jaar|10 jaar of ouder",
        "0-4 anos|5-9 anos|10 ou mais anos",
        "0-4 år|5-9 år|10+ år",
        "0-4|5-Sep|10+",
        "0-4|09-May|10+",
        "0-4|05. Sep|10+",
        "0-4|09/05/2024|10+",
        "0-4|45540|10+",
    ],
)
def test_the_same_bands_in_other_words(labels):
    bands = read(labels)
    assert (bands.edges, bands.values) == ((0, 5, 10, inf), (900, 901, 902))


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        ("0-1|1-2|2-3", (0, 1, 2, 3)),
        ("0-1|2-3|4-5", (0, 2, 4, 6)),
        ("0-1|1-4|5-9|10-14", (0, 1, 5, 10, 15)),
        ("<1|1-4|5-9", (0, 1, 5, 10)),
        ("0|1-Apr|5-Sep|Oct-14|15-19", (0, 1, 5, 10, 15, 20)),
        ("AGELT1|AGE1-4|AGE5PLUS", (0, 1, 5, inf)),
        ("0-5 months|6-11 months|1-4 years", (0, 0.5, 1, 5)),
        ("0-4|5-9|over 10", (0, 5, 10, inf)),
    ],
)
def test_neighbours_decide(labels, edges):
    assert read(labels).edges == edges


def test_single_numbers_stay_points():
    assert (read("1.5|2.5|3.5").ages, read("age0|age5|age10").ages) == ((1.5, 2.5, 3.5), (0, 5, 10))


def test_summary_bands_are_named_and_left_out():
    bands = read("0-9|0-4|5-9|10-14|15+|10+")
    assert (bands.edges, bands.values) == ((0, 5, 10, 15, inf), (901, 902, 903, 904))
    assert '"0-9" and "10+"' in bands.notes[0]


@pytest.mark.parametrize(("labels", "gap"), [("0-4|5-9|15-19", 2), ("0|1|3|4|5+", 2)])
def test_a_gap_is_a_blank_band(labels, gap):
    bands = read(labels)
    assert math.isnan(bands.values[gap])
    assert "gap" in bands.notes[0]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("0-4|3-9|10-14", '"0-4" in row 2 and "3-9" in row 3 overlap'),
        ("0-4|5-9|5-9|10+", "rows 3 and 4"),
        ("0-4|5-9|10-14|15 onwardz", 'row 5, "15 onwardz" is not an age'),
        ("infants|1-4|5+", 'row 2, "infants" is not an age'),
        ("0-4|5-9|older", 'row 4, "older" is not an age'),
        ("0-4|school|10-14|15+", 'row 3, "school" is not an age'),
        ("0-4|5-9|3-Jul|15+", "is a date"),
    ],
)
def test_faults_are_named(labels, cause):
    with pytest.raises(FileError, match=cause):
        read(labels)
