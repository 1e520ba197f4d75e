"""Every key of the reference goes through a check, a whole run and an audit."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import playwright
import yaml
from pypdf import PdfReader

from deftly.audit.rerun import audit
from deftly.config.load import sections_in
from deftly.config.root import Config
from tests.surveys import lopsided, table
from tests.weight.weighed import controls_of

SETTINGS = Path(__file__).with_name("every_key.yaml")


def simulated(seed=0):
    frame, random = lopsided(seed, areas=2, households=60), np.random.default_rng(seed)
    by_home = {"STATUS": random.choice([1, 2, 3, 4], 999, p=[0.85, 0.05, 0.05, 0.05])[frame.HH]}
    scores = {name: frame.AGE + random.normal(size=len(frame)).round(2) for name in ("SCORE1", "SCORE2")}
    places = {"BLOCK": frame.HH % 3, "PSU": frame.HH % 7, "PAIR": frame.HH % 2, "PSUS": 40, "HOMES": 90}
    return frame.assign(**by_home, **scores, **places, CODE=[f"x{'ab'[n % 2]}" for n in frame.HH])


def write_files(folder):
    frame = simulated()
    waves = [
        frame.assign(WAVE=wave, INCOME=simulated(seed).INCOME.reindex(frame.index, fill_value=-1))
        for seed, wave in enumerate(("spring", "autumn", "winter"))
    ]
    persons = pd.concat(waves).rename(columns={"SEX": "GENDER"}).eval("IMPUTED = 1 * (AGE % 9 == 0)")
    with zipfile.ZipFile(folder / "persons.zip", "w") as archive:
        archive.writestr("persons.txt", ("Šetření\n" + persons.to_csv(sep=";", decimal=",")).encode("cp1250"))
    homes = pd.DataFrame({"HOME": frame.HH.unique()}).eval("ROOMS = 1 + HOME % 6")
    homes.to_excel(folder / "homes.xlsx", sheet_name="Homes", index=False)
    factors = np.random.default_rng(1).uniform(0.2, 1.8, (999, 4))[frame.HH]
    supplied = frame.assign(**{f"R{n + 1}": column for n, column in enumerate(factors.T)})
    tables = {
        "plain": frame,
        "implicates": pd.concat([supplied.assign(IMPLICATE=n, INCOME=frame.INCOME + n * frame.AGE) for n in (1, 2)]),
        "phases": frame.assign(SECOND=1 * (frame.HH % 4 > 0), W=frame.W * (frame.HH % 4 > 0)),
        "counts": frame.groupby(["ST", "AREA"]).W.sum().round().rename("PEOPLE").reset_index(),
        "places": controls_of(frame, ("ST", "AREA", "BLOCK")),
        "amounts": pd.DataFrame({"characteristic": ["AGE"], "item": "", "total": 170_000}),
        "sexes": pd.DataFrame({"characteristic": "sex", "item": [1, 2], "total": 2000}),
        "layout": pd.DataFrame(
            [("KIND", 1, 1, "H"), ("W", 2, 5, "H"), ("KIND", 1, 1, "P"), ("INCOME", 2, 8, "P")],
            columns=["name", "start", "end", "record"],
        ),
    }
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    (folder / "fixed.dat").write_text("".join(f"H{100 * x.W:04.0f}\nP{x.INCOME:07.0f}\n" for x in frame.itertuples()))
    (folder / "dictionary.csv").write_text('NAME,INCOME,N,7,"Income"\nVAL,INCOME,N,7,"1","9999999","Dollars"\n')
    (folder / "passage.md").write_text("The weights were *raked*.")
    for name in ("templates", "fonts"):
        (folder / name).mkdir()
    shutil.copy(min(Path(playwright.__file__).parent.rglob("*.ttf")), folder / "fonts")  # any font will do
    (folder / "templates/sections").mkdir()
    (folder / "templates/sections/limitations.md.j2").write_text("The office knows of no limitation.")
    return Path(shutil.copy(SETTINGS, folder / "config.yaml"))


def owner(model, key):
    """The section under which the reference lists a key."""
    return [base for base in model.__mro__ if key in getattr(base, "model_fields", ())][-1].__name__, key


def keys_of(model):
    for key, field in model.model_fields.items():
        yield owner(model, key)
        for section in sections_in(field.annotation):
            yield from keys_of(section)


def keys_given(model, written):
    if isinstance(written, list):
        for part in written:
            yield from keys_given(model, {part: True} if isinstance(part, str) else part)
    elif isinstance(written, dict) and written.keys() <= model.model_fields.keys():
        for key, part in written.items():
            yield owner(model, key)
            for section in sections_in(model.model_fields[key].annotation):
                is_named = getattr(model.model_fields[key].annotation, "__origin__", None) is dict
                yield from keys_given(section, list(part.values()) if is_named else part)


def test_the_configuration_has_every_key():
    assert set(keys_of(Config)) - set(keys_given(Config, yaml.safe_load(SETTINGS.read_text()))) == set()


def test_every_key_is_checked_run_and_audited(deftly, tmp_path):
    config, results = write_files(tmp_path), tmp_path / "results"
    for command in ("check", "run"):
        done = deftly(command, config, cwd=tmp_path)
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert set(table(results, "estimates")["sample"]) == set(yaml.safe_load(SETTINGS.read_text())["samples"])
    assert str(PdfReader(results / "reports/16.pdf").metadata.creation_date.date()) == "2026-03-31"
    report = audit(results)
    assert (report.verdict, report.changes) == ("identical", [])
