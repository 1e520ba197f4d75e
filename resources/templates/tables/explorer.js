// The explorer: from what is ticked to the answer, the chart and the download.

(() => {
  const MOST_ROWS = 400;
  const VERDICTS = { show: "Fit to use", caution: "Use with caution", suppress: "Suppressed", withheld: "Withheld", empty: "No estimate" };
  const root = document.getElementById("explorer"), find = (selector) => root.querySelector(selector);
  const table = new Table(JSON.parse(document.getElementById("explorer-data").textContent));
  const { sums } = table, level = `${Number((100 * table.level).toFixed(4))}%`, output = find("output"), bases = find("[name=base]");
  const isNchs = table.ownIntervals && !sums;
  let rows = [], current = null, kept = null;

  // Places of different kinds may overlap, and a line does overlap its subtotal. Neither may be added.
  const places = new Choices(find("#places"), (one, other) => !!sums && table.places[one].kind !== table.places[other].kind, changed);
  const lines = new Choices(find("#lines"), (one, other) => !!sums && (table.lineage(one).includes(other) || table.lineage(other).includes(one)), changed);

  const fixed = (value, decimals) => value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }).replace("-", "−");
  const listed = (names, noun) => (names.length > 3 ? `${names.length} ${noun}` : names.join(" + "));
  const baseName = (line) => (line ? table.lines[line].path : "the total");
  const isPrintable = (figure) => !!figure && !(figure.outcome in IN_PLACE);

  function number(value) {
    if (!Number.isFinite(value)) return "–";
    return fixed(value, table.decimals[Number(bases.value !== "")]);
  }

  // No error is shown as 0 unless it is.
  const error = (value) => (value > 0 && number(value) === number(0) ? `<${number(0).slice(0, -1)}1` : number(value));

  function worded(figure, unit = bases.value === "" ? table.unit : "%") {
    return `${number(figure.estimate)}${unit}${figure.moe > 0 ? ` ±\u00a0${error(figure.moe)}` : ""}`;
  }

  function changed(unticked) {
    find("#unticked").textContent = unticked.length ? `Unticked ${listed(unticked, "others")}, so that no one is counted twice.` : "";
    offerBases();
    update();
  }

  // A percentage may be taken of any subtotal that holds every ticked line.
  function offerBases() {
    const chosen = bases.value, lineages = lines.ticked.map((line) => table.lineage(line).slice(1));
    const shared = (lineages[0] ?? [0]).filter((line) => lineages.every((lineage) => lineage.includes(line))).reverse();
    const offered = sums ? shared.map((line) => [line, `Percent of ${baseName(line)}`]) : [[0, `Percent of ${table.base}`]];
    bases.replaceChildren(bases.options[0], ...offered.map(([value, text]) => element("option", { value }, text)));
    bases.value = chosen === "" || !offered.length ? "" : offered.some(([value]) => `${value}` === chosen) ? chosen : "0";
  }

  function update() {
    const where = places.ticked, which = lines.ticked, base = bases.value === "" ? null : Number(bases.value);
    [rows, current] = [[], null];
    if (where.length && which.length) {
      current = sums ? combination(where, which, base) : null;
      rows = sums ? partsOf(where, which, base) : sideBySide(where, which, base);
    }
    const difference = isPrintable(current) && kept?.isPercent === current.isPercent && kept.command !== current.command
      ? { ...table.difference(current, kept), label: `Difference from ${kept.label}` } : null;
    showAnswer(difference);
    find(".echo").textContent = current ? [isPrintable(current) && worded(current), find(".verdict b")?.textContent].filter(Boolean).join(" · ") : "";
    // A sum far above its parts would press them all against the axis.
    const dwarfs = base === null && rows.length > 1 && current?.estimate > 4 * Math.max(...rows.filter(isPrintable).map((row) => row.estimate));
    const combined = current && !dwarfs ? [{ ...current, label: rows.length ? "Combined" : current.label, isCombined: true }] : [];
    const charted = [...combined, ...(difference ? [{ ...kept, label: "Kept" }] : []), ...rows];
    const caption = `${isNchs ? `Estimates, their 95% intervals and their ${level} margins` : `Estimates and their ${level} intervals`}${charted.length > MOST_ROWS ? `, for the first ${MOST_ROWS}` : ""}`;
    find("#chart").replaceChildren(intervalChart(charted.slice(0, MOST_ROWS), caption, base === null ? table.unit : "%", worded));
    rows = [current, ...rows, ...(difference ? [kept, difference] : [])].filter(Boolean);
    find("#download").disabled = !rows.length;
    find("#command").hidden = !isPrintable(current);
    find("#command code").textContent = current?.command ?? "";
    if (sums) Object.assign(find("#keep"), { disabled: !kept && !isPrintable(current), textContent: kept ? "Stop comparing" : "Keep to compare" });
  }

  function described(where, which, base) {
    const placeNames = where.map((place) => table.places[place].name), lineNames = which.map((line) => table.lines[line].path);
    const of = base === null ? "" : `percent of ${sums ? baseName(base) : table.base}`;
    return { places: placeNames.join(" + "), lines: lineNames.join(" + "), unit: of || bases.options[0].text.toLowerCase(), label: `${listed(lineNames, "lines")} in ${listed(placeNames, "places")}` };
  }

  function combination(where, which, base) {
    const quoted = (text) => (/^[\w.,-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
    const command = [
      "deftly combine", quoted(sums.file), "--places", quoted(where.map((place) => table.places[place].geoid).join(",")),
      "--lines", which.map((line) => table.lines[line].order).join(","),
      ...(base === null ? [] : ["--over", table.lines[base].order]), ...(table.level === 0.9 ? [] : ["--level", table.level]),
    ];
    return { ...table.combined(where, which, base), ...described(where, which, base), command: command.join(" ") };
  }

  // Each place's own sum of the lines or, in a single place, each line.
  function partsOf(where, which, base) {
    const part = (some, chosen, label) => ({ ...table.combined(some, chosen, base), ...described(some, chosen, base), label });
    if (where.length > 1) return where.map((place) => part([place], which, table.places[place].name));
    return which.length > 1 ? which.map((line) => part(where, [line], table.lines[line].path)) : [];
  }

  function sideBySide(where, which, base) {
    return where.flatMap((place) => which.map((line) => {
      const names = [where.length > 1 && table.places[place].name, (which.length > 1 || where.length === 1) && table.lines[line].path];
      return { ...table.printedCell(place, line, base !== null), ...described([place], [line], base), label: names.filter(Boolean).join(": ") };
    }));
  }

  function showAnswer(difference) {
    const paragraph = (kind, ...children) => element("span", { class: kind }, ...children);
    for (const name of Object.keys(output.dataset)) delete output.dataset[name];
    output.className = current?.outcome ?? "quiet";
    if (!current) {
      output.replaceChildren(rows.length ? `${described(places.ticked, lines.ticked, null).label.replaceAll(" + ", "; ")}, side by side` : "Tick at least one place and one line.");
      return;
    }
    const badge = (current.verdict || !isPrintable(current)) && element("b", {}, VERDICTS[current.outcome]);
    const parts = [paragraph("subject", current.label + (current.isPercent ? `, as a ${current.unit}` : ""))];
    if (isPrintable(current)) {
      const { estimate, se, moe, lower, upper } = current, [value, margin] = worded(current).split(" ±\u00a0");
      Object.assign(output.dataset, { estimate, se, moe, lower, upper });
      const facts = se > 0 ? [[`${level} interval`, `${number(lower)} to ${number(upper)}`], ["Standard error", error(se)]] : [];
      if (estimate && se) facts.push(["CV", `${fixed(100 * se / estimate, 1)}%`]);
      const [low, high] = current.nchsInterval;
      if (high > low) facts.push(["NCHS 95% interval", `${number(low)} to ${number(high)}`]);
      parts.push(paragraph("answer", value, margin && element("small", {}, ` ± ${margin}`)));
      parts.push(paragraph("facts", ...facts.map(([term, text]) => element("span", {}, element("small", {}, term), ` ${text} `))));
    }
    output.dataset.verdict = current.outcome;
    parts.push(paragraph("verdict", badge, ` ${remarks(current).join(" ")}`));
    if (difference) {
      const { estimate, se, p, significant } = difference, chance = p < 0.001 ? "p < 0.001" : `p = ${p.toFixed(3)}`;
      Object.assign(output.dataset, { difference: estimate, differenceSe: se, p, significant });
      const test = Number.isNaN(se) ? "" : ` That is ${significant ? "" : "not "}significant at ${level} confidence (${chance}).`;
      const weak = kept.outcome === "caution" ? " The kept figure needs caution." : "";
      parts.push(paragraph("difference", `${difference.label}: `, element("strong", {}, worded(difference, current.isPercent ? " points" : "")), `.${test}${weak}`));
    } else if (kept) {
      parts.push(paragraph("difference", `Kept: ${kept.label}. Now tick another ${kept.isPercent ? "percentage" : "number"} to test the difference.`));
    }
    output.replaceChildren(...parts);
  }

  function remarks(figure) {
    if (figure.outcome === "withheld") {
      const [cell] = figure.hidden, count = table.lines.length;
      const others = figure.hidden.length > 1 ? `, and ${figure.hidden.length - 1} more` : "";
      const what = sums.estimates[cell * sums.imputations] === null ? "a cell that is" : "the replicates of a cell, which are";
      const name = `${table.lines[cell % count].path} in ${table.places[Math.floor(cell / count)].name}`;
      return [`It needs ${what} not published: ${name}${others}. Tick a subtotal or other places.`];
    }
    if (figure.outcome === "empty") return ["The sample has no one in the base."];
    if (figure.outcome === "suppress") return [figure.reason, "Tick more places or lines."];
    return [
      figure.reason,
      figure.modelled && (Number.isFinite(figure.moe) ? "The margin is modelled, since the sample shows no error when it holds no case, or no exception." : "No margin can be modelled here."),
      figure.se === 0 && "Every replicate gives this figure, as when it is fixed by the weights or by definition, so it has no margin.",
      !figure.modelled && figure.se > 0 && figure.df < sums.fewDf && `With ${Math.round(figure.df)} degrees of freedom, the margin takes Student's t.`,
    ].filter(Boolean);
  }

  // Text that a spreadsheet would run as a formula gets an apostrophe.
  function download() {
    const field = (value) => (typeof value === "number" ? (Number.isFinite(value) ? value : "") : `"${String(value ?? "").replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`);
    const records = rows.map((row) => [
      table.table, row.places ?? row.label, row.lines, row.unit ?? "difference",
      ...["estimate", "se", "moe", "lower", "upper"].map((name) => (isPrintable(row) ? row[name] : NaN)),
      table.level, isNchs ? 0.95 : table.level, row.outcome, row.reason, isPrintable(row) && row.modelled ? "yes" : "no", root.dataset.source,
    ].map(field).join(","));
    const text = ["\ufefftable,places,lines,unit,estimate,se,moe,lower,upper,level,interval_level,verdict,reason,modelled,source", ...records, ""].join("\r\n");
    const link = element("a", { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: `${table.table}.csv` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  find("form").addEventListener("submit", (event) => event.preventDefault());
  bases.addEventListener("change", update);
  find("#download").addEventListener("click", download);
  find("#keep")?.addEventListener("click", () => { kept = kept ? null : current; update(); });
  places.boxes[0].checked = lines.boxes[0].checked = true;
  changed([]);
  root.hidden = false;
})();
