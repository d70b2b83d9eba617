// The overview's numbers, each with its last hour.
import { Answer, Card, Empty } from "../../components/layout.js";
import { Sparkline, Value } from "../../components/value.js";
import { useApi } from "../../lib/api.js";
import { count, quantity } from "../../lib/format.js";
import { now, useReadings } from "../../lib/live.js";
import { link, tagLink, trendLink } from "../../lib/router.js";
import { HOUR } from "../../lib/time.js";
import { useTrend } from "../../lib/trend.js";
import { html } from "../../lib/ui.js";

const MOST_TILES = 24;

function useLastHour(tags) {
  const trend = useTrend(tags, { last: HOUR }, 120);
  return (tag) => html`<a class="spark-link" href=${trendLink([tag])} aria-label=${`Trend of ${tag}`}><${Sparkline} trend=${trend} tag=${tag} start=${now() - HOUR} end=${now()} /></a>`;
}

const Tile = ({ label, tag, reading, margin, caveat, note, picture }) =>
  html`<div class="card tile" data-state=${reading.absent || reading.reason === "not-applicable" ? null : reading.quality}>
    <h2><a href=${tagLink(tag)} title=${`Where ${tag} comes from`}>${label}</a> ${caveat}</h2>
    <p class="figure"><${Value} of=${reading} margin=${margin} /></p>
    <p class="note">${note}</p>
    ${picture}
  </div>`;

/** In a transient, stored heat makes the present efficiency any number, though every sensor is good. */
function EfficiencyCaveat({ efficiency, steady }) {
  if (efficiency === null || (steady !== 0 && efficiency <= 1)) return null;
  return html`<span class=${efficiency > 1 ? "quality uncertain" : "quality calm"}>${steady === 0 ? "not steady" : "implausible"}</span>`;
}

export function KeyFigures({ system: { tags } }) {
  const sun = tags.dni ?? tags.ani;
  const tiles = [
    [tags.dni ? "DNI" : "Irradiance", sun, null, tags.dni && ["On the aperture", tags.ani]],
    ["Thermal power", tags.power, tags.power_u95, ["Incident", tags.incident]],
    ["Efficiency", tags.efficiency, tags.efficiency_u95, ["Today", tags.efficiency_today]],
    ["Energy today", tags.energy_today, null, ["Data coverage", tags.coverage_today]],
  ].filter(([, tag]) => tag);
  const read = useReadings([tags.steady, ...tiles.flatMap(([, tag, margin, note]) => [tag, margin, note?.[1]])]);
  const caveat = html`<${EfficiencyCaveat} efficiency=${read(tags.efficiency).value} steady=${read(tags.steady).value} />`;
  const sparkline = useLastHour(tiles.map(([, tag]) => tag));
  const noteOf = ([label, tag]) => {
    const { value, unit, quality } = read(tag);
    return value !== null && `${label} ${quantity(value, unit)}${quality === "uncertain" ? " (uncertain)" : ""}`;
  };
  return html`<div class="tiles">
    ${tiles.map(
      ([label, tag, margin, note]) =>
        html`<${Tile} key=${tag} label=${label} tag=${tag} reading=${read(tag)} margin=${read(margin).value} caveat=${tag === tags.efficiency && caveat} note=${note && noteOf(note)} picture=${sparkline(tag)} />`,
    )}
  </div>`;
}

export const ProcessValues = ({ system: { cards, tags } }) =>
  cards.map(({ title, labels }) => html`<${Roles} key=${title} title=${title} roles=${labels} tags=${tags} />`);

function Roles({ title, roles, tags }) {
  const rows = Object.entries(roles).filter(([role]) => tags[role]);
  const names = rows.map(([role]) => tags[role]);
  const [read, sparkline] = [useReadings(names), useLastHour(names)];
  return rows.length > 0 && html`<${Card} title=${title} note="Last hour">
    <ul class="readings">
      ${rows.map(
        ([role, label]) =>
          html`<li key=${role}><a href=${tagLink(tags[role])}>${label}</a>${sparkline(tags[role])}<${Value} of=${read(tags[role])} /></li>`,
      )}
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
