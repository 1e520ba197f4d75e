// Sums, percentages and differences from the replicates, as `deftly combine` makes them.
// Deftly's `replicate_tables/terms.py` and `inference/policy.py` are what this repeats.
// A figure has an `outcome`: show, caution, suppress, withheld or empty. Percentages run from 0 to 100.

const sum = (values) => values.reduce((total, value) => total + (value ?? NaN), 0);
const mean = (values) => sum(values) / values.length;
const most = (values) => values.reduce((largest, value) => Math.max(largest, value ?? NaN), -Infinity);

class Table {
  constructor(data) {
    Object.assign(this, data);
    this.withheld = new Set(data.sums?.withheld);
    this.unpacked = new Map();
  }

  cells(places, lines) {
    return places.flatMap((place) => lines.map((line) => place * this.lines.length + line));
  }

  // A line and the subtotals that it is a part of.
  lineage(line) {
    return line === null ? [] : [line, ...this.lineage(this.lines[line].parent)];
  }

  // Whether some lines make up the whole of another, and so are 100 percent of it by definition.
  covers(lines, whole) {
    const parts = this.lines.flatMap(({ parent }, line) => (parent === whole ? [line] : []));
    return lines.includes(whole) || (parts.length > 0 && parts.every((part) => this.covers(lines, part)));
  }

  // A cell as the page prints it.
  printedCell(place, line, isPercent) {
    const figures = this.printed[isPercent ? "percent" : "estimate"], [cell] = this.cells([place], [line]);
    const [estimate, se, moe, lower, upper] = ["estimate", "se", "moe", "lower", "upper"].map((name) => figures[name][cell] ?? NaN);
    const outcome = this.outcomes[figures.outcome[cell]];
    return { estimate, se, moe, lower, upper, outcome, reason: this.reasons[figures.reason[cell]], modelled: !!figures.modelled[cell] };
  }

  // The sum of some cells, or its percentage of the line `base` in the same places.
  combined(places, lines, base) {
    const { sums } = this, isPercent = base !== null;
    const hidden = this.cells(places, isPercent ? [...lines, base] : lines).filter((cell) => this.withheld.has(cell));
    if (hidden.length) return { outcome: "withheld", hidden };
    const part = this.total(places, lines), whole = isPercent ? this.total(places, [base]) : part;
    if (Number.isNaN(part.estimate + whole.estimate) || (isPercent && !whole.estimate)) return { outcome: "empty" };
    const place = this.sizeOf(places), scale = isPercent ? 100 : 1, isFixed = !most(this.errors(part));
    const term = isPercent ? this.ratio(part, whole) : { ...part, df: part.df.map(() => place.df) };
    const isExact = isPercent && this.covers(lines, base), ifFlat = isFixed ? this.statusIfFlat(part.statuses) : "no_variance";
    const figure = isExact ? { estimate: 1, se: 0, df: 1, status: "controlled" } : this.pooled(term, ifFlat, isPercent ? "proportion" : "count");
    const states = new Set(places.map((row) => this.places[row].state));
    const asked = quantities({
      ...figure, kind: isPercent ? "proportion" : "count", records: whole.records, squares: part.squares, sample: sums.sample,
      contributing: isPercent ? Math.min(part.records, whole.records - part.records) : part.records,
      level: this.places[places[0]].kind.toLowerCase(),
      state: states.size > 1 ? "all" : [...states][0],
    });
    const { verdict, reason } = judge(isExact ? [] : sums.rule, asked), modelled = ["zero", "unanimous"].includes(figure.status);
    const finished = modelled ? this.unseen(figure, place, isPercent && whole) : this.withMargin(figure, isPercent && whole.records, 0);
    const hasNchs = this.ownIntervals && !isExact && (!modelled || (isPercent && [0, 1].includes(figure.estimate)));
    return {
      ...Object.fromEntries(Object.entries(finished).map(([name, value]) => [name, scale * value])),
      outcome: verdict || "show", verdict, reason, modelled, df: figure.df, status: figure.status, isPercent, term,
      nchsInterval: hasNchs ? asked.interval.map((bound) => scale * bound) : [NaN, NaN],
    };
  }

  // One combined figure less another, with its test. A modelled error is in no replicate, so its variance is added.
  difference(first, second) {
    const [one, other] = [first.term, second.term], scale = first.isPercent ? 100 : 1;
    const figure = this.pooled({
      estimates: one.estimates.map((estimate, m) => scale * (estimate - other.estimates[m])),
      deviations: one.deviations.map((row, m) => row.map((deviation, r) => scale * (deviation - other.deviations[m][r]))),
      df: one.df.map((df, m) => Math.max(df, other.df[m])),
      statuses: [],
    }, "controlled");
    figure.se = Math.hypot(figure.se, ...[first, second].map(({ modelled, se }) => (modelled ? se : 0 * se)));
    const finished = this.withMargin(figure, false, -Infinity);
    const { outcome, verdict, reason } = second.outcome === "caution" ? second : first;
    return {
      ...finished, outcome, verdict, reason, modelled: first.modelled || second.modelled,
      significant: finished.lower > 0 || finished.upper < 0, p: figure.estimate ? twoSidedP(figure.estimate / figure.se, figure.df) : 1,
    };
  }

  // A count's share of another, in each imputation and replicate. Random groups say how their replicates are scaled.
  ratio(part, whole) {
    const isAll = Math.abs(part.estimate - whole.estimate) <= 1e-9 * whole.estimate;
    const estimates = part.estimates.map((estimate, m) => (isAll ? 1 : estimate / whole.estimates[m]));
    const deviations = part.deviations.map((row, m) => {
      const pull = whole.pull[m] ?? 1, shares = row.map((deviation, r) => {
        const below = whole.estimates[m] + pull * whole.deviations[m][r];
        if (isAll) return 0;
        return Math.abs(below) > 1e-6 * whole.estimates[m] ? (part.estimates[m] + pull * deviation) / below - estimates[m] : NaN;
      });
      if (!whole.scale.length) return shares.map((share) => share / pull);
      const centre = this.centreOf(shares);
      return shares.map((share) => (Number.isNaN(share) ? 0 : share - centre) * (whole.scale[m] ?? NaN));
    });
    const dropped = deviations.map((row) => row.filter(Number.isNaN).length);
    const df = whole.df.map((held, m) => (dropped[m] ? Math.max(Math.min(held, deviations[m].length - dropped[m] - 1), 0) : held));
    return { estimates, deviations, df, statuses: part.statuses };
  }

  centreOf(deviations) {
    return this.sums.design.center === "mean" ? mean(deviations.filter((deviation) => !Number.isNaN(deviation))) : 0;
  }

  // √(Σ c deviation²) in each imputation. Replicates in which a share has no base are left out, and the others scaled up.
  errors({ estimates, deviations }) {
    const { coefficients, subsamples, rescales } = this.sums.design, count = coefficients.length;
    return deviations.map((row, m) => {
      const centre = this.centreOf(row), kept = coefficients.flatMap((c, r) => (Number.isNaN(row[r]) ? [] : [[c, row[r] - centre]]));
      const fewer = subsamples ? (count - 1) / (kept.length > 1 ? kept.length - 1 : NaN) : 1;
      const scale = kept.length === count ? 1 : rescales ? fewer * sum(coefficients) / sum(kept.map(([c]) => c)) : NaN;
      const se = Math.sqrt(scale * sum(kept.map(([c, deviation]) => c * deviation * deviation)));
      return se < 1e-7 * Math.abs(estimates[m]) ? 0 : se;
    });
  }

  // The estimate, its error, degrees of freedom and status. Imputations are combined by Rubin's rules.
  pooled(term, ifFlat, kind) {
    const errors = this.errors(term), count = errors.length, estimate = mean(term.estimates), complete = Math.max(mean(term.df), 1);
    const between = count > 1 ? sum(term.estimates.map((one) => (one - estimate) ** 2)) * (1 + 1 / count) / (count - 1) : 0;
    const isImputed = Math.sqrt(between) > 1e-12 * Math.abs(estimate), se = Math.sqrt(mean(errors.map((one) => one * one)) + isImputed * between);
    const share = between / (se * se), observed = share < 1 ? (1 - share) * complete * (complete + 1) / (complete + 3) : Infinity;
    const df = isImputed ? Math.max(1 / (share * share / (count - 1) + 1 / observed), 1) : complete;
    if (se > 0 && most(term.df) > 0) {
      const usual = term.deviations.some((row) => row.some(Number.isNaN)) ? "replicates_dropped" : "ok";
      return { estimate, se, df, status: term.statuses.find((word) => word === "unsound" || word === "not_converged") ?? usual };
    }
    const isFlat = kind && !(se > 0), status = isFlat && !estimate ? "zero" : isFlat && kind === "proportion" && estimate === 1 ? "unanimous" : se === 0 ? ifFlat : "no_variance";
    return { estimate, se: status === "no_variance" ? NaN : 0, df, status };
  }

  statusIfFlat(statuses) {
    if (statuses.includes("no_variance")) return "no_variance";
    return statuses.includes("unanimous") && !statuses.includes("zero") ? "unanimous" : "controlled";
  }

  multiple(df) {
    return df < this.sums.fewDf ? studentT(this.level, df) : this.sums.z;
  }

  // A share of so many `records` takes Korn and Graubard's interval, and any other figure Student's.
  withMargin({ estimate, se, df }, records, least) {
    const reach = studentT(this.level, df) * se, moe = this.multiple(df) * se;
    if (!(records && se > 0)) return { estimate, se, moe, lower: Math.max(estimate - reach, least), upper: estimate + reach };
    const [lower, upper] = clopperPearson(estimate, estimate * (1 - estimate) / (se * se) * this.adjustment(records, df), this.level);
    return { estimate, se, moe, lower, upper };
  }

  adjustment(records, df) {
    return Math.min((studentT(this.level, Math.max(records - 1, 1)) / studentT(this.level, df)) ** 2, 1);
  }

  // The margin of a count, or of a share of `base`, whose sample holds no case or no exception.
  unseen({ estimate, df, status }, place, base) {
    const { zeros, zeroModel: model, z } = this.sums, { weight } = place;
    const missed = (records, degrees) => -Math.expm1(Math.log((1 - this.level) / 2) / (records * this.adjustment(records, degrees)));
    let moe;
    if (zeros === "acs" && base) {
      const p = Math.min(0.5, model.unseen * weight / base.estimate);
      moe = z * Math.sqrt(p * (1 - p) * weight / base.estimate);
    } else if (zeros === "acs") {
      moe = z * Math.sqrt(weight * model.k[model.edges.filter((edge) => edge <= place.population).length]) + 0 * place.population;
    } else if (base) {
      moe = missed(base.records, df);
    } else {
      moe = place.records ? place.population * missed(place.records, place.df) : model.untold * weight * missed(model.untold, place.df);
    }
    const upper = status === "zero" ? Math.min(moe, base ? 1 : Infinity) : estimate;
    return { estimate, se: moe / (zeros === "acs" ? z : this.multiple(df)), moe, lower: Math.max(estimate - moe, 0), upper };
  }

  // Some places as one. Where the size of any is withheld, it has no records.
  sizeOf(places) {
    const of = (name) => places.map((place) => this.sums.places[place][name]);
    const records = of("records").every(Boolean) ? sum(of("records")) : 0;
    return { records, population: sum(of("population")), df: most(of("df")), weight: most(of("average_weight")) };
  }

  // The sum of some cells in each imputation and replicate, and what the table says of those cells.
  total(places, lines) {
    const { sums } = this, cells = this.cells(places, lines), count = sums.design.coefficients.length;
    const imputations = Array.from({ length: sums.imputations }, (_, m) => m);
    const deviations = imputations.map(() => new Array(count).fill(0));
    for (const place of places) {
      const held = this.deviationsOf(place);
      for (const line of lines) {
        deviations.forEach((row, m) => row.forEach((_, r) => { row[r] += held[(line * sums.imputations + m) * count + r]; }));
      }
    }
    const fact = (values, step = 1, m = 0) => cells.map((cell) => (Array.isArray(values) ? values[cell * step + m] : values));
    const each = (values, join) => (values === undefined ? [] : imputations.map((m) => join(fact(values, sums.imputations, m))));
    const sharedPull = (pulls) => { const least = -most(pulls.map((pull) => -pull)); return least === most(pulls) || least < 1e-3 ? least : 1; };
    const estimates = each(sums.estimates, sum);
    return {
      estimates, deviations, estimate: mean(estimates), records: sum(fact(sums.cells.records)), squares: sum(fact(sums.squares)),
      df: each(sums.cells.base_df, most), statuses: fact(sums.cells.status).map((status) => sums.statuses[status]),
      pull: each(sums.cells.pull, sharedPull), scale: cells.length === 1 ? each(sums.cells.scale, most) : [],
    };
  }

  deviationsOf(place) {
    if (!this.unpacked.has(place)) {
      const text = atob(this.sums.deviations[place]), bytes = new Uint8Array(text.length);
      for (let at = 0; at < text.length; at += 1) bytes[at] = text.charCodeAt(at);
      this.unpacked.set(place, new (this.sums.type === "int16" ? Int16Array : Float32Array)(bytes.buffer));
    }
    return this.unpacked.get(place);
  }
}
