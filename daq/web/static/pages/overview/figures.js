// The overview's numbers, each with its last hour.
import { Answer, Card, Empty } from "../../components/layout.js";
import { Sparkline, Value } from "../../components/value.js";
import { useApi } from "../../lib/api.js";
import { count, percent, quantity } from "../../lib/format.js";
import { now, useReadings } from "../../lib/live.js";
import { link, tagLink, trendLink } from "../../lib/router.js";
import { HOUR } from "../../lib/time.js";
import { useTrend } from "../../lib/trend.js";
import { html } from "../../lib/ui.js";

const MOST_TILES = 24;

function useLastHour(tags, limits = {}) {
  const trend = useTrend(tags, { last: HOUR }, 120);
  return (tag) => html`<a class="spark-link" href=${trendLink([tag])} aria-label=${`Trend of ${tag}`}><${Sparkline} trend=${trend} tag=${tag} limits=${limits[tag]} start=${now() - HOUR} end=${now()} /></a>`;
}

const Tile = ({ label, tag, reading, margin, caveat, note, picture }) =>
  html`<div class="card tile" data-state=${reading.absent || reading.reason === "not-applicable" ? null : reading.quality}>
    <h2><a href=${tagLink(tag)} title=${`Where ${tag} comes from`}>${label}</a> ${caveat}</h2>
    <p class="figure"><${Value} of=${reading} margin=${margin} /></p>
    <p class="note">${note}</p>
    ${picture}
  </div>`;

/** In a transient, stored heat makes the present efficiency any number, though every sensor is good. */
function asEfficiency(reading, steady) {
  const possible = reading.value >= 0 && reading.value <= 1;
  if (reading.value === null || (possible && steady !== 0)) return { reading };
  if (steady === 1) return { reading, caveat: html`<span class="quality uncertain">implausible</span>` };
  const caveat = html`<span class="quality calm">not steady</span>`;
  return possible ? { reading, caveat } : { reading: { ...reading, value: null, quality: "bad", reason: "not-applicable" }, caveat };
}

export function KeyFigures({ system: { tags } }) {
  const sun = tags.dni ?? tags.ani;
  const tiles = [
    [tags.dni ? "DNI" : "Irradiance", sun, null, tags.dni && ["On the aperture", tags.ani]],
    ["Thermal power", tags.power, tags.power_u95, tags.expected_power ? ["Expected", tags.expected_power] : ["Incident", tags.incident]],
    ["Efficiency", tags.efficiency, tags.efficiency_u95, ["Today", tags.efficiency_today]],
    ["Energy today", tags.energy_today, null, ["Data coverage", tags.coverage_today]],
  ].filter(([, tag]) => tag);
  const read = useReadings([tags.steady, ...tiles.flatMap(([, tag, margin, note]) => [tag, margin, note?.[1]])]);
  const shown = (tag) => (tag === tags.efficiency ? asEfficiency(read(tag), read(tags.steady).value) : { reading: read(tag) });
  const sparkline = useLastHour(tiles.map(([, tag]) => tag), { [tags.efficiency]: [0, 1] });
  const noteOf = ([label, tag]) => {
    const { value, unit, quality } = read(tag);
    // In a transient, the expected power hangs on the model's heat capacity, which is its least certain part.
    const caveat = quality === "uncertain" ? " (uncertain)" : tag === tags.expected_power && read(tags.steady).value === 0 ? " (rough: not steady)" : "";
    return value !== null && `${label} ${tag === tags.coverage_today ? percent(value) : quantity(value, unit)}${caveat}`;
  };
  return html`<div class="tiles">
    ${tiles.map(
      ([label, tag, margin, note]) =>
        html`<${Tile} key=${tag} label=${label} tag=${tag} ...${shown(tag)} margin=${read(margin).value} note=${note && noteOf(note)} picture=${sparkline(tag)} />`,
    )}
  </div>`;
}

export function Readings({ title, readings }) {
  const names = readings.map(({ tag }) => tag);
  const [read, sparkline] = [useReadings(names), useLastHour(names)];
  return html`<${Card} title=${title} note="Last hour">
    <ul class="readings">
      ${readings.map(({ label, tag }) => html`<li key=${tag}><a href=${tagLink(tag)}>${label}</a>${sparkline(tag)}<${Value} of=${read(tag)} /></li>`)}
    </ul>
  <//>`;
}

function Tiles({ tags }) {
  const names = tags.map((tag) => tag.name);
  const [read, sparkline] = [useReadings(names), useLastHour(names)];
  return html`<div class="tiles">
    ${tags.map(
      ({ name, description, text }) =>
        html`<${Tile} key=${name} label=${description || name} tag=${name} reading=${read(name)} note=${description && name} picture=${!text && sparkline(name)} />`,
    )}
  </div>`;
}

/** For a plant without a system: its first sensors. */
export function PlainReadings() {
  return html`<${Answer} of=${useApi("tags", { origin: "point", limit: MOST_TILES })}>
    ${({ tags, total }) =>
      html`${tags.length ? html`<${Tiles} tags=${tags} />` : html`<${Card}><${Empty} title="No sensors yet">Add points under “sources” in the plant file.<//><//>`}
        <p class="note">
          ${total > tags.length && html`These are the first of <a href=${link("instruments/tags")}>${count(total, "sensor")}</a>. `}
          With a collector field under “systems” in the plant file, this page shows power, efficiency and energy.
        </p>`}
  <//>`;
}
