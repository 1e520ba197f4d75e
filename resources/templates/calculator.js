// The same formulas and floors as deftly.calculator, for totals and percentages.
(() => {
  "use strict";
  const data = JSON.parse(document.getElementById("calculator-data").textContent);
  const form = document.getElementById("calculator");
  const fields = form.elements;
  const output = form.querySelector("output");
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const show = (value, places) =>
    value.toLocaleString("en-US", { minimumFractionDigits: places, maximumFractionDigits: places });

  // A comma must group thousands, so that "12,5" is refused and never read as 125.
  const read = (text) =>
    /^(\d+|\d{1,3}(,\d{3})+)?(\.\d*)?$/.test(text.trim()) ? parseFloat(text.replaceAll(",", "")) : NaN;

  function unadjusted(kind, estimate, size) {
    const multiple = 1 / data.rate - 1;
    if (kind === "percentage") {
      const used = clamp(estimate, data.floorPercent, 100 - data.floorPercent);
      return { used, se: Math.sqrt((multiple / size) * used * (100 - used)) };
    }
    const floor = Math.min(data.floorRecords / data.rate, size / 2);
    const used = clamp(estimate, floor, size - floor);
    return { used, se: Math.sqrt(multiple * used * (1 - used / size)) };
  }

  function answer(characteristic) {
    const kind = fields.kind.value;
    const [estimate, size] = [read(fields.estimate.value), read(fields.size.value)];
    const factor = characteristic.factors[fields.band.value];
    const limit = kind === "percentage" ? 100 : size;
    if (factor === null) return { text: "There is no factor for this characteristic in this band." };
    if (!fields.estimate.value.trim()) return { text: "Type an estimate to get its standard error." };
    if (!(size > 0)) return { text: "The size or base must be a number above 0." };
    if (!(estimate <= limit)) return { text: `The estimate must be a number from 0 to ${show(limit, 0)}.` };

    const simple = unadjusted(kind, estimate, size);
    const se = factor * simple.se;
    const [lower, upper] = [-1, 1].map((sign) => clamp(estimate + sign * data.z * se, 0, limit));
    const places = kind === "percentage" ? 2 : se < 10 ? 1 : 0;
    const floored = simple.used === estimate ? "" : ` Near a limit, it is that of ${show(simple.used, 0)}.`;
    return {
      figures: { se, lower, upper },
      text: `Standard error ${show(se, places)}; ${data.level}-percent interval ${show(lower, places)} to ${show(upper, places)}.`,
      working: `The unadjusted standard error, ${show(simple.se, places + 1)}, times the unrounded factor, ${show(factor, 3)}.${floored}`,
    };
  }

  let shownSample = null;
  function update() {
    const [sampleNumber, number] = fields.characteristic.value.split(" ");
    const sample = data.samples[sampleNumber];
    if (sample !== shownSample) {
      [shownSample, fields.size.value, fields.band.value] = [sample, show(sample.size, 0), sample.band];
    }
    const isTotal = fields.kind.value === "total";
    document.getElementById("size-label").textContent = isTotal ? "Size of the area" : "Base of the percentage";
    const result = answer(sample.characteristics[number]);
    const working = Object.assign(document.createElement("small"), { textContent: result.working ?? "" });
    output.replaceChildren(result.text, working);
    for (const name of ["se", "lower", "upper"]) output.dataset[name] = result.figures?.[name] ?? "";
  }

  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  update();
  form.hidden = false;
})();
