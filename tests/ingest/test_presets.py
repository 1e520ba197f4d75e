"""Each public survey gets its publisher's design, and any other file gets only what its values bear out."""

import ast

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import yaml

from deftly.bundle import RESOURCES
from deftly.config.load import validate
from deftly.config.root import Config
from deftly.config.tables import Table
from deftly.schema import expression
from tests.ingest.commands import Drafted, cluster_error, replicate_error, saved, scanned, with_replicates

COUNT = 120
RANDOM = np.random.default_rng(3)
BASE = pd.DataFrame({"Y": RANDOM.gamma(2, 9, COUNT).round(2), "w": RANDOM.integers(900, 5000, COUNT)})
BASE = BASE.assign(h=np.arange(COUNT) // 30 + 1, c=RANDOM.integers(1, 4, COUNT), id=np.arange(COUNT) + 1)


@pytest.mark.parametrize(
    ("names", "label", "scale"),
    [
        ("WTINT2YR SDMVSTRA SDMVPSU SEQN", "persons", 1),
        ("wtmecprp sdmvstra sdmvpsu seqn", "persons", 1),
        ("WTFA_A PSTRAT PPSU HHX", "adults", 1),
        ("WTFA_C PSTRAT PPSU HHX", "children", 1),
        ("WTFA_SA PSTRAT PPSU HHX", "adults", 1),
        ("WTFA_SC STRAT_P PSU_P HHX", "children", 1),
        ("WTFA STRAT_P PSU_P HHX", "persons", 1),
        ("PATWT CSTRATM CPSUM PATCODE", "visits", 1),
        ("_LLCPWT _STSTR _PSU SEQNO", "adults", 1),
        ("X_LLCPWT X_STSTR X_PSU SEQNO", "adults", 1),
        ("v005 v022 v021 caseid", "women", 1e-6),
        ("MV005 MV022 MV021 MCASEID", "men", 1e-6),
        ("HV005 HV022 HV021 HHID", "households", 1e-6),
    ],
)
def test_a_survey_with_strata_and_clusters_gets_them(tmp_path, names, label, scale):
    frame = BASE.rename(columns=dict(zip(["w", "h", "c", "id"], names.split(), strict=True))).assign(SRVY_YR=2015)
    drafted, values = Drafted(saved(frame, tmp_path / "a.csv")), BASE.w * BASE.Y * scale
    assert drafted.sample["label"] == label
    assert drafted.figure(total="Y") == pytest.approx((values.sum(), cluster_error(BASE, values, "h", "c")))


@pytest.mark.parametrize(
    ("weight", "prefix", "count", "factors", "coefficient"),
    [
        ("NWEIGHT", "NWEIGHT", 60, [0, *[60 / 59] * 59], 59 / 60),
        ("NWEIGHT", "BRRWT", 96, [0.5, 1.5], 1 / (96 * 0.25)),
        ("W_FSTUWT", "W_FSTURWT", 80, [0.5, 1.5], 1 / 20),
        ("W_FSTUWT", "W_FSTR", 80, [0.5, 1.5], 1 / 20),
    ],
)
def test_a_survey_with_replicates_gets_their_coefficient(tmp_path, weight, prefix, count, factors, coefficient):
    frame = with_replicates(BASE.rename(columns={"w": weight, "id": "DOEID"}), weight, prefix, count, factors)
    drafted = Drafted(saved(frame, tmp_path / "a.csv"))
    assert drafted.figure(total="Y")[1] == pytest.approx(
        replicate_error(frame, frame.Y, weight, prefix, count, coefficient)
    )
    assert not drafted.notes


def test_pisa_combines_its_plausible_values(tmp_path):
    scores = {f"PV{n}MATH": 400 + BASE.Y * n for n in range(1, 6)}
    frame = with_replicates(
        BASE.rename(columns={"w": "W_FSTUWT"}).assign(**scores), "W_FSTUWT", "W_FSTR", 80, [0.5, 1.5]
    )
    drafted = Drafted(saved(frame, tmp_path / "a.csv"))
    means = [np.average(values, weights=BASE.w) for values in scores.values()]
    (row,) = drafted.rows()
    assert float(row["estimate"]) == pytest.approx(np.mean(means))
    assert float(row["se"]) > np.sqrt(1.2 * np.var(means, ddof=1))


def test_the_bureaus_asec_is_joined_to_its_replicates_and_households(tmp_path):
    persons = pd.DataFrame({"PH_SEQ": BASE.id // 2, "PPPOS": 41 + BASE.id % 2, "MARSUPWT": BASE.w * 100, "A_AGE": 30})
    persons = persons.assign(Y=BASE.Y)
    weights = pd.DataFrame({"h_seq": persons.PH_SEQ, "PPPOS": persons.PPPOS, "pwwgt0": BASE.w})
    weights = with_replicates(weights, "pwwgt0", "pwwgt", 160, unit="h_seq")
    homes = pd.DataFrame({"H_SEQ": range(61), "GESTFIPS": np.resize([6, 8], 61), "HSUP_WGT": 1})
    files = [saved(own, tmp_path / f"{n}.csv") for n, own in enumerate([weights[::-1], homes, persons])]
    drafted = Drafted(*files)
    assert len(drafted.samples) == 1 and drafted.sample["state"] == "GESTFIPS" and drafted.rate == "1/3000"
    right = BASE.w @ BASE.Y, replicate_error(weights, BASE.Y, "pwwgt0", "pwwgt", 160, 4 / 160)
    assert drafted.figure(total="Y") == pytest.approx(right)
    saved(weights.apply(lambda own: own * 10_000 if own.name.startswith("pwwgt") else own), files[0])
    assert Drafted(*files).figure(total="Y") == pytest.approx(right)
    alone = Drafted(files[2])
    assert alone.figure(total="Y")[0] == pytest.approx(right[0]) and "may be too small" in alone.notes


def test_nhanes_measurements_are_joined_and_take_the_examinations_weight(tmp_path):
    names = {"w": "WTINT2YR", "h": "SDMVSTRA", "c": "SDMVPSU", "id": "SEQN"}
    demographics = saved(BASE.rename(columns=names).assign(WTMEC2YR=2 * BASE.w), tmp_path / "DEMO.csv")
    body = saved(pd.DataFrame({"SEQN": BASE.id, "BMXBMI": BASE.Y}), tmp_path / "BMX.csv")
    assert Drafted(demographics).sample["weight"] == "WTINT2YR"
    assert Drafted(demographics, body).figure(total="BMXBMI")[0] == pytest.approx(2 * BASE.w @ BASE.Y)


def test_two_countries_dhs_files_do_not_share_strata_or_clusters(tmp_path):
    frame = BASE.assign(V000=np.resize(["KE7", "UG7"], COUNT), V005=BASE.w * 300, V022=BASE.h, V021=BASE.c)
    drafted = Drafted(saved(frame, tmp_path / "a.csv"))
    frame["stratum"], values = frame.V000 + frame.V022.astype(str), frame.V005 * frame.Y / 2e6
    assert drafted.figure(total="Y") == pytest.approx((values.sum(), cluster_error(frame, values, "stratum", "c")))
    assert "counts by its sample's size" in drafted.checks


def test_the_1990_sample_uses_its_subsamples(tmp_path):
    layout = "record,name,start,end\nH,RECTYPE,1,1\nH,SERIALNO,2,4\nH,SUBSAMPL,5,6\nH,HOUSWGT,7,8\nH,PERSONS,9,9\n"
    (tmp_path / "l.csv").write_text(layout + "P,RECTYPE,1,1\nP,SERIALNO,2,4\nP,SEX,5,5\nP,PWGT1,6,7\n")
    (tmp_path / "a.txt").write_text("".join(f"H{n:03}{n % 100:02}191\nP{n:03}{n % 3 // 2}21\n" for n in range(300)))
    drafted = Drafted(tmp_path / "a.txt", tmp_path / "l.csv")
    assert {name: sample["weight"] for name, sample in drafted.samples.items()} == {
        "persons": "PWGT1",
        "housing": "HOUSWGT",
    }
    assert drafted.sample["design"]["group_column"] == "SUBSAMPL" and drafted.rate == 0.05
    assert drafted.sample["characteristics"]["sex"]["labels"] == {0: "Male", 1: "Female"}


def test_a_small_ipums_sample_with_no_codebook_has_its_own_rate_and_no_item_for_not_applicable(tmp_path):
    frame = pd.DataFrame({"SERIAL": BASE.id, "PERWT": 16_000, "EMPSTAT": BASE.id % 4, "FUELHEAT": 1})
    drafted = Drafted(saved(frame, tmp_path / "a.csv"))
    assert drafted.rate == "1/16000" and "no codebook" in drafted.checks
    assert drafted.sample["tables"] == {"employment": {"lines": ["employment"], "min_records": 1}}
    assert set(scanned(**drafted.sample)[0]["EMPSTAT"]) == {None, "1", "2", "3"}


@pytest.mark.parametrize("path", sorted((RESOURCES / "presets").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_preset_bounds_every_range_at_both_ends(path):
    for name, own in yaml.safe_load(path.read_text(encoding="utf-8")).get("characteristics", {}).items():
        assert "breaks" not in own or "range" in own or "universe" in own, name
        for text in [*own.get("items", {}).values(), *filter(None, [own.get("universe")])]:
            for node in ast.walk(expression.parse(text)):
                if isinstance(node, ast.Compare) and not isinstance(node.ops[0], ast.Eq | ast.In):
                    assert len(node.ops) == 2, text


@pytest.mark.parametrize("path", sorted((RESOURCES / "presets").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_presets_tables_cross_characteristics_that_it_has(path):
    preset = yaml.safe_load(path.read_text(encoding="utf-8"))
    for name, own in preset.get("tables", {}).items():
        assert set(Table(**own).lines) <= preset["characteristics"].keys(), name


def test_tables_are_drafted_as_far_as_the_file_allows_and_withhold_nothing(tmp_path):
    people = pd.DataFrame({"SERIALNO": BASE.id, "PWGTP": 100, "SEX": 1 + BASE.id % 2, "AGEP": BASE.id % 90})
    others = saved(people.rename(columns={"SERIALNO": "SERIAL", "PWGTP": "PERWT", "AGEP": "AGE"}), tmp_path / "b.csv")
    drafted = Drafted(saved(with_replicates(people, "PWGTP", "PWGTP", 80), tmp_path / "a.csv"), others)
    plain = {"title": "Sex by age", "lines": ["sex", "age"], "min_records": 1}
    tables = [sample.tables for sample in validate(Config, drafted.config).samples.values()]
    assert tables == [{"sex_by_age": Table(**plain, replicates=True)}, {"sex_by_age_2": Table(**plain)}]


@pytest.mark.parametrize("name", ["DEMO_G.xpt", "nhis2024_adults.csv.gz", "namcs2019.csv.gz"])
def test_real_health_surveys_get_the_errors_of_their_design(shared, tmp_path, name):
    (path := tmp_path / name).symlink_to(shared / "data" / "surveys" / name)
    frame = (pd.read_sas(path) if name.endswith("xpt") else pd.read_csv(path)).rename(columns=str.upper)
    weight, strata, cluster, age = {
        "D": ("WTINT2YR", "SDMVSTRA", "SDMVPSU", "RIDAGEYR"),
        "nh": ("WTFA_A", "PSTRAT", "PPSU", "AGEP_A"),
        "na": ("PATWT", "CSTRATM", "CPSUM", "AGE"),
    }[name[:1] if name[0] == "D" else name[:2]]
    drafted, values = Drafted(path), frame[weight] * (frame[age] >= 65)
    right = values.sum(), cluster_error(frame, values, strata, cluster)
    assert drafted.figure(total=f"{age} >= 65") == pytest.approx(right)
    assert not drafted.notes and not drafted.checks


UNKNOWN = BASE.rename(columns={"w": "FINALWT"}).assign(SEX=BASE.id % 2)[["FINALWT", "Y", "SEX"]]


@pytest.mark.parametrize(
    ("factors", "method"),
    [([0, 2], "brr,"), ([0.3, 1.7], "brr, fay: 0.3,"), ([0.3, 1, 1, 1.7], "sdr"), ([0, *[20 / 19] * 19], "jackknife")],
)
def test_an_unknown_files_replicates_are_known_by_their_values(tmp_path, factors, method):
    dates = {f"B3_{n:02}": RANDOM.integers(1000, 1400, COUNT) for n in range(1, 21)}
    frame = with_replicates(UNKNOWN, "FINALWT", "Z", 20, factors).assign(WEIGHT=BASE.Y + 50, **dates)
    drafted = Drafted(saved(frame, tmp_path / "a.csv"))
    assert f"{{method: {method}" in drafted.comments and "replicate_prefix: Z, replicates: 20" in drafted.comments
    assert "B3" not in drafted.comments and drafted.sample["weight"] == "FINALWT"
    assert list(drafted.sample["characteristics"]) == ["y", "sex", "weight"]


def test_an_id_is_never_a_characteristic(tmp_path):
    number = np.arange(COUNT)
    ids = {"CASEID": number % 9, "Q1": number // 3 + 5001, "Q2": RANDOM.permutation(COUNT), "SCHOOL": number % 12}
    ids |= {
        "Q3": RANDOM.integers(10**7, 10**8, 40)[number % 40],
        "Q4": [f"x{n % 50}" for n in number],
        "PERNUM": number % 3,
    }
    frame = UNKNOWN.assign(**ids, MEDICAID=number % 2, AGE=RANDOM.integers(0, 90, COUNT))
    assert list(Drafted(saved(frame, tmp_path / "a.csv")).sample["characteristics"]) == ["y", "sex", "medicaid", "age"]


def test_a_name_alone_makes_no_weight_or_cluster(tmp_path):
    frame = UNKNOWN.assign(
        OVERWEIGHT=BASE.id % 2, WEIGHT_CHANGE=BASE.Y - 20, CLUSTERING=BASE.Y, PSU=BASE.c, STRATUM=BASE.h
    )
    drafted = Drafted(saved(frame.assign(YEAR=2020 + BASE.id % 2), tmp_path / "a.csv"))
    assert drafted.sample["weight"] == "FINALWT" and "strata: STRATUM, cluster: PSU" in drafted.comments
    assert "`period: YEAR`" in drafted.checks


def test_labels_suggest_the_design_where_names_say_nothing(tmp_path):
    frame = pd.DataFrame({"V1": BASE.w / BASE.w.mean(), "V2": BASE.c, "V3": BASE.h, "V4": BASE.Y, "POP": 900 * BASE.h})
    labels = ["Full sample post-election weight", "Variance unit", "Variance stratum", "Body weight", ""]
    pyreadstat.write_dta(frame, tmp_path / "a.dta", column_labels=labels)
    drafted = Drafted(tmp_path / "a.dta")
    assert "strata: V3, cluster: V2, population_size: POP" in drafted.comments
    assert (drafted.sample["weight"], list(drafted.sample["characteristics"]), drafted.rate) == ("V1", ["v4"], 0.5)


def test_an_unused_extra_column_makes_no_second_sample(tmp_path):
    files = saved(UNKNOWN[:60], tmp_path / "a.csv"), saved(UNKNOWN[60:].assign(NOTE=BASE.c), tmp_path / "b.csv")
    (sample,) = Drafted(*files).samples.values()
    assert len(sample["files"]) == 2 and "note" not in sample["characteristics"]
