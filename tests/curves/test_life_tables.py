from itertools import pairwise

import numpy as np
import pytest

from cea_engine import InputError
from cea_engine.curves.life_tables import LifeTable, read_life_table
from cea_engine.data.readers.binary_files import read_binary
from tests.data.test_reading import read, workbook

IN_BANDS = 0.2  # years: a hazard that is constant over five years brings deaths forward a little
AGES, BANDS = np.arange(101), np.array([0, 1, *range(5, 90, 5)])
FEMALE, MALE = (level * np.exp(0.1 * (AGES - 70)) for level in (0.013, 0.02))


def expectancy(mortality, male=0.0):
    years = np.linspace(0, 60, 601)
    return np.trapezoid(mortality.survival(60, years, male), years)


TRUTH = [
    np.trapezoid(np.exp(-np.cumsum([0, *np.append(rates, [rates[-1]] * 20)[60:120].repeat(10) / 10])), dx=0.1)
    for rates in (FEMALE, MALE)
]


def lines(rows, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in rows)


def over_bands(rates):
    return [*(-np.expm1(-np.add.reduceat(rates, BANDS)))[:-1], 1]


def in_workbook(rows):
    return read_binary(workbook({"Table": rows}), "file", LifeTable(), "life_table")


def like_ons():
    rows = [[int(age), m, -np.expm1(-m), None, f, -np.expm1(-f)] for age, m, f in zip(AGES, MALE, FEMALE, strict=True)]
    return in_workbook(
        [["National life tables"], ["Age", "Males", None, None, "Females"], ["x", "mx", "qx", None, "mx", "qx"], *rows]
    )


def like_a_mortality_database():
    rows = [
        [year, f"{age}{'+' * int(age == 100)}", scale * f, scale * m, scale * (f + m) / 2]
        for year, scale in ((2022, 2), (2023, 1))
        for age, m, f in zip(AGES, MALE, FEMALE, strict=True)
    ]
    return read(
        "Country, Death rates (period 1x1), last modified 2024\n\n"
        + lines([["Year", "Age", "Female", "Male", "Total"], *rows], "   ")
    )


def like_who():
    names = ["<1 year", *(f"{low}-{high - 1} years" for low, high in pairwise(BANDS[1:])), "85+ years"]
    rows = [
        ["nqx - probability of dying between ages x and x+n", *row]
        for row in zip(names, over_bands(MALE), over_bands(FEMALE), strict=True)
    ]
    rows += [["lx - number left alive at age x", name, 1000, 1000] for name in names]
    return read(lines([["", "", 2019, 2019], ["Indicator", "Age Group", "Male", "Female"], *rows]))


def a_row_a_sex():
    return read(
        lines(
            [
                ["age", "male", "qx"],
                *([age, male, -np.expm1(-rates[age])] for male, rates in enumerate((FEMALE, MALE)) for age in AGES),
            ]
        )
    )


@pytest.mark.parametrize(
    ("table", "keys", "within"),
    [
        (like_ons, {}, 0.001),
        (like_a_mortality_database, {"year": 2023}, 0.001),
        (like_who, {}, IN_BANDS),
        (a_row_a_sex, {}, 0.001),
    ],
)
def test_tables_open_as_they_are_published(table, keys, within):
    both = read_life_table(table(), LifeTable(**keys), True, [])
    assert [expectancy(both, male) for male in (0, 1, 0.5)] == pytest.approx([*TRUTH, np.mean(TRUTH)], abs=within)
    assert expectancy(read_life_table(table(), LifeTable(use_sex="male", **keys), False, [])) == pytest.approx(
        TRUTH[1], abs=within
    )


def test_a_second_row_of_headings_and_ages_in_words_are_understood():
    rows = [[f"{age}–{age + 1}" if age < 100 else "100 and older", -np.expm1(-MALE[age])] for age in AGES]
    table = in_workbook([["Age (years)", "Probability of dying between ages x and x + 1"], [None, "qx"], *rows])
    assert expectancy(read_life_table(table, LifeTable(probability="qx"), False, [])) == pytest.approx(
        TRUTH[1], abs=0.001
    )


def test_the_sex_and_the_year_are_asked_for():
    for table, setting in ((like_ons, "life_table.use_sex"), (like_a_mortality_database, "life_table.year")):
        with pytest.raises(InputError) as question:
            read_life_table(table(), LifeTable(), False, [])
        assert (question.value.setting, len(question.value.choices)) == (setting, 2)


def test_five_year_probabilities_are_never_taken_for_yearly_ones_in_silence():
    def mortality(name, values, warnings, **keys):
        return read_life_table(
            read(lines([["age", name], *zip(BANDS, values, strict=True)])), LifeTable(**keys), False, warnings
        )

    assert expectancy(mortality("nqx", over_bands(MALE), warnings := [])) == pytest.approx(TRUTH[1], abs=IN_BANDS)
    assert "no death rate from age 85" in warnings[0]
    with pytest.raises(InputError, match=r"could be for the whole of that time. Set per in \[life_table\]"):
        mortality("qx", over_bands(MALE), [])
    yearly = mortality("qx", -np.expm1(-MALE[BANDS + 2]), warnings := [])
    assert (yearly(np.array(62.0)), yearly.ends, warnings) == (pytest.approx(MALE[62]), 90, [])
