// Ranges are [low, high]. Points are flat arrays: x0, y0, x1, y1 and so on.

const fraction = ([low, high], value) => (value - low) / (high - low);
const between = ([low, high], share) => low + share * (high - low);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const magnitude = ([low, high]) => Math.max(Math.abs(low), Math.abs(high));
const isDivisible = (range) => Math.abs(range[1] - range[0]) > 1e-14 * magnitude(range) + 1e-300;

function decode(text, Type) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Type(bytes.buffer);
}

/** How many of the points, which are in order of time, come at or before `time`. */
function countUpTo(points, time) {
  let [low, high] = [0, points.length / 2];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (points[2 * middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The point nearest in time. Of several at one time, the last is the value after the event. */
function nearestInTime(points, time) {
  const count = countUpTo(points, time);
  const [before, after] = [points[2 * count - 2] ?? -Infinity, points[2 * count] ?? Infinity];
  const index = (time - before <= after - time ? count : countUpTo(points, after)) - 1;
  return [points[2 * index], points[2 * index + 1]];
}

/** At most about `count` round values in the range, with their labels. */
function ticks(range, count, whole) {
  const [low, high] = [Math.min(...range), Math.max(...range)];
  const least = Math.max((high - low) / count, whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: count + 1 }, (_, k) => (first + k) * step)
    .filter((value) => value <= high + 1e-9 * step)
    .map((value) => [value, tickLabel(value, step, magnitude(range))]);
}

/** The ticks of an axis over the range in view. A logarithmic axis holds exponents. */
function axisTicks({ scale, names }, range, count) {
  const isShown = ([place]) => range[0] <= place && place <= range[1];
  if (scale === "Categories") return names.map((name, place) => [place, name]).filter(isShown);
  if (scale !== "Log") return ticks(range, count, scale === "Whole");
  const decades = range[1] - range[0];
  if (decades > 2.5) {
    const raised = (text) => text.replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻");
    return ticks(range, count, true).map(([place, text]) => [place, `10${raised(text)}`]);
  }
  const values = [0, 1, 2, 3].flatMap((k) => [1, 2, 5].map((factor) => factor * 10 ** (Math.floor(range[0]) + k)));
  const round = values.map((value) => [value, tickLabel(value, value, value)]);
  const plain = decades < 1 ? ticks(range.map((end) => 10 ** end), count, false) : round;
  return plain.map(([value, text]) => [Math.log10(value), text]).filter(isShown);
}

/** What a coordinate along an axis stands for. */
function axisReading({ scale, names }, place, range) {
  if (scale === "Categories") return names[Math.round(place)] ?? "";
  return scale === "Log" ? reading(10 ** place, range.map((end) => 10 ** end)) : reading(place, range);
}

function tickLabel(value, step, size) {
  const order = (number) => Math.floor(Math.log10(Math.abs(number)) + 1e-12);
  if (size >= 1e-3 && (size < 1e6 || step < 1e4)) {
    return typeset(value.toFixed(Math.max(0, -order(step))));
  }
  return value === 0 ? "0" : typeset(value.toExponential(Math.max(0, order(value) - order(step))));
}

/** A value with six digits, and more if the range that is shown is narrow for its size. */
function reading(value, range) {
  if (!Number.isFinite(value) || value === 0) return String(value);
  const narrowness = Math.log10(magnitude(range) / Math.abs(range[1] - range[0]));
  const rounded = Number(value.toPrecision(clamp(Math.ceil(narrowness) + 4, 6, 17)));
  return typeset(Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded));
}

const typeset = (text) => text.replace("+", "").replaceAll("-", "−");

