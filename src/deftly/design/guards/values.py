"""Do the expressions meet the values that they expect?

A misspelt code is never true, a column coded 1 and 2 always is, and log(0) is missing.
"""

import ast
from collections.abc import Iterator
from difflib import SequenceMatcher, get_close_matches

import numpy as np

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.data.records.columns import coded
from deftly.data.records.expressions import evaluate, holds
from deftly.design.guards.guarded_records import GuardedRecords, Summary
from deftly.schema import expression
from deftly.words.codes import canonical
from deftly.words.wording import counted

COMPARED = 2000
"""A column with more codes than this holds ids, and the nearest of those is no help."""


def columns(sample: Sample) -> list[str]:
    texts = [
        *(text for _, _, *expressions in _logarithms(sample) for text in expressions if text),
        *_bare_conditions(sample),
    ]
    return [*sample.quoted_codes, *(name for text in texts for name, _ in expression.uses(text))]


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    """For each quoted code the nearest that occurs, which is itself if it does; and the records that log() loses."""
    records, nearest = guarded.records, {}
    for name, wanted in sample.quoted_codes.items():
        codes = {canonical(code): code for code in coded(records, name).codes}
        options = list(codes) if len(codes) <= COMPARED else []
        near = {key: [key] if key in codes else get_close_matches(key, options, 1, 0) for key in map(canonical, wanted)}
        nearest[name] = {key: codes[found[0]] for key, found in near.items() if found}
    lost = []
    for _, operand, text, where in _logarithms(sample):
        undefined = (evaluate(operand, records) <= 0) & np.isnan(evaluate(text, records))
        lost.append(int(guarded.weighted(undefined & holds(where, records) if where else undefined).sum()))
    bare = [evaluate(text, records) for text in _bare_conditions(sample)]
    kinds = [[bool((values == 0).any()), bool(((values > 1) | (values < 0)).any())] for values in bare]
    return {"nearest": nearest, "lost": lost, "zeros_and_codes": kinds}


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    for name, wanted in sample.quoted_codes.items():
        for code in wanted:
            key = canonical(code)
            near = sorted({summary["nearest"][name][key] for summary in summaries if key in summary["nearest"][name]})
            if key not in map(canonical, near):
                best = max(near, key=lambda other: SequenceMatcher(None, key, canonical(other)).ratio(), default="")
                hint = f' The nearest code is "{best}".' if best else ""
                yield Caution(
                    "code_never_occurs",
                    f'No record has the code "{code}" in {sample.spellings[name]}, so nothing matches it.{hint}',
                )
    for position, (estimate, operand, _, _) in enumerate(_logarithms(sample)):
        if lost := sum(summary["lost"][position] for summary in summaries):
            yield Caution(
                "log_leaves_records_out",
                f"The estimate {estimate} leaves out {counted(lost, 'record')} in which {operand} is 0 or less, and "
                f"has no logarithm. If that is meant, say so with `where: {operand} > 0`.",
            )
    for position, (text, key) in enumerate(_bare_conditions(sample).items()):
        has_zeros, has_codes = np.any([summary["zeros_and_codes"][position] for summary in summaries], axis=0)
        if has_codes and not has_zeros:
            yield Caution(
                "condition_always_true",
                f"`{key}: {text}` is true for every record that has a value, since it is never 0. Compare it with the "
                f"code that you mean, as in {text} == 1, or write not missing({text}).",
            )


def _bare_conditions(sample: Sample) -> dict[str, str]:
    """The conditions that are only a column's name, each with the key that it stands under."""
    stated = [(estimate.where, "where") for estimate in sample.requested.values()]
    stated += [(characteristic.universe, "universe") for characteristic in sample.characteristics.values()]
    stated += [(table.universe, "universe") for table in sample.tables.values()]
    stated += [
        (text, item)
        for characteristic in sample.characteristics.values()
        for item, text in characteristic.items.items()
    ]
    stated += [(phase.selected, "selected") for phase in sample.design.phases]
    return {text: key for text, key in stated if text and isinstance(expression.parse(text), ast.Name)}


def _logarithms(sample: Sample) -> Iterator[tuple[str, str, str, str | None]]:
    """Each estimate that takes a logarithm: its name, the operand, the whole expression, and its `where`."""
    for name, estimate in sample.requested.items():
        for text in estimate.variables:
            for node in ast.walk(expression.parse(text)) if "log" in text else ():
                match node:
                    case ast.Call(func=ast.Name(id="log"), args=[operand]):
                        yield name, ast.unparse(operand), text, estimate.where
