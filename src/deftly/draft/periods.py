"""Drafting for files that pool years or months, and for areas whose boundaries changed between them."""

from deftly.data.ingest import pooling
from deftly.data.ingest.across_files import ASEC_PARTS
from deftly.draft.draft import Draft
from deftly.draft.glance import ValueSummary
from deftly.draft.presets import Preset

_VINTAGE_STEP = 1_000_000
_NEW_PUMAS = (2000, 2012, 2022)
"""The first year of each set of PUMAs since 1990's."""
_RECODED_FROM = 2023  # from this five-year file on, all its years are given in the newest PUMAs
_ANNUAL = ("YEAR", "H_YEAR", "SRVY_YR", "SDDSRVYR")
_AREAS = "Standard errors are estimated in each area, and their design factors averaged."


def add_periods(draft: Draft, preset: Preset, columns: set[str], seen: ValueSummary) -> int:
    """Make the weights stand for one population. Returns the number of periods that are averaged."""
    weight = preset["weight"]
    _choose_asec_part(draft, weight, seen)
    if (years := _years(seen)) and not any("FILE" in cover["period"] for cover in seen.coverage):  # a name may mislead
        draft.title = f"{'–'.join(dict.fromkeys(map(str, [years[0], years[-1]])))} {draft.title}"
    periods = pooling.populations(weight, seen.coverage)
    if len(periods) < 2:
        _mark_repeats(draft, weight, seen)
        return 1
    _tell_households_apart(draft, weight, columns, seen)
    found = (
        f"CHECK: the records are of {len(periods)} years or other periods ({pooling.listed(periods)}), each weighted "
        "to the whole population."
    )
    if year := _year_column(draft, columns, seen, periods):
        draft.settings["period"] = year
        advice = f"Figures are made for each. For their average alone, write `weight_scale: 1/{len(periods)}` instead."
        draft.say("period", f"{found} {advice} {preset.get('pooling', '')}")
        return 1
    draft.settings["weight_scale"] = f"1/{len(periods)}"
    draft.say("weight_scale", f"{found} They are divided, so that figures are averages. {preset.get('pooling', '')}")
    draft.settings["cautions"]["periods_averaged"] = (
        f"The sample pools {len(periods)} periods. Its figures are averages over them, and describe no single one."
    )
    if not _are_even(weight, seen, len(periods)):
        draft.say("weight_scale", "Some states lack some periods, so their totals are too small.")
    return len(periods)


def add_area(draft: Draft, preset: Preset, columns: set[str], seen: ValueSummary) -> None:
    """The finest area that every record has, with its vintages kept apart."""
    if "areas" not in preset:
        return
    complete = [name for name in preset["areas"] if name in columns and not seen.has_blanks(name)]
    whole = [name for name in complete if min(seen.values(name), default=-1) >= 0]
    area, comment = None, "The file has no areas within states, so each state is one area."
    if whole:
        area, comment = _by_vintage(draft, whole[0], columns, seen) if whole[0] == "PUMA" else (whole[0], _AREAS)
    elif len(complete) > 1:
        new, old = complete[:2]
        draft.settings["derived"]["VINTAGE_PUMA"] = f"{_VINTAGE_STEP} + {new} if {new} >= 0 else {old}"
        area, comment = "VINTAGE_PUMA", f"Each record has either {new} or {old}. The two sets of areas are kept apart."
    elif complete:
        comment = f"CHECK: {complete[0]} is -9 in the records of another vintage, so each state is one area."
    draft.settings["area"] = area
    draft.say("area", comment)


def _by_vintage(draft: Draft, area: str, columns: set[str], seen: ValueSummary) -> tuple[str | None, str]:
    """One column holds the PUMAs of each record's own year, and a code means another place in each vintage."""
    years, of_ipums = _years(seen), "SERIALNO" not in columns and "SERIAL" in columns
    is_pooled = "weight_scale" in draft.settings or "period" in draft.settings
    is_thick = seen.weight < pooling.MULTI_YEAR_WEIGHT * seen.records
    year = "YEAR" if "YEAR" in columns else None
    surveyed = [int(year) for year in seen.values("MULTYEAR") if year >= 2000]
    if of_ipums and year and surveyed and years[0] < _RECODED_FROM:
        is_plain = years[-1] < _RECODED_FROM and not is_pooled
        year = "MULTYEAR" if is_plain else f"(MULTYEAR if fill(MULTYEAR, 0) > 0 and YEAR < {_RECODED_FROM} else YEAR)"
        years = sorted([*years, *surveyed])
    elif of_ipums and is_thick and any(2012 <= year <= 2015 or year == 2022 for year in years):
        return None, "CHECK: this multi-year sample has two vintages of PUMA. To use them, add MULTYEAR to the extract."
    elif not is_pooled:
        return area, _AREAS
    firsts = [first for first in _NEW_PUMAS if years and years[0] < first <= years[-1]]
    if years and not firsts:
        return area, _AREAS
    year = year or _cut_year(draft, seen)
    if not (year and years):
        return None, "CHECK: PUMAs were redrawn in 2012 and 2022, and no column gives the year, so they are not used."
    vintage = " + ".join(f"({year} >= {first})" for first in firsts)
    vintage = f"({vintage})" if len(firsts) > 1 else vintage
    draft.settings["derived"]["VINTAGE_PUMA"] = f"{area} + {_VINTAGE_STEP} * {vintage}"
    return "VINTAGE_PUMA", f"PUMAs were redrawn in {' and '.join(map(str, firsts))}, so each vintage is kept apart."


def _choose_asec_part(draft: Draft, weight: str, seen: ValueSummary) -> None:
    parts = {cover["period"].get("HFLAG") for cover in seen.coverage if cover["period"].get("YEAR", "2014") == "2014"}
    if {"0", "1"} <= parts:
        draft.keep(
            "fill(HFLAG, 0) != 1",
            "CHECK: the 2014 ASEC has two parts, each weighted to the whole population. This keeps the five eighths "
            "(HFLAG 0) that had the older income questions. The rest had those that were asked from 2015.",
        )
        seen.coverage = [cover for cover in seen.coverage if cover["period"].get("HFLAG") != "1"]
        seen.records, seen.weight = (sum(cover[key] for cover in seen.coverage) for key in ("records", "weight"))
    elif pooling.lacks_part(weight, seen.coverage):
        draft.say("keep", f"CHECK: {ASEC_PARTS}")


def _tell_households_apart(draft: Draft, weight: str, columns: set[str], seen: ValueSummary) -> None:
    """IPUMS numbers the households of each sample afresh, but CPSID follows one that returns."""
    if draft.settings["unit"] != "SERIAL":
        return
    dated = [name for name in ("YEAR", "MONTH") if name in columns]
    sample = "SAMPLE" if "SAMPLE" in columns else " * 100 + ".join(dated)
    household = f"({sample}) * 10000000 + SERIAL" if sample != "SAMPLE" else "SAMPLE * 100000000 + SERIAL"
    if pooling.returns(weight, seen.coverage) and "CPSID" in columns:
        is_complete = "0" not in seen.codes["CPSID"] and not seen.has_blanks("CPSID")
        household = "" if is_complete else f"CPSID if fill(CPSID, 0) > 0 else {household}"
        draft.say("unit", "CHECK: a household returns in up to eight months, and CPSID makes all its visits one unit.")
    elif pooling.returns(weight, seen.coverage):
        draft.say("unit", "CHECK: households return, so standard errors may be too small. Add CPSID to the extract.")
    draft.settings["derived"] |= {"HOUSEHOLD": household} if household else {}
    draft.settings["unit"] = "HOUSEHOLD" if household else "CPSID"


def _years(seen: ValueSummary) -> list[int]:
    codes = {code for cover in seen.coverage for name, code in cover["period"].items() if name in pooling.YEARS}
    return sorted(int(code) for code in codes if code.isdigit() and 1780 < int(code) < 2100)


def _year_column(draft: Draft, columns: set[str], seen: ValueSummary, periods: list[str]) -> str | None:
    """The column that has a value for each period, if these are whole years or cycles."""
    for name in _ANNUAL:
        if name in columns and len({cover["period"].get(name) for cover in seen.coverage} - {None}) == len(periods):
            return name
    if periods == list(map(str, _years(seen))):
        return "YEAR" if "YEAR" in columns else _cut_year(draft, seen)
    return None


def _cut_year(draft: Draft, seen: ValueSummary) -> str | None:
    """A column of years, cut from the serial numbers if every one starts with its year."""
    for name in pooling.STARTS_WITH_YEAR:
        if all(name in cover["period"] for cover in seen.coverage):
            draft.settings["substrings"]["YEAR"] = {"column": name, "end": 4}
            return "YEAR"
    return None


def _mark_repeats(draft: Draft, weight: str, seen: ValueSummary) -> None:
    """Files that cover the same ground may be parts of one sample, or may each stand for the whole population."""

    def overlap(covers: list[pooling.Cover]) -> bool:
        places = [tuple(cover["within"]) for cover in covers if "=" not in cover["file"]]
        return len(set(places)) < len(places)

    if overlap([cover for cover in seen.coverage if not cover["period"]]):
        draft.say(
            "weight_scale",
            "CHECK: several files cover the same places, and no column tells their year. If they are of different "
            "years, set `weight_scale` to one over their number.",
        )
    of_2014 = [cover for cover in seen.coverage if any(code.startswith("2014") for code in cover["period"].values())]
    if weight == "MARSUPWT" and overlap(of_2014):
        draft.say("files", "CHECK: the 2014 ASEC has two parts, each weighted to the whole population. List only one.")


def _are_even(weight: str, seen: ValueSummary, count: int) -> bool:
    places = {tuple(cover["within"]) for cover in seen.coverage}
    by_place = ([cover for cover in seen.coverage if tuple(cover["within"]) == place] for place in places)
    return all(len(pooling.populations(weight, covers)) == count for covers in by_place)
