"""The result tables as reports read them."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from statistics import median
from urllib.parse import quote

from deftly.calculator.place import size_matters
from deftly.cautions import Caution, for_readers, restored
from deftly.config.root import Config
from deftly.data.state_names import state_names
from deftly.data.storage.csv_tables import DividedTable, read_table
from deftly.errors import InputError
from deftly.estimation.quantity import Quantity
from deftly.inference.formatter import Formatter
from deftly.publish.report.disclosure import Disclosure
from deftly.words.codes import ALL, canonical, file_stem, interval_codes
from deftly.words.wording import in_words

Row = dict[str, str]
WHOLE = "state"
"""The band of the factors for a whole state's own figures."""


def published_states(config: Config, tables: Path) -> list[str]:
    """The states that get an appendix. `all` is one of them only if some sample has no state column."""
    states = dict.fromkeys(row["state"] for row in read_table(tables / "states.csv"))
    if all(sample.state for sample in config.samples.values()):
        del states[ALL]
    known = {canonical(code): code for code in states}
    named = [*config.report.states, *(code for passage in config.report.passages for code in passage.states)]
    for code in named:
        if canonical(code) not in known:
            raise InputError(f"`report` names the state {code}, but the data have {', '.join(states)}. Correct it.")
    chosen = set(map(canonical, config.report.states))
    return [code for key, code in known.items() if not chosen or key in chosen]


class Results:
    """Every table, read when it is first needed, and divided by sample and state."""

    def __init__(self, config: Config, tables: Path, fingerprint: str, cautions: Sequence[Caution | str]) -> None:
        self.config, self.fingerprint, self.cautions, self._folder = config, fingerprint, restored(cautions), tables
        self.states = published_states(config, tables)
        self.bands = interval_codes(config.generalize.bands)
        self._tables: dict[str, DividedTable | None] = {}
        labels = {row["state"]: row["label"] for row in read_table(tables / "states.csv")}
        self.names = state_names(labels, config.report.state_names)
        self._parts = {
            state: [Part(self, name, state) for name in config.samples if self.rows("states", name, state)]
            for state in self.names
        }
        self.national = {part.name: part for part in self.parts(ALL)}

    def rows(self, table: str, sample: str, state: str = ALL) -> list[Row]:
        """All of one sample's rows in one state, fit to publish or not. A table that has no states is under `all`."""
        if table not in self._tables:
            path = self._folder / f"{table}.csv"
            self._tables[table] = DividedTable(path) if path.exists() else None  # some exist only where they apply
        return divided.rows(sample, state) if (divided := self._tables[table]) else []

    def parts(self, state: str) -> list["Part"]:
        """The samples that have enough records in a state for anything to be published."""
        return [part for part in self._parts[state] if part.disclosure.is_enough(part.totals["records"])]

    def thin_parts(self, state: str) -> list["Part"]:
        """The samples that have some records in a state, but not enough."""
        return [part for part in self._parts[state] if part not in self.parts(state)]

    def table_links(self, state: str) -> dict[str, str]:
        """The address of a state's published tables in each form that they have."""
        has_tables = any(sample.tables for sample in self.config.samples.values())
        forms = [form for form in ("html", "xlsx") if has_tables and form in self.config.report.formats]
        return {form: f"tables/{quote(file_stem(state))}.{form}" for form in forms}

    @cached_property
    def hides_one_state(self) -> bool:
        """Whether the nation's sums, less those of the published states, would be one withheld state's."""
        return sum(code not in self.states or not self.parts(code) for code in self.names if code != ALL) == 1


class Part:
    """One sample in one state, as far as it may be published."""

    def __init__(self, results: Results, name: str, state: str) -> None:
        self.results, self.name, self.state, self.sample = results, name, state, results.config.samples[name]
        self.disclosure = Disclosure(
            results.config.report,
            self.sample,
            state,
            list(results.names),
            lambda t, of_state: results.rows(t, name, of_state),
        )
        self._public: dict[str, list[Row]] = {}
        self._divided: dict[str, dict[str, list[Row]]] = {}

    def rows(self, table: str) -> list[Row]:
        """The rows that may be published."""
        if table not in self._public:
            self._public[table] = self.disclosure.public(table)
        return self._public[table]

    def by_characteristic(self, table: str) -> dict[str, list[Row]]:
        """A table's rows for each characteristic, in the configuration's order."""
        if table not in self._divided:
            self._divided[table] = self._divide(self.rows(table))
        return self._divided[table]

    @cached_property
    def unfiltered_items(self) -> dict[str, list[Row]]:
        """Each characteristic's rows of `refined_items`, of which only their number and their means may be shown."""
        return self._divide(self.results.rows("refined_items", self.name, self.state))

    def _divide(self, rows: list[Row]) -> dict[str, list[Row]]:
        divided: dict[str, list[Row]] = {name: [] for name in self.labels}
        for row in rows:
            divided.get(row["characteristic"], []).append(row)
        return divided

    @property
    def noun(self) -> str:
        """What the records are, such as `housing units`."""
        return _noun(self.name, self.sample.label)

    @property
    def members(self) -> str:
        """What the population is made of, which is not records."""
        return "population members" if self.noun == "records" else self.noun

    @cached_property
    def title(self) -> str:
        """What the sample is called. It is told apart from any other sample of the same kind of record."""
        nouns = [_noun(name, sample.label) for name, sample in self.results.config.samples.items()]
        if self.noun == "records":
            return in_words(self.name)
        return in_words(self.noun if nouns.count(self.noun) == 1 else f"{self.noun} ({self.name})")

    @property
    def place(self) -> str:
        """What the state is called within a sentence."""
        return "the whole population" if self.state == ALL else self.results.names[self.state]

    @property
    def totals(self) -> Row:
        """The state's row of `states`."""
        return self.rows("states")[0]

    @property
    def size(self) -> float:
        return float(self.totals["size"])

    @property
    def has_areas(self) -> bool:
        """Whether the state is divided into weighting areas."""
        return int(self.totals["areas"]) > 1

    @cached_property
    def labels(self) -> dict[str, str]:
        """The label of each characteristic."""
        return {row["characteristic"]: row["label"] for row in self.results.rows("characteristics", self.name)}

    @cached_property
    def factors(self) -> dict[tuple[str, str], Row]:
        """The row of `design_factors` for each characteristic and band."""
        return {(row["characteristic"], row["band"]): row for row in self.rows("design_factors")}

    def factor(self, name: str, band: str) -> Row:
        """A characteristic's row in a band, which may be `WHOLE`. A state of one area has only that area's."""
        if band == WHOLE and self.has_areas:
            return self._whole_factors[name]
        return self.factors[name, self.totals["band"] if band == WHOLE else band]

    @cached_property
    def _whole_factors(self) -> dict[str, Row]:
        return {row["characteristic"]: row for row in self.rows("state_factors")}

    @cached_property
    def item_labels(self) -> dict[tuple[str, str], str]:
        """By characteristic and canonical code. A code that has no label is called a code."""
        labels = {}
        for row in self.rows("items"):
            name, code, label = row["characteristic"], row["item"], row["label"]
            is_bare = label == code and code.lstrip("-").isdigit() and not self.sample.characteristics[name].labels
            labels[name, canonical(code)] = f"Code {code}" if is_bare else label
        return labels

    @cached_property
    def domain_labels(self) -> dict[tuple[str, str], str]:
        """By column and canonical code."""
        return {(row["column"], row["code"]): row["label"] for row in self.results.rows("domain_labels", self.name)}

    def covers_all(self, name: str) -> bool:
        """Whether a characteristic applies to every record."""
        characteristic = self.sample.characteristics[name]
        return self.disclosure.records_in(name) == int(self.totals["records"]) or not (
            characteristic.variable or characteristic.universe
        )

    def item_label(self, name: str, code: str) -> str:
        return self.item_labels[name, canonical(code)]

    def item_name(self, name: str, code: str) -> str:
        """An item with its characteristic, as in `Sex: Female`."""
        return f"{self.labels[name]}: {self.item_label(name, code)}"

    @cached_property
    def uses(self) -> dict[tuple[str, str, str], Row]:
        """The validation of each model, level and use, if it could be done."""
        return {(r["model"], r["level"], r["use"]): r for r in self.rows("validation_uses") if r["status"] == "ok"}

    @property
    def scores(self) -> dict[str, Row]:
        """Each model's validation on single items, which an office's own templates may read."""
        rows = self.rows("validation")
        return {row["model"]: row for row in rows if row["characteristic"] == ALL and row["status"] == "ok"}

    def score(self, model: str, use: str) -> Row | None:
        """How a model did for a use: in areas, or failing that in the whole state."""
        return self.uses.get((model, "area", use)) or self.uses.get((model, "state", use))

    @cached_property
    def misleading(self) -> dict[str, Row]:
        """The row of `item_spread` of each characteristic whose items disagree."""
        return {row["characteristic"]: row for row in self.rows("item_spread") if row["status"] == "items_disagree"}

    @cached_property
    def size_matters(self) -> bool:
        """Whether a total under a design factor must add the error of the state's size, or of most areas' sizes."""

        def matters(place: Row) -> bool:
            b = float(place["unit_variance"] or 100 / float(place["percent_in_sample"]) - 1)
            return size_matters(float(place["size_cv"] or 0), b, float(place["size"]))

        if self.results.config.generalize.factors_from == "totals" or self.sample.design.method == "random_groups":
            return False  # such factors hold that error already
        areas = self.rows("areas")
        return bool(self.labels) and (matters(self.totals) or 2 * sum(map(matters, areas)) > len(areas))

    @property
    def usual_size_cv(self) -> float:
        """The median c of the areas."""
        return median(float(row["size_cv"] or 0) for row in self.rows("areas") or [self.totals])

    @property
    def estimates(self) -> list[Row]:
        """The state's direct estimates that may be published."""
        return self.rows("estimates" if self.state == ALL else "state_estimates")

    @property
    def all_estimates(self) -> list[Row]:
        """The direct estimates, with those that may not be published."""
        return self.results.rows("estimates" if self.state == ALL else "state_estimates", self.name, self.state)

    def quantity(self, name: str) -> Quantity:
        """What an estimate's figures measure."""
        return self.sample.estimates[name].quantity(self.sample.estimates)

    def formatter(self, row: Row) -> Formatter:
        """What prints one of the `estimates`."""
        return Formatter.fitting(self.quantity(row["name"]), float(row["estimate"] or "nan"), float(row["se"] or "nan"))

    @property
    def df(self) -> int:
        """The most degrees of freedom that a direct estimate has; 0 if there is none."""
        return max((int(row["df"] or 0) for row in self.estimates), default=0)

    @property
    def cautions(self) -> list[str]:
        """What the run has to tell the readers of this sample's figures."""
        return for_readers(self.results.cautions, self.name)


def _noun(name: str, label: str | None) -> str:
    return label or {"persons": "persons", "housing": "housing units"}.get(name, "records")
