"""The configuration: strict, exact about codes, and clear about faults."""

import re

import pytest
import yaml

from deftly import InputError
from deftly.bundle import ROOT
from deftly.config.load import load_config
from deftly.config.reference import reference_page

START = "samples:\n  persons:\n    files: [a.csv]\n    weight: W\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "a.csv").write_text("W\n1\n")

    def load(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yaml")

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("    wieght: X\n", r"line 5: samples.persons.wieght: unknown key. Did you mean weight\?"),
        ("    weight: X\n", "line 5: the key weight is repeated"),
        ("    design: {method: sdrr}\n", "line 5: samples.persons.design.method: the value is 'sdrr'"),
        ("    design: {strata: S}\n", "ratio_random_groups does not use `strata`"),
        ("    design: {replicate_prefix: R, replicates: 4}\n", "name the `method`"),
        ("    design: {method: sdr, replicate_prefix: R}\n", "number of `replicates`"),
        ("    characteristics: {a: {variable: A, breaks: [5, 1]}}\n", "must rise"),
        ("    characteristics: {a: {items: {b: A = 1}}}\n", "equality is written =="),
        ("    characteristics: {all: {variable: A}}\n", "Choose another name"),
        ("    estimates: {a: {mean: A, total: A}}\n", "exactly one of"),
        ("    estimates: {a: {mean: A, p: 0.2}}\n", "belongs to a quantile"),
        ("    estimates: {a: {difference: [b, c]}}\n", "b, which is no estimate"),
        ("generalize: {reference_rate: 6}\n", "less than 1"),
        ("\tstate: S\n", "line 5: this is not valid YAML"),
    ],
)
def test_a_fault_is_named_with_its_place(load, text, message):
    with pytest.raises(InputError, match=message):
        load(START + text)


def test_all_faults_are_listed_at_once(load):
    with pytest.raises(InputError) as caught:
        load(START + "    stat: S\ntitel: x\nseed: many\n")
    assert len(str(caught.value).splitlines()) == 3


def test_yaml_never_changes_a_code(load):
    config = load(START + "    missing: {X: [010, NO, 1e3, 1:30]}\nreport: {state_names: {NO: Norway, 010: x}}\n")
    assert config.samples["persons"].missing["X"] == ["010", "NO", "1e3", "1:30"]
    assert list(config.report.state_names) == ["NO", "010"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_may_be_saved_in_any_usual_way(load, encoding):
    assert load(f"title: Población\n{START}".replace("\n", "\r\n"), encoding).title == "Población"


def test_merge_keys_and_blank_sections_work(load):
    config = load("samples:\n  a: &a {files: a.csv, weight: W, state: }\n  b: {<<: *a, weight: V, design: }\nreport:\n")
    assert [sample.weight for sample in config.samples.values()] == ["W", "V"]


@pytest.mark.parametrize("link", ["[*a{0}, *a{0}, *a{0}, *a{0}]", "{{<<: [*a{0}, *a{0}, *a{0}, *a{0}]}}"])
def test_alias_expansion_is_limited(load, link):
    text = "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {link.format(n)}\n" for n in range(30))
    with pytest.raises(InputError, match="aliases expanded"):
        load(text)


def test_a_file_is_never_counted_twice(load, tmp_path):
    (tmp_path / "link.csv").symlink_to("a.csv")
    assert len(load(START.replace("[a.csv]", "[a.csv, ./a.csv, '*.csv']")).samples["persons"].files) == 1
    (tmp_path / "copy.csv").write_text("W\n1\n")
    with pytest.raises(InputError, match="copies of one file"):
        load(START.replace("[a.csv]", "['*.csv']"))


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_the_shipped_configurations_are_valid(path, tmp_path):
    text = path.read_text()
    for number, name in enumerate(re.findall(r"[\w/*]+\.(?:csv|zip|txt\.gz|dat\.gz|dta|parquet|md)", text)):
        (file := tmp_path / name.replace("*", "x")).parent.mkdir(exist_ok=True)
        file.write_text(str(number))
    (tmp_path / "c.yaml").write_text(text)
    assert list(load_config(tmp_path / "c.yaml").samples) == list(yaml.safe_load(text)["samples"])


def test_the_reference_page_is_current():
    assert (ROOT / "docs" / "reference.md").read_text(encoding="utf-8") == reference_page(), "run `make docs`"
