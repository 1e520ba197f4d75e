// Quantiles of the beta and t distributions, and the intervals and tests that are made of them.

// Stirling's series, after the argument is raised to where it is good to 12 digits.
function logGamma(x) {
  let shift = 0;
  for (; x < 12; x += 1) shift += Math.log(x);
  const series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * x * x)) / (x * x)) / (x * x)) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - shift;
}

// I_x(a, b) by its continued fraction (Abramowitz and Stegun 26.5.8), from the side on which that converges.
function betaProbability(x, a, b) {
  if (x > (a + 1) / (a + b + 2)) return 1 - betaProbability(1 - x, b, a);
  let value = 1, upper = 1, lower = 0;
  for (let n = 1; n < 100000; n += 1) {
    const m = Math.floor(n / 2);
    const term = x * (n % 2 ? -(a + m) * (a + b + m) : m * (b - m)) / ((a + n - 1) * (a + n));
    lower = 1 / (1 + term * lower);
    upper = 1 + term / upper;
    value *= upper * lower;
    if (!(Math.abs(upper * lower - 1) > 1e-14)) break;
  }
  return Math.exp(a * Math.log(x) + b * Math.log1p(-x) + logGamma(a + b) - logGamma(a) - logGamma(b)) / (a * value);
}

// By halving, on the scale of log odds, so that a quantile near 0 keeps its digits.
function betaQuantile(probability, a, b) {
  if (!(a > 0 && b > 0 && Number.isFinite(a + b))) return NaN;
  const share = (odds) => 1 / (1 + Math.exp(-odds));
  let low = -700, high = 36;
  while (high - low > 1e-11) {
    const middle = (low + high) / 2;
    if (betaProbability(share(middle), a, b) < probability) low = middle;
    else high = middle;
  }
  return share(low);
}

// Student's t for a two-sided interval.
const knownT = new Map();
function studentT(level, df) {
  const key = `${level} ${df}`;
  if (!knownT.has(key)) knownT.set(key, betaQuantile(1 - level, df / 2, 0.5));
  return Math.sqrt(df * (1 - knownT.get(key)) / knownT.get(key));
}

// The chance of Student's t beyond ±t.
function twoSidedP(t, df) {
  return Number.isFinite(t) ? betaProbability(df / (df + t * t), df / 2, 0.5) : 0;
}

// The exact binomial interval for a share p of `size` independent records.
function clopperPearson(p, size, level) {
  const tail = (1 - level) / 2, count = size * p;
  return [p > 0 ? betaQuantile(tail, count, size - count + 1) : 0, p < 1 ? betaQuantile(1 - tail, count + 1, size - count) : 1];
}
