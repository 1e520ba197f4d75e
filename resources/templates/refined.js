// The refined model, as deftly.calculator has it. A place has size, percent, b, c and t; the annex defines them.
const refined = (() => {
  "use strict";
  const product = (values) => values.reduce((a, b) => a * b, 1);
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const figure = (value, digits = 4) =>
    value.toLocaleString("en-US", Math.abs(value) < 10 ** digits ? { maximumSignificantDigits: digits } : { maximumFractionDigits: 0 });
  const times = (values) => values.map((value) => figure(value)).join(" × ");

  // An area of which only the size and the percent in sample are known is like the others of its band.
  function typicalArea(data, sample, size, percent) {
    const usual = sample.typical[data.edges.filter((edge) => edge <= percent).length];
    const scale = Math.max(percent, usual.percent) < 99 ? (100 / percent - 1) / (100 / usual.percent - 1) : 1;
    return { size, percent, b: scale * usual.b, c: Math.sqrt((scale * usual.spread) / size), t: usual.t };
  }

  // An item's P, s, u and F in the place.
  function inPlace(item, place, isPercent, steps) {
    const [inAreas, inState] = isPercent ? [item.percent_factor, item.state_percent_factor] : [item.factor, item.state_factor];
    const F = Math.max(inAreas + place.t * (inState - inAreas), 0);
    if (place.t !== 0 && place.t !== 1 && inAreas !== inState) {
      const gap = `${place.t < 0 ? "−" : "+"} ${figure(Math.abs(place.t))} × (${figure(inState)} − ${figure(inAreas)})`;
      steps.push([`F of ${item.name}`, `${figure(inAreas)} ${gap}`, F]);
    }
    return { name: item.name, P: item.share, s: item.sharing, u: place.isWhole ? item.state_weight : item.weight, F };
  }

  function effectOfOne(item, place, isThin, steps, notes) {
    let F = item.F;
    if (F < 0.2 * item.u && place.t < 1 && isThin) {
      F = item.u;
      notes.push("The weights control this item, but perhaps not so small a count of it. No control is assumed.");
    } else if (!F) notes.push("The weights control this item, so it has no sampling error of its own.");
    steps.push(["Design effect D", `${figure(F)}²`, F ** 2]);
    return F ** 2;
  }

  function effectOfSeveral(items, m, isPercent, steps) {
    const [P, u, s] = ["P", "u", "s"].map((key) => items.map((item) => item[key]));
    const cell = product(P);
    const parts = isPercent ? [product(P.slice(1))] : P.map((share) => (cell * (1 / share - 1)) / (1 - cell));
    if (!isPercent) steps.push(["Share of the cell", times(P), cell]);
    parts.forEach((part, i) => {
      const formula = isPercent ? times(P.slice(1)) : `${figure(cell)} × (1 / ${figure(P[i])} − 1) / (1 − ${figure(cell)})`;
      steps.push([`Part of ${items[i].name}`, formula, part]);
    });
    const ofItems = sum(parts.map((part, i) => part * (items[i].F / u[i]) ** 2));
    const crossing = Math.max(1 - sum(parts), 0) * (1 + m * product(s));
    const D = product(u) ** 2 * (ofItems + crossing);
    steps.push(
      ["The items’ own variance", parts.map((part, i) => `${figure(part)} × (${figure(items[i].F)} / ${figure(u[i])})²`).join(" + "), ofItems],
      ["Variance of the crossing", `(${[1, ...parts].map((part) => figure(part)).join(" − ")}) × (1 + ${times([m, ...s])})`, crossing],
      ["Design effect D", `(${times(u)})² × (${figure(ofItems)} + ${figure(crossing)})`, D],
    );
    return D;
  }

  // The first item is what is counted. `base` is the place's size for a total.
  function answer(data, sample, place, items, isPercent, estimate, base) {
    const [steps, notes, rate] = [[], [], Math.min(place.percent / 100, 1)];
    const floor = Math.min(data.floorRecords / rate, base / 2);
    const given = isPercent ? (estimate * base) / 100 : estimate;
    const count = clamp(given, floor, base - floor);
    const used = isPercent ? (100 * count) / base : count;
    if (count !== given) notes.push(`A figure within ${data.floorRecords} sample records of its limit is not exact, so ${figure(used)} is used.`);

    // A state's controls do not hold in a base that has only some of its item.
    const [first, part] = [items[0], data.partOfAState * place.size];
    const isPart = isPercent && place.isWhole && sample.typical.length && items.length === 1 && base < part && given < part * first.share;
    if (isPart && first.percent_factor > first.state_percent_factor) {
      place = { ...place, t: 0 };
      notes.push("The base is only a part of the state, so the factor is that of its areas.");
    }

    const placed = items.map((item, i) => inPlace(item, place, isPercent, isPercent && i ? [] : steps));
    const isThin = Math.min(count, base - count) * rate < data.controlled;
    const D = placed.length > 1 ? effectOfSeveral(placed, sample.clustering, isPercent, steps) : effectOfOne(placed[0], place, isThin, steps, notes);
    const [y, n] = [figure(used), figure(base)];
    const fixed = Math.sqrt(D * place.b * (isPercent ? (used * (100 - used)) / base : used * (1 - used / base)));
    const formula = `√(${times([D, place.b])} × ${y} × ${isPercent ? `(100 − ${y}) / ${n}` : `(1 − ${y} / ${n})`})`;
    const se = isPercent ? fixed : Math.hypot(fixed, place.c * estimate);
    if (se < 1.0005 * fixed || !se) steps.push(["Standard error", formula, se]);
    else {
      steps.push(["Standard error at a fixed size", formula, fixed]);
      steps.push(["Standard error", `√(${figure(fixed)}² + (${times([place.c, estimate])})²)`, se]);
    }
    steps.push(["Margin of error", times([data.z, se]), data.z * se]);
    const [lower, upper] = [-1, 1].map((sign) => clamp(estimate + sign * data.z * se, 0, isPercent ? 100 : base));
    return { se, lower, upper, steps, notes };
  }

  return { answer, typicalArea, figure };
})();
