// The reliability rule, applied to a combined figure as `inference/reliability.py` applies it to a cell.

const NCHS_LEVEL = 0.95;

// As in the expression language, a condition is 1 or 0, and NaN is missing.
const unlessMissing = (operation) => (...values) => {
  const result = values.some(Number.isNaN) ? NaN : Number(operation(...values));
  return Number.isFinite(result) ? result : NaN;
};
const OPERATIONS = {
  Add: (x, y) => x + y, Sub: (x, y) => x - y, Mult: (x, y) => x * y, Div: (x, y) => x / y, Pow: (x, y) => x ** y,
  FloorDiv: (x, y) => Math.floor(x / y), Mod: (x, y) => x - y * Math.floor(x / y),
  UAdd: (x) => x, USub: (x) => -x, Not: (x) => x === 0,
  Lt: (x, y) => x < y, LtE: (x, y) => x <= y, Gt: (x, y) => x > y, GtE: (x, y) => x >= y,
  In: (x, ...options) => options.includes(x),
  And: (...values) => values.every(Boolean), Or: (...values) => values.some(Boolean),
  log: Math.log, exp: Math.exp, abs: Math.abs, min: Math.min, max: Math.max,
};

function evaluate(tree, figure) {
  if (typeof tree === "number") return tree;
  const [operation, ...operands] = tree;
  if (operation === "Name") return Number(figure[operands[0]]);
  if (operation === "Among") return Number(operands[1].includes(figure[operands[0]]));
  const values = operands.map((operand) => evaluate(operand, figure));
  if (operation === "missing") return Number(Number.isNaN(values[0]));
  if (operation === "fill") return values.find((value) => !Number.isNaN(value)) ?? NaN;
  if (operation === "If") return Number.isNaN(values[0]) ? NaN : values[values[0] ? 1 : 2];
  if (operation === "And" || operation === "Or") {
    const decisive = Number(operation === "Or");
    if (values.includes(decisive)) return decisive;
  }
  return unlessMissing(OPERATIONS[operation])(...values);
}

// What a condition may ask of a count or a proportion. The costly ones are worked out only if it does.
function quantities(figure) {
  const { kind, estimate: x, se, records: n, df, squares } = figure;
  const once = (work) => { let value; return () => (value ??= work()); };
  const effective = once(() => {
    if (kind === "count") return n > 0 ? x * x / squares : 0;
    if (!(x > 0 && x < 1)) return n;
    const size = x * (1 - x) / (se * se) * (studentT(NCHS_LEVEL, n - 1) / studentT(NCHS_LEVEL, df)) ** 2;
    return size < n ? size : n;
  });
  const interval = once(() => {
    const m = effective();
    if (figure.status === "controlled") return [x, x];
    if (Number.isNaN(se)) return [NaN, NaN];
    if (kind === "count") {
      const factor = Math.exp(studentT(NCHS_LEVEL, m - 1) * se / x);
      return Number.isFinite(factor) ? [x / factor, x * factor] : [NaN, NaN];
    }
    return clopperPearson(x, m, NCHS_LEVEL);
  });
  return {
    ...figure,
    cv: x ? se / Math.abs(x) : NaN,
    get deff() {
      const [size, weight] = kind === "count" ? figure.sample : [n, 1], reference = x * (weight - x) / (size - 1);
      return reference > 0 && !["zero", "unanimous"].includes(figure.status) ? se * se / reference : 1;
    },
    get effective_records() { return effective(); },
    get interval() { return interval(); },
    get width() { return interval()[1] - interval()[0]; },
  };
}

// The first condition that holds gives the verdict. The last is for a figure that a blank kept from being tested.
function judge(rule, asked) {
  if (!rule.length) return { verdict: "", reason: "" };
  let isOpen = false;
  for (const { when, verdict, reason } of rule.slice(0, -1)) {
    const truth = evaluate(when, asked);
    if (truth && !(isOpen && verdict === "show")) return { verdict, reason };
    isOpen ||= Number.isNaN(truth) && verdict !== "show";
  }
  return isOpen ? rule.at(-1) : { verdict: "show", reason: "" };
}
