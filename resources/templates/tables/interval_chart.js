// A chart of intervals. It is a table, so that its figures can be read as well as seen.

const IN_PLACE = { suppress: "suppressed", withheld: "withheld", empty: "no estimate" };

function element(tag, attributes, ...children) {
  const isDrawn = ["svg", "line", "circle", "text"].includes(tag);
  const node = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

// Round numbers that span the values, at most five of them.
function ticksFor(values) {
  let low = Math.min(...values), high = Math.max(...values);
  if (low === high) [low, high] = [Math.min(low, 0), Math.max(high, 0) || 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const span = (step) => [Math.floor(low / step), Math.ceil(high / step)];
  const step = [1, 2, 2.5, 5, 10, 20].map((size) => size * power).find((size) => span(size)[1] - span(size)[0] <= 4);
  const [first, last] = span(step);
  return Array.from({ length: last - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(12)));
}

// Each row is a figure with a `label`. `worded` gives its text.
function intervalChart(rows, caption, unit, worded) {
  const drawn = rows.filter((row) => !(row.outcome in IN_PLACE));
  if (!drawn.length) return "";
  const ticks = ticksFor(drawn.flatMap((row) => [row.lower, row.estimate, row.upper]).filter(Number.isFinite));
  const x = (value) => `${(100 * (value - ticks[0]) / (ticks.at(-1) - ticks[0])).toFixed(2)}%`;
  const isLong = ticks.at(-1) >= 1e4 && ticks[1] - ticks[0] >= ticks.at(-1) / 500;
  const tickText = new Intl.NumberFormat("en-US", { notation: isLong ? "compact" : "standard", maximumSignificantDigits: 8 });
  const plot = (...marks) => element("td", { class: "plot" }, element("svg", { "aria-hidden": "true" }, ...marks));
  const body = rows.map((row) => {
    const marks = ticks.map((tick) => element("line", { class: "grid", x1: x(tick), x2: x(tick), y1: 0, y2: "100%" }));
    if (!(row.outcome in IN_PLACE)) {
      if (Number.isFinite(row.lower + row.upper)) {
        marks.push(element("line", { class: "interval", x1: x(row.lower), x2: x(row.upper), y1: "50%", y2: "50%" }));
      }
      marks.push(element("circle", { cx: x(row.estimate), cy: "50%", r: 4.5 }));
    }
    const text = IN_PLACE[row.outcome] ?? worded(row);
    const notes = [row.outcome === "caution" && "caution", row.modelled && !(row.outcome in IN_PLACE) && "modelled"].filter(Boolean);
    const figure = element("td", row.reason ? { title: row.reason } : {}, text, notes.length && element("small", {}, notes.join(", ")));
    return element("tr", { class: `${row.outcome}${row.isCombined ? " combined" : ""}` }, element("th", { scope: "row" }, row.label), plot(...marks), figure);
  });
  const axis = plot(...ticks.map((tick) => element("text", { x: x(tick), y: "70%" }, tickText.format(tick) + unit)));
  const head = element("thead", { "aria-hidden": "true" }, element("tr", {}, element("td", {}), axis, element("td", {})));
  const table = element("table", {}, head, element("tbody", {}, ...body));
  return element("figure", {}, element("figcaption", {}, caption), element("div", { tabindex: 0, role: "group", "aria-label": caption }, table));
}
