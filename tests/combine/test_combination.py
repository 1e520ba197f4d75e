"""Combining replicate tables, against the Bureau's figures and against simulated microdata."""

import csv
import gzip
import json
import math
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deftly import CautionWarning, InputError, combine
from deftly.inference import zeros

RANDOM = np.random.default_rng(16)
COUNTY = RANDOM.choice(["35001", "35013", "35028", "48001"], 900, p=[0.5, 0.25, 0.05, 0.2])
SEX, OLD = RANDOM.integers(0, 2, 900), (RANDOM.random(900) < 0.3) & (COUNTY != "35028")
WEIGHTS = np.round(RANDOM.uniform(5, 60, (900, 1)) * np.c_[np.ones(900), RANDOM.choice([0.3, 1, 1.7], (900, 80))])
NAMES = {
    "01000US": "United States",
    "04000US35": "New Mexico",
    "04000US48": "Texas",
    "05000US35001": "Bernalillo County, New Mexico",
    "05000US35013": "Doña Ana County, New Mexico",
    "05000US35028": "Los Alamos County, New Mexico",
    "05000US48001": "Anderson County, Texas",
}
LINES = [
    ("Total:", SEX >= 0),
    ("Male:", SEX == 0),
    ("Under 65", (SEX == 0) & ~OLD),
    ("65 and over", (SEX == 0) & OLD),
    ("Female:", SEX == 1),
    ("Under 65", (SEX == 1) & ~OLD),
    ("65 and over", (SEX == 1) & OLD),
]


def from_records(places, lines):
    inside = np.any([np.char.startswith(COUNTY, place.partition("US")[2]) for place in places], axis=0)
    return WEIGHTS[inside & np.any([LINES[line - 1][1] for line in lines], axis=0)].sum(axis=0)


def se_of(values):
    return math.sqrt(4 / 80 * ((values[1:] - values[0]) ** 2).sum())


def write(path, places=NAMES, table="B1", title="SEX BY AGE", withheld=(), case=str.lower, factor=1):
    head = ["TBLID", "GEOID", "NAME", "ORDER", "TITLE", case("estimate"), case("moe"), "CME", "SE"]
    rows = [head + [f"Var_Rep{r}" for r in range(1, 81)]]
    rows += [[table, "", "", "", text] + [""] * 84 for text in (title, "Universe: Simulated people")]
    for geoid in places:
        for line, (label, _) in enumerate(LINES, 1):
            values = factor * from_records([geoid], [line])
            moe = round(1.645 * se_of(values)) or 19
            figures = [values[0], moe, f"+/-{moe}", round(se_of(values)), *values[1:]]
            figures = [""] * 84 if (geoid, line) in withheld else figures
            rows.append([table, geoid, NAMES[geoid], line, label, *figures])
    with path.open("w", encoding="latin-1", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return write(tmp_path_factory.mktemp("combine") / "B1.csv")


@pytest.fixture
def incomes(shared):
    return shared / "data" / "published" / "replicate_table_B19001_2017.csv"


def test_all_17_margins_of_the_bureaus_table_are_reproduced(incomes):
    published = pd.read_csv(incomes).dropna(subset="GEOID")
    assert [round(combine(incomes, lines=line).moe) for line in range(1, 18)] == list(published.moe)


def test_its_16_parts_give_the_margin_of_its_total(incomes, deftly):
    found = json.loads(deftly("combine", incomes, "--lines", "2-17", "--json").stdout)
    assert (found["estimate"], round(found["se"]), round(found["moe"])) == (118_825_921, 139_225, 229_026)
    assert [found["lower"], found["upper"]] == [found["estimate"] - found["moe"], found["estimate"] + found["moe"]]


def test_the_model_gives_the_55_published_margins_of_zeros(shared):
    folder = shared / "data" / "published"
    cells = pd.read_csv(folder / "zero_cells_2015.csv")
    weight = (cells.GEOID // 10**9).map(pd.read_csv(folder / "average_weights_2015.csv").set_index("fips").avg_weight)
    assert len(cells) == 55
    assert list(np.round(1.645 * zeros.acs_count_se(weight, cells.population))) == list(cells.count_moe)
    given = cells.percent_moe.notna()
    assert list(np.round(164.5 * zeros.acs_share_se(weight, cells.base), 1)[given]) == list(cells.percent_moe[given])


@settings(max_examples=15)
@given(
    st.sets(st.sampled_from(["05000US35001", "05000US35013", "04000US48"]), min_size=1),
    st.sets(st.sampled_from([3, 4, 5]), min_size=1),
)
def test_sums_and_shares_equal_those_of_the_records(file, places, lines):
    part, whole = from_records(places, lines), from_records(places, [1])
    total = combine(file, places=places, lines=lines)
    assert (total.estimate, total.se, total.moe) == pytest.approx((part[0], se_of(part), 1.645 * se_of(part)))
    if len(lines) < 3:
        share = combine(file, places=places, lines=lines, over=1)
        assert (share.kind, share.estimate) == ("share", pytest.approx(part[0] / whole[0]))
        assert share.se == pytest.approx(se_of(part / whole))


def test_a_difference_takes_the_covariance_of_a_county_with_its_state(file):
    found = combine(file, places="35001", minus_places="35", lines="4,7", over=1)
    county, state = (from_records([place], [4, 7]) / from_records([place], [1]) for place in ("US35001", "US35"))
    assert (found.estimate, found.se) == pytest.approx(((county - state)[0], se_of(county - state)))
    assert found.se < 0.7 * math.hypot(se_of(county), se_of(state))
    assert found.p_value == pytest.approx(math.erfc(abs(found.estimate) / found.se / math.sqrt(2)))
    assert found.significant == (found.p_value < 0.1)
    assert combine(file, lines=3, minus_lines=4).significant


def test_rates_with_bases_of_their_own_are_compared(file):
    men, women = (from_records(["US"], [old]) / from_records(["US"], [base]) for old, base in ((4, 2), (7, 5)))
    found = combine(file, lines=4, over=2, minus_lines=7, minus_over=5)
    assert (found.estimate, found.se) == pytest.approx(((men - women)[0], se_of(men - women)))


def test_by_default_everyone_is_counted_once(file):
    assert combine(file).estimate == WEIGHTS[:, 0].sum()


@pytest.mark.parametrize(
    "places", ["35013,48", "0500000US35013, texas", "Doña Ana County, New Mexico,04000US48", ["013", "Texas"]]
)
def test_a_place_goes_by_its_geoid_code_or_name(file, places):
    assert combine(file, places=places).estimate == from_records(["US35013", "US48"], [1])[0]


def test_a_table_may_be_divided_among_packed_files_in_either_case(file, tmp_path):
    one = write(tmp_path / "one.csv", ["05000US35013", "04000US48"], case=str.upper)
    other = write(tmp_path / "other.csv", ["05000US35001", "04000US48"])
    (tmp_path / "one.csv.gz").write_bytes(gzip.compress(one.read_bytes()))
    with zipfile.ZipFile(tmp_path / "other.csv.zip", "w") as archive:
        archive.write(other, "050/B1.csv")
    asked = {"places": "35013,35001,48", "lines": 4}
    assert combine([tmp_path / "one.csv.gz", tmp_path / "other.csv.zip"], **asked) == combine(file, **asked)


def test_a_ratio_may_take_its_terms_from_two_tables(file, tmp_path):
    amounts = write(tmp_path / "B2.csv", table="B2", title="AGGREGATE INCOME", factor=1000)
    found = combine([file, amounts], lines="B2:4,7", over="B1:1")
    expected = 1000 * from_records(["US"], [4, 7]) / from_records(["US"], [1])
    assert (found.kind, found.estimate, found.se) == ("ratio", expected[0], pytest.approx(se_of(expected)))
    with pytest.raises(InputError, match="Say whose lines"):
        combine([file, amounts], lines=4)
    with pytest.warns(CautionWarning, match="counted in both"):
        combine([file, amounts], lines="B1:4,B2:4")


def test_a_zero_takes_the_published_or_the_modelled_margin_and_never_0(file):
    zero = {"places": "35028", "lines": "4,7"}
    published = combine(file, **zero)
    assert (published.status, published.lower, published.moe) == ("modelled", 0, pytest.approx(19))
    assert combine(file, **zero, average_weight=12, population=18_000).se == math.sqrt(12 * 10)
    with pytest.warns(CautionWarning, match="--average-weight"):
        assert math.isnan(combine(file, **zero, over=1).moe)
    base = from_records(["US35028"], [1])[0]
    p = 2.3 * 12 / base
    for lines, estimate in (("4,7", 0), ("3,6", 1)):
        found = combine(file, places="35028", lines=lines, over=1, average_weight=12)
        assert (found.estimate, found.se) == (estimate, pytest.approx(math.sqrt(p * (1 - p) * 12 / base)))
        assert 0 <= found.lower < found.upper <= 1


@pytest.mark.parametrize(("printed", "moe", "status"), [("19", 19, "modelled"), ("", 0, "ok")])
def test_a_cell_that_never_varies_has_no_margin_unless_one_is_published(file, tmp_path, printed, moe, status):
    heading = file.read_text("latin-1").partition("\n")[0]
    (tmp_path / "flat.csv").write_text(f"{heading}\nB1,01000US,Nation,1,Total,68,{printed},,{',68' * 80}\n")
    found = combine(tmp_path / "flat.csv")
    assert (found.moe, found.status, bool(found.cautions)) == (pytest.approx(moe), status, not moe)


def test_all_the_parts_of_a_base_are_exactly_the_whole_of_it(file):
    found = combine(file, lines="3,4,5", over=1)
    assert (found.estimate, found.moe, found.status) == (1, 0, "ok")
    assert combine(file, lines=2, over="3,4,6").kind == "share"


def test_a_difference_from_a_zero_keeps_the_zeros_error(file):
    found = combine(file, places="35013", minus_places="35028", lines=4)
    assert found.se == pytest.approx(math.hypot(se_of(from_records(["US35013"], [4])), 19 / 1.645))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"lines": "2-4"}, 'Line 3 of B1, "Under 65", is a part of line 2'),
        ({"lines": "7,1"}, "is a part of line 1"),
        ({"lines": "3,3"}, "named twice"),
        ({"lines": 3, "over": "1,5"}, "is a part of line 1"),
        ({"places": "35,35013"}, r"Doña Ana County, New Mexico \(05000US35013\) lies within New Mexico"),
        ({"places": "01000US,48"}, "lies within United States"),
        ({"places": "35,New Mexico"}, "named twice"),
        ({"places": "001"}, "may be Bernalillo County.* or Anderson County"),
        ({"places": "Texsa"}, "Did you mean Texas"),
        ({"places": ""}, "empty"),
        ({"lines": "5-999999999"}, "no line 8. Its lines are 1-7"),
        ({"lines": "4-3"}, "Write 3-4"),
        ({"lines": "Male"}, "is not a line"),
        ({"places": "35028", "lines": 3, "over": 4}, "denominator.* is 0"),
        ({"lines": 3, "minus_lines": 3}, "Both figures"),
        ({"minus_over": 2}, "Give the first's with --over"),
        ({"level": 90}, "between 0 and 1"),
    ],
)
def test_what_would_give_a_wrong_figure_is_refused(file, asked, message):
    with pytest.raises(InputError, match=message):
        combine(file, **asked)


def test_subtotals_are_found_without_their_colons(file, tmp_path):
    (tmp_path / "plain.csv").write_bytes(file.read_bytes().replace(b"ale:", b"ale"))
    with pytest.raises(InputError, match="is a part of line 5"):
        combine(tmp_path / "plain.csv", lines="5,7")
    assert combine(tmp_path / "plain.csv", lines="2,7").estimate == from_records(["US"], [2, 7])[0]


def test_places_that_may_overlap_get_a_caution(file, tmp_path):
    (tmp_path / "city.csv").write_bytes(file.read_bytes().replace(b"05000US35013", b"16000US3539380"))
    with pytest.warns(CautionWarning, match="different kinds"):
        combine(tmp_path / "city.csv", places="35001,3539380")
    assert not combine(tmp_path / "city.csv", places="48001,3539380").cautions


def test_a_withheld_cell_is_refused_and_the_others_still_combine(file, tmp_path):
    held = write(tmp_path / "held.csv", withheld=[("05000US35013", 3), ("05000US35013", 4)])
    with pytest.raises(InputError, match=r"Line 4 .* is withheld .* in Doña Ana"):
        combine(held, places="35001,35013", lines=4)
    assert combine(held, places="35013", lines="2,7") == combine(file, places="35013", lines="2,7")


def test_medians_are_compared_and_never_added(tmp_path):
    medians = write(tmp_path / "M.csv", title="MEDIAN AGE")
    with pytest.raises(InputError, match="is a median, and these cannot be added"):
        combine(medians, places="35,48")
    assert combine(medians, places="35", minus_places="48").kind == "difference"


def test_two_releases_of_a_table_are_not_mixed(file, tmp_path):
    with pytest.raises(InputError, match="different figures for line 1 of B1 in United States"):
        combine([file, write(tmp_path / "later.csv", factor=2)])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "has no column TBLID"),
        (lambda data: data.replace(b"Var_Rep1,", b"Rep1,"), "has no column VAR_REP1"),
        (lambda data: data.replace(b"Var_Rep7,", b"Other,"), "79 columns of replicates"),
        (lambda data: data[:-200], "line 52: Var_Rep.* is missing"),
        (lambda data: data.replace(b"States,2,", b"States,two,"), "line 5: ORDER is not a whole number"),
        (lambda data: gzip.compress(data)[:-50], "cannot be unpacked"),
    ],
)
def test_a_damaged_file_is_named_with_its_fault(file, tmp_path, damage, message):
    (tmp_path / "bad.csv").write_bytes(damage(file.read_bytes()))
    with pytest.raises(InputError, match=f"bad.csv.*{message}"):
        combine(tmp_path / "bad.csv")


def test_the_command_gives_null_for_a_margin_that_it_cannot_know(file, deftly):
    done = deftly("combine", file, "--places", "35028", "--lines", "4", "--lines", "7", "--over", "1", "--json")
    found = json.loads(done.stdout)
    assert (found["estimate"], found["moe"], found["status"]) == (0, None, "no_margin")
    assert done.stderr.count("--average-weight") == 1
