// A live value with its quality, and the small pictures that give it context.
import { extent, meanings, quantity, reasonText, scaleFor, title } from "../lib/format.js";
import { connection } from "../lib/live.js";
import { tagLink } from "../lib/router.js";
import { flaws, FLAWS, spikes } from "../lib/series.js";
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
  const symbol = scale.symbol && html`<span class="unit">${scale.symbol}</span>`;
  const shown =
    quality === "bad"
      ? html`<span class="digits">—</span>`
      : html`<span class="digits">${worded ?? scale.text(value)}</span>
          ${margin == null ? symbol : html`<span class="with-unit"><span class="margin">± ${scale.text(margin)}</span>${symbol}</span>`}`;
  return html`<span class="value" data-tag=${info.name} data-quality=${quality}>${shown}${!bare && html`<${Quality} of=${reading} />`}</span>`;
}

const LEAST_RANGE = { degC: 5, delta_K: 5, fraction: 0.05, "W/m2": 50, "m/s": 2 };

/**
 * The course of one series of `useTrend` from `start` to `end`. However short, a spike shows, and so does bad or uncertain time.
 * Values beyond `limits` have no meaning, and are left out.
 */
export function Sparkline({ trend, tag, start, end, limits: [floor, ceiling] = [-Infinity, Infinity] }) {
  const { times, series } = trend;
  const own = series.get(tag);
  if (!own) return html`<svg class="sparkline" aria-hidden="true"></svg>`;
  const [min, max, mean] = [own.min, own.max, own.mean].map((values) => values.map((value, i) => (own.min[i] < floor || own.max[i] > ceiling ? null : value)));
  const { unit } = own;
  const first = Math.max(times.findIndex((time) => time >= start), 0);
  const [low, high] = extent(min.slice(first), max.slice(first));
  // Without a least range, the noise of a calm reading would fill the picture.
  const range = Math.max(high - low, LEAST_RANGE[unit] ?? Math.abs(high) * 0.05) || 1;
  const x = (time) => (Math.max((time - start) / (end - start), 0) * 100).toFixed(2);
  const at = (i, value) => `${x(times[i])},${(14 - ((value - (low + high) / 2) / range) * 24).toFixed(1)}`;
  const stretches = [[]];
  for (let i = first; i < times.length; i++) mean[i] === null ? stretches.push([]) : stretches.at(-1).push(i);
  const drawn = stretches.filter((each) => each.length);
  const along = (stretch, values) => stretch.map((i) => at(i, values[i])).join("L");
  const marked = flaws(trend, own).filter((flaw) => flaw.end > start);
  const kinds = Object.keys(FLAWS).filter((kind) => marked.some((flaw) => flaw.kind === kind));
  const course = low > high ? "No value" : `From ${quantity(low, unit)} to ${quantity(high, unit)}`;
  const label = [`${course} in the last hour`, ...kinds.map((kind) => `at times ${FLAWS[kind].toLowerCase()}`)].join(", ");
  const peaks = spikes({ min, max, mean }, 3 * range).filter((spike) => spike.at >= first);
  return html`<svg class="sparkline" viewBox="0 0 100 30" preserveAspectRatio="none" role="img" aria-label=${label}>
    <title>${label}</title>
    <path class="spread" d=${drawn.map((each) => `M${along(each, max)}L${along(each.toReversed(), min)}Z`).join("")} />
    <path class="course" d=${drawn.map((each) => `M${along(each, mean)}h0`).join("")} />
    <path class="spike" d=${peaks.map((spike) => `M${at(spike.at, spike.from)}L${at(spike.at, spike.to)}`).join("")} />
    ${kinds.map((kind) => html`<path class=${`flaw ${kind}`} style=${{ stroke: `var(--mark-${kind})` }} d=${marked.map((flaw) => (flaw.kind === kind ? `M${x(flaw.start)},30H${x(flaw.end)}` : "")).join("")} />`)}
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
