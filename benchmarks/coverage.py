"""How often 90-percent intervals hold the truth, over samples of the simulated census.

python -m benchmarks.coverage [--populations 10] [--samples 1] [--chart docs/coverage.svg]

A systematic sample has few possible starts, so several populations are drawn, and several samples of each. The models
are fitted to each sample as a run would fit them. They are judged on a fresh draw of cells of one to three items, each
with at least 30 records, against the population's own figures.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from deftly.bundle import EXAMPLE
from deftly.calculator.answer import critical_value
from deftly.config.document import read_document
from deftly.config.generalize import Generalize
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.records.items import classify
from deftly.design.assign.assignment import assign
from deftly.generalize.areas.area_cells import rests_on_shares
from deftly.generalize.areas.state import StateEstimator
from deftly.generalize.by_characteristic import generalize
from deftly.generalize.item_area_matrix import ItemAreaMatrix
from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.refined.printed_numbers import place_numbers
from deftly.generalize.refined.three_steps import fit
from deftly.generalize.summaries import StateSummary
from deftly.generalize.trials.state_trials import StateTrials
from deftly.generalize.validation.as_used import USES, Classic, classic_errors
from deftly.numerics.formulas import band_of
from deftly.simulate.places import STATES
from deftly.simulate.population import populate
from deftly.simulate.sampling import census, draw_sample
from deftly.words.codes import interval_codes

SETTINGS = Generalize()
BANDS = interval_codes(SETTINGS.bands)
JUDGED_RECORDS = 30
DESIGNS = {
    "ratio, fpc: weights": {"method": "ratio_random_groups", "fpc": "weights", "fixed_sizes": True},
    "ratio": {"method": "ratio_random_groups", "fixed_sizes": True},
    "classic": {"method": "random_groups"},
}
MODELS = ("Direct", "No factor", "Design factor", "Variance function", "Refined model")
USE_NAMES = dict(zip(USES, ("Totals", "Percentages", "Crossed totals", "Percentages of a group"), strict=True))
COLUMNS = [
    *(f"Totals, areas {band} percent in sample" for band in BANDS),
    *(f"{name}, {level}" for level in ("all areas", "whole states") for name in USE_NAMES.values()),
]


def example_sample(name, design):
    settings = read_document(EXAMPLE).content["samples"][name]
    kept = {key: settings[key] for key in ("weight", "state", "area", "unit", "characteristics")}
    return validate(Sample, kept | {"design": design})


def estimated(records, sample):
    """The trials that a run would fit to, a second draw of them, the states, and each characteristic's cells."""
    states, draws, cells = {}, ([], []), defaultdict(dict)
    for state in STATES:
        own = records.filter(pc.field("STATE") == state)
        estimator = StateEstimator(sample, own, assign(own, sample, 1990, None)[0], None, seed=1990)
        trials = [
            StateTrials(estimator, own, sample, seed, least)
            for seed, least in enumerate([SETTINGS.min_records, JUDGED_RECORDS])
        ]
        items = {}
        for name, found in estimator.characteristics():
            items[name] = {"codes": found.items, "records": found.records.sum(1), "estimate": found.estimate.sum(1)}
            cells[name][str(state)] = ItemAreaMatrix.of(found, estimator.areas, SETTINGS), found.state_factor_se
            for one in trials:
                one.add(name, found)
        states[str(state)] = StateSummary(estimator.areas, items)
        for draw, one in zip(draws, trials, strict=True):
            draw.append(one.tables())
    return Trials.of(states, draws[0]), Trials.of(states, draws[1]), states, cells


def true_counts(population, sample, trials):
    """Each trial cell's count in the population, and its base's."""
    members = np.zeros((len(trials.codes) + len(trials.names) + 1, population.num_rows), bool)
    for number, (name, characteristic) in enumerate(sample.characteristics.items()):
        items = classify(population, name, characteristic, slice(None))
        record, item = items.memberships()
        rows = {trials.codes[row]: row for row in np.flatnonzero(trials.characteristic == number)}
        members[np.array([rows[code] for code in items.codes])[item], record] = True
        members[len(trials.codes) + number, record] = True
    members[-1] = True
    cells, state, area = trials.cells, population["STATE"].to_numpy(), population["AREA"].to_numpy()
    bases = np.column_stack([len(trials.codes) + trials.characteristic[cells.items[:, 0]], cells.items[:, 1:]])
    bases[cells.is_total] = -1
    places = [
        (state == own) & (area == code if code else True)
        for own in STATES
        for code in [*np.unique(area[state == own]), 0]
    ]
    counts = np.zeros((2, len(cells)))
    for number, inside in enumerate(places):
        bits, own = np.packbits(members[:, inside], axis=1), cells.place == number
        for row, items in enumerate((cells.items[own], bases[own])):
            counts[row, own] = np.bitwise_count(bits[items[:, 0]] & bits[items[:, 1]] & bits[items[:, 2]]).sum(axis=1)
    return counts


def judged(records, population, sample):
    """For totals and then for percentages: each cell's columns, its error, and every model's standard error."""
    fitted, trials, states, by_name = estimated(records, sample)
    model, cells = fit(fitted), trials.cells
    held_out = [
        generalize(*({state: own[part] for state, own in found.items()} for part in (0, 1)), SETTINGS, None)[2]
        for found in by_name.values()
    ]
    factor, b = np.array([own.factor for own in held_out]), np.array([own.b for own in held_out])
    floor = np.array(place_numbers(fitted, model, SETTINGS.reference_rate))[:, -1]
    classic = Classic(
        factor, np.zeros(factor.shape), b, floor, SETTINGS.reference_rate, rests_on_shares(sample.design, "shares")
    )
    refined = model.share_errors(fitted, cells, model.level[cells.place], model.control[cells.place])
    band = np.concatenate(
        [np.append(band_of(state.areas.percent_in_sample, SETTINGS.bands), -1) for state in states.values()]
    )
    count, base = true_counts(population, sample, trials)
    for is_percent, chosen in enumerate((cells.is_total, cells.is_percent)):
        size_se = (not is_percent) * cells.estimate * trials.places.size_cv[cells.place]
        errors = np.vstack(
            [
                cells.share_se if is_percent else cells.se,
                classic_errors(trials, cells, np.full(len(cells), bool(is_percent)), size_se, classic),
                np.hypot(refined, size_se),
            ]
        )
        kind = len(BANDS) + len(USES) * trials.is_state[cells.place] + 2 * (cells.ways > 1) + is_percent
        columns = np.arange(len(COLUMNS))[:, None] == kind
        columns[: len(BANDS)] = (np.arange(len(BANDS))[:, None] == band[cells.place]) & (kind == len(BANDS))
        yield columns & chosen, cells.estimate - (count / base * cells.base if is_percent else count), errors


def study(populations, samples, scale=1.0, designs=tuple(DESIGNS), kinds=("persons", "housing")):
    """For each design, model and column: the percent of intervals that hold the truth, and the number of cells."""
    sums, random, z = defaultdict(lambda: 0), np.random.default_rng(1990), critical_value(0.9)
    for _ in range(populations):
        population = populate(scale, random)
        everyone = census(population)
        for drawn in [draw_sample(population, random) for _ in range(samples)]:
            for design, kind in ((design, kind) for design in designs for kind in kinds):
                for columns, error, se in judged(drawn[kind], everyone[kind], example_sample(kind, DESIGNS[design])):
                    covered = np.vstack([np.abs(error) <= z * se, np.ones(len(error))])
                    sums[design] += covered @ (columns & np.isfinite(se).all(axis=0)).T
    return {
        (design, model, column): (100 * own[m, c] / own[-1, c], int(own[-1, c]))
        for design, own in sums.items()
        for m, model in enumerate(MODELS)
        for c, column in enumerate(COLUMNS)
    }


def chart(found, design):
    """A dot plot in SVG, with a panel for each model and a row for each kind of figure."""

    def text(x, y, words, anchor="middle", colour="#222", weight="normal"):
        return f'<text x="{x:g}" y="{y}" text-anchor="{anchor}" fill="{colour}" font-weight="{weight}">{words}</text>'

    def box(x, y, width, height, colour):
        return f'<rect x="{x:g}" y="{y}" width="{width:g}" height="{height}" fill="{colour}"/>'

    models, left, width, top = [model for model in MODELS if model != "No factor"], 262, 150, 62
    rows = [top + 21 * n + 10 * (n // 4) for n in range(len(COLUMNS))]
    right, bottom = left + len(models) * (width + 14), rows[-1] + 14
    title = "Percent of 90-percent intervals that hold the truth, in a simulated census"
    parts = [box(0, 0, right, bottom + 24, "#fff"), text(12, 20, title, "start", weight="bold")]
    for y, column in zip(rows, COLUMNS, strict=True):
        parts.append(text(left - 10, y + 4, column.replace("<", "under ").replace(">=45", "45+"), "end"))
    for number, model in enumerate(models):
        start = left + number * (width + 14)

        def at(percent, start=start):
            return round(start + (max(percent, 81) - 80) / 20 * width, 1)

        parts += [
            box(start, top - 12, width, bottom - top + 12, "#f4f4f2"),
            box(at(88), top - 12, at(92) - at(88), bottom - top + 12, "#d5e6d8"),
            text(at(90), top - 18, model, weight="bold"),
            *(text(at(percent), bottom + 14, percent) for percent in (88, 92)),
        ]
        for y, column in zip(rows, COLUMNS, strict=True):
            percent = round(found[design, model, column][0], 1)
            colour = "#1f5f8b" if 88 <= percent <= 92 else "#b4451f"
            parts.append(f'<circle cx="{at(percent)}" cy="{y}" r="4" fill="{colour}"/>')
            parts.append(text(start + (18 if percent > 86 else width - 18), y + 4, f"{percent:.1f}", colour=colour))
    size = f'viewBox="0 0 {right} {bottom + 24}" font-family="sans-serif" font-size="12"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *parts, "</svg>\n"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, default=10)
    parser.add_argument("--samples", type=int, default=1)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--chart", type=Path, help="Draw the first design's figures in this SVG file.")
    arguments = parser.parse_args()
    found = study(arguments.populations, arguments.samples, designs=arguments.designs)
    for design in arguments.designs:
        print(f"\n| {design} | Cells | {' | '.join(MODELS)} |\n|---|---|" + "---|" * len(MODELS))
        for column in COLUMNS:
            figures = " | ".join(f"{found[design, model, column][0]:.1f}" for model in MODELS)
            print(f"| {column} | {found[design, MODELS[0], column][1]:,} | {figures} |")
    if arguments.chart:
        arguments.chart.write_text(chart(found, arguments.designs[0]))
