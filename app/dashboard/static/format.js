// Numbers, values and times as a reader wants them.

export const MISSING = "–";

const counts = new Intl.NumberFormat("en");
const relative = new Intl.RelativeTimeFormat("en", { style: "short" });
const ordinals = new Intl.PluralRules("en", { type: "ordinal" });
const ENDINGS = { one: "st", two: "nd", few: "rd" };
// Making a format costs far more than using it, and a map has thousands of labels.
const SIGNIFICANT = Array.from(
  { length: 15 },
  (_, n) => new Intl.NumberFormat("en", { maximumSignificantDigits: n + 1 }),
);
const SECONDS_IN = { day: 86_400, hour: 3600, minute: 60, second: 1 };

export const count = (n) => counts.format(n);
export const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.round(100 * share)}%`;

export function number(x, digits = 5) {
  if (x == null) return MISSING;
  const size = Math.abs(x);
  if (size === 0) return "0";
  const isExtreme = size < 1e-4 || size >= 1e9;
  const text = isExtreme
    ? Number(x.toPrecision(digits)).toExponential()
    : SIGNIFICANT[Math.max(digits, Math.floor(Math.log10(size)) + 1) - 1].format(x);
  return text.replaceAll("-", "−");
}

/** An estimate and its interval, with no more digits than the interval's width bears out. */
export function estimate({ estimate: middle, interval }) {
  const margin = interval ? (interval[1] - interval[0]) / 2 : 0;
  // Where noise cancels exactly, all that is left of an interval is rounding error.
  if (margin <= 1e-10 * Math.abs(middle ?? 0)) return { middle: number(middle, 6), range: null };
  const place = Math.floor(Math.log10(margin)) - 1;
  const round = (x) => {
    if (place < -7 || Math.abs(x) >= 1e9) {
      return number(x, Math.min(15, Math.max(1, Math.floor(Math.log10(Math.abs(x))) - place + 1)));
    }
    const decimals = Math.max(0, -place);
    const style = {
      minimumFractionDigits: decimals,
      maximumFractionDigits: decimals,
      signDisplay: "negative",
    };
    return x.toLocaleString("en", style).replace("-", "−");
  };
  return { middle: round(middle), range: interval.map(round).join(" to ") };
}

/** A choice. Text that could pass for another type, or for nothing, is shown in quotes. */
export function choice(value) {
  const isClear =
    typeof value === "string" && /^\p{L}(.*\S)?$/u.test(value) && !/^(true|false|null)$/.test(value);
  return isClear ? value : JSON.stringify(value);
}

export function parameter(value, definition) {
  return definition.type === "categorical" ? choice(value) : number(value);
}

export const labelled = (name, { unit }) => (unit ? `${name} (${unit})` : name);

/** What is estimated of a session's value. */
export function measure({ objective, tail, direction }) {
  const hundredths = (share) => Number((100 * share).toFixed(6));
  if (objective === "cvar") return `mean of the worst ${hundredths(1 - tail)}% of runs`;
  if (objective !== "quantile") return objective === "probability" ? "chance of success" : "mean";
  const rank = hundredths(direction === "minimize" ? tail : 1 - tail);
  return `${rank}${(Number.isInteger(rank) && ENDINGS[ordinals.select(rank)]) || "th"} percentile`;
}

export function aim(status) {
  const several = status.objectives.map(({ direction, metric }) => `${direction} ${metric}`);
  return several.join(", ") || `${status.direction} the ${measure(status)}`;
}

export function limit({ at_least: least, at_most: most }) {
  return [least != null && `≥ ${number(least)}`, most != null && `≤ ${number(most)}`]
    .filter(Boolean)
    .join(", ");
}

export function duration(seconds) {
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 90) return `${number(seconds, 2)} s`;
  return seconds < 5400 ? `${number(seconds / 60, 2)} min` : `${number(seconds / 3600, 2)} h`;
}

export function fromNow(time) {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  if (Math.abs(seconds) < 5) return "just now";
  const [unit, length] = Object.entries(SECONDS_IN).find(([, length]) => Math.abs(seconds) >= length);
  return relative.format(Math.round(seconds / length), unit);
}
