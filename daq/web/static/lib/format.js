// Numbers, units and codes as people read them.
const SYMBOLS = { degC: "°C", delta_K: "K", deg: "°", delta_bar: "bar", fraction: "%" };
const DECIMALS = { degC: 1, delta_K: 1, "W/m2": 0, fraction: 1, "m/s": 1, bar: 2, deg: 1, m2: 0, h: 1 };
const REASONS = {
  "input-missing": "input missing",
  sentinel: "fault code",
  "rate-of-change": "changes too fast",
  disagrees: "sensors disagree",
  refused: "read refused",
  clock: "clock fault",
};

export function number(value, decimals = 0) {
  if (!Number.isFinite(value)) return "—";
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-6 && decimals >= 6)) return value.toExponential(3).replace("-", "−");
  const [whole, part] = size.toFixed(decimals).split(".");
  const sign = value < 0 && Number(size.toFixed(decimals)) ? "−" : "";
  return sign + whole.replace(/\B(?=(\d{3})+$)/g, ",") + (part ? `.${part}` : "");
}

/** How to show values of a standard unit that are about as large as `size`. */
export function scaleFor(unit = "", size = 0) {
  const magnitude = Math.abs(size ?? 0);
  let factor = unit === "fraction" ? 100 : 1;
  let symbol = SYMBOLS[unit] ?? unit.replace(/m2\b/, "m²").replace(/m3\b/, "m³");
  if (/^kWh?$/.test(unit) && magnitude >= 2000) {
    [factor, symbol] = magnitude >= 1e7 ? [1e-6, `G${unit.slice(1)}`] : [1e-3, `M${unit.slice(1)}`];
  } else if (unit === "kg" && magnitude >= 1e4) {
    [factor, symbol] = [1e-3, "t"];
  } else if (unit === "s" && magnitude > 0 && magnitude < 1) {
    [factor, symbol] = [1000, "ms"];
  }
  const digits = magnitude ? Math.floor(Math.log10(magnitude * factor)) : 3;
  const counted = !unit && Number.isInteger(size);
  const decimals = DECIMALS[unit] ?? (counted ? 0 : Math.min(Math.max((symbol === "ms" ? 1 : 3) - digits, 0), symbol === "ms" ? 1 : 6));
  return { factor, symbol, decimals, text: (value) => number(value == null ? NaN : value * factor, decimals) };
}

export function quantity(value, unit, size = value) {
  const { text, symbol } = scaleFor(unit, size);
  return `${text(value)}${symbol === "°" ? "" : "\u00a0"}${symbol}`.trim();
}

/** Rounding never makes a part look like nothing, or like the whole. */
export function percent(share) {
  const whole = Math.round(share * 100);
  if ((whole > 0 && whole < 100) || share < 1e-7 || share > 1 - 1e-7) return `${number(whole)}\u00a0%`;
  const tenths = (whole ? Math.floor : Math.ceil)(share * 1000) / 10;
  return `${tenths === 0.1 && share < 0.001 ? "<" : ""}${number(tenths, 1)}\u00a0%`;
}

export const words = (code) => String(code ?? "").replace(/[_-]/g, " ");
/** Begins with a capital, unless it begins with a name such as west.loop_11. */
export const sentence = (text) => text.replace(/^[a-z](?![a-z]*[._\d]\w)/, (first) => first.toUpperCase());
/** A sentence that names criteria. */
export const prose = (text) => sentence(text).replace(/\b(ani|dni)\b/gi, (short) => short.toUpperCase());
export const title = (code) => prose(words(code));
export const reasonText = (reason) => REASONS[reason] ?? words(reason);
export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

/** What a code, or a set of flags, of a tag means. */
export function meanings({ labels = [], flags }, value) {
  if (value == null) return [];
  return flags ? labels.filter((_, bit) => Math.floor(value / 2 ** bit) % 2) : labels.slice(value, value + 1);
}

/** Whether every word of a search is in one of the texts. */
export function fits(search, ...texts) {
  const all = texts.join(" ").toLowerCase();
  return (search ?? "").toLowerCase().split(/\s+/).every((word) => all.includes(word));
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted.length ? (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 : null;
}

/** The least and the greatest of the numbers in some lists; [Infinity, -Infinity] without any. */
export function extent(...lists) {
  let [least, greatest] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list ?? []) {
      if (!Number.isFinite(value)) continue;
      if (value < least) least = value;
      if (value > greatest) greatest = value;
    }
  }
  return [least, greatest];
}
