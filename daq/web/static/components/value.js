// A live value with its quality, and the small pictures that give it context.
import { extent, meanings, quantity, reasonText, scaleFor, title } from "../lib/format.js";
import { connection } from "../lib/live.js";
import { tagLink } from "../lib/router.js";
import { classes, html } from "../lib/ui.js";

const AT_REST = ["not-applicable", "out-of-service"];

export const TagLink = ({ tag, children }) => html`<a class="tag" href=${tagLink(tag)}>${children ?? tag}</a>`;

/** Says why a reading is not good. */
export function Quality({ of: { quality, reason, cause, absent } }) {
  if (quality === "good" || (absent && !["lost", "stalled"].includes(connection.value.state))) return null;
  const calm = absent || AT_REST.includes(reason);
  const why = absent ? "no live data" : reasonText(reason);
  const text = quality === "bad" ? why || "bad" : ["uncertain", why].filter(Boolean).join(": ");
  return html`<span class=${classes("quality", calm ? "calm" : quality)} title=${cause}>${text}</span>`;
}

/** `size` picks the unit and the decimals, where several values must share them. `margin` is shown as "± margin". */
export function Value({ of: reading, size = reading.value, margin, bare }) {
  const { value, unit, quality, text, info = {} } = reading;
  const scale = scaleFor(unit, size);
  const worded = info.text ? text : info.labels?.length ? meanings(info, value).map(info.flags ? String : title).join(", ") || "None" : null;
  const shown =
    quality === "bad"
      ? html`<span class="digits">—</span>`
      : html`<span class="digits">${worded ?? scale.text(value)}</span>
          ${margin != null && html`<span class="margin">± ${scale.text(margin)}</span>`}
          ${scale.symbol && html`<span class="unit">${scale.symbol}</span>`}`;
  return html`<span class="value" data-tag=${info.name} data-quality=${quality}>${shown}${!bare && html`<${Quality} of=${reading} />`}</span>`;
}

const LEAST_RANGE = { degC: 5, delta_K: 5, fraction: 0.05, "W/m2": 50, "m/s": 2 };

/** The course of one series of `useTrend` from `start` to `end`. A gap stays a gap, and a spike a spike. */
export function Sparkline({ trend: { times, series }, tag, start, end }) {
  const { min = [], max = [], mean = [], unit } = series.get(tag) ?? {};
  const first = Math.max(times.findIndex((time) => time >= start), 0);
  const [low, high] = extent(min.slice(first), max.slice(first));
  if (low > high) return html`<svg class="sparkline" aria-hidden="true"></svg>`;
  // Without a least range, the noise of a calm reading would fill the picture.
  const range = Math.max(high - low, LEAST_RANGE[unit] ?? Math.abs(high) * 0.05) || 1;
  const at = (i, values) => `${(((times[i] - start) / (end - start)) * 100).toFixed(2)},${(15 - ((values[i] - (low + high) / 2) / range) * 26).toFixed(1)}`;
  const stretches = [[]];
  for (let i = first; i < times.length; i++) mean[i] === null ? stretches.push([]) : stretches.at(-1).push(i);
  const drawn = stretches.filter((each) => each.length);
  const along = (stretch, values) => stretch.map((i) => at(i, values)).join("L");
  const label = `From ${quantity(low, unit)} to ${quantity(high, unit)} in the last hour`;
  return html`<svg class="sparkline" viewBox="0 0 100 30" preserveAspectRatio="none" role="img" aria-label=${label}>
    <title>${label}</title>
    <path class="spread" d=${drawn.map((each) => `M${along(each, max)}L${along(each.toReversed(), min)}Z`).join("")} />
    <path class="course" d=${drawn.map((each) => `M${along(each, mean)}h0`).join("")} />
  </svg>`;
}

const percent = (share) => `${(Math.min(Math.max(share, 0), 1) * 100).toFixed(1)}%`;

/** An analogue bar. `share` is the value over its limit, which is marked at two thirds of the length. */
export const LimitBar = ({ share, broken }) =>
  html`<span class=${classes("gauge limit", broken && "broken")} aria-hidden="true">
    ${Number.isFinite(share) && html`<span class="fill" style=${{ width: percent(share / 1.5) }}></span>`}
  </span>`;

/** A pointer on a scale whose middle is the usual value. At a `share` of ±1 it is at the edge of the shaded band. */
export const DeviationBar = ({ share, broken }) =>
  html`<span class=${classes("gauge deviation", broken && "broken")} aria-hidden="true">
    ${Number.isFinite(share) && html`<span class="pointer" style=${{ left: percent(0.5 + share / 4) }}></span>`}
  </span>`;

export const ShareBar = ({ share }) =>
  html`<span class="gauge" aria-hidden="true"><span class="fill" style=${{ width: percent(share || 0) }}></span></span>`;
