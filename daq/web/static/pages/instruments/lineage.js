// One tag, and its inputs down to the raw readings.
import { Icon } from "../../components/icons.js";
import { Answer, Card, Facts, Notice, useFirst } from "../../components/layout.js";
import { Sparkline, TagLink, Value } from "../../components/value.js";
import { useApi } from "../../lib/api.js";
import { quantity, reasonText, sentence, title } from "../../lib/format.js";
import { connection, isOld, now, plant, useEvery } from "../../lib/live.js";
import { link, trendLink } from "../../lib/router.js";
import { dateTime, HOUR } from "../../lib/time.js";
import { useTrend } from "../../lib/trend.js";
import { html, useState, useStore } from "../../lib/ui.js";
import { Outvoted, useOutvoted } from "./groups.js";
import { Due, inForce } from "./health.js";
import { SensorButtons, useOverrides } from "./overrides.js";

const FEW_INPUTS = 8;
const OPEN_DEPTH = 4;
const OLD_SECONDS = 8;

function useReading(tag) {
  const live = useStore(connection).state === "live" && !isOld(tag.now.time, OLD_SECONDS);
  return live ? { ...tag.now, info: tag } : { value: null, quality: "bad", absent: true, info: tag };
}

function rawText({ raw, scale, offset, unit }, reading) {
  const value = reading.absent || raw.value === null ? "none" : String(Number(raw.value.toPrecision(9)));
  const steps = [scale !== 1 && `× ${scale}`, offset !== 0 && `${offset < 0 ? "−" : "+"} ${Math.abs(offset)}`, unit].filter(Boolean);
  return value === "none" ? `none${raw.reason ? ` (${reasonText(raw.reason)})` : ""}` : [value, ...steps].join(" ");
}

function Inputs({ names, known, depth }) {
  const [shown, more] = useFirst(names, 25);
  return html`<ul class="tree">
      ${shown.map((name) =>
        Object.hasOwn(known, name)
          ? html`<${Input} key=${name} tag=${known[name]} known=${known} depth=${depth} few=${names.length <= FEW_INPUTS} />`
          : html`<li key=${name}><div class="node"><span></span><${TagLink} tag=${name} /></div></li>`,
      )}
    </ul>
    ${more}`;
}

function Input({ tag, known, depth, few }) {
  const [open, setOpen] = useState(few && depth < OPEN_DEPTH);
  const reading = useReading(tag);
  const { name, description, inputs, formula, point } = tag;
  return html`<li>
    <div class="node">
      ${inputs.length
        ? html`<button type="button" class="icon-button twisty" aria-expanded=${open} aria-label=${`Inputs of ${name}`} onClick=${() => setOpen(!open)}><${Icon} name="right" /></button>`
        : html`<span class="leaf"></span>`}
      <p>
        <${TagLink} tag=${name} /> <span class="note inline">${description}</span>
        ${formula && html`<code class="note">= ${formula}</code>`}
        ${point && html`<span class="note">${[point.link, point.address, `raw ${rawText(point, reading)}`, reading.cause].filter(Boolean).join(" · ")}</span>`}
      </p>
      <${Value} of=${reading} />
    </div>
    ${open && inputs.length > 0 && html`<${Inputs} names=${inputs} known=${known} depth=${depth + 1} />`}
  </li>`;
}

function Point({ tag: { name, unit, point, origin }, reading }) {
  const override = useOverrides().data?.find((each) => each.tag === name);
  const calibration = point.calibrations.find(inForce);
  const pairs = [
    ["Read from", point.link && html`<a href=${link("instruments/tags", { link: point.link })}>${point.link}</a>`],
    ["Address", point.address],
    ["Raw reading", rawText(point, reading)],
    ["Valid range", point.range?.map((limit) => quantity(limit, unit)).join(" to ")],
    ["Certificate", calibration?.certificate],
    ["Calibration due", calibration?.due && html`<${Due} ...${calibration} />`],
  ];
  return html`<${Card} title="Reading" tools=${origin === "point" && html`<${SensorButtons} tag=${name} unit=${unit} override=${override} />`}>
    ${override && html`<${Notice}>${title(override.state)} until ${dateTime(override.until)}, by ${override.by}${override.comment && `: ${override.comment}`}<//>`}
    <${Facts} pairs=${pairs} />
  <//>`;
}

function Tag({ tag }) {
  const { name, description, formula, inputs, upstream, used_by: users } = tag;
  const [reading, trend] = [useReading(tag), useTrend([name], { last: HOUR }, 240)];
  const outvoted = useOutvoted(plant.value.groups.filter(({ members }) => members.includes(name)));
  return html`<${Card} title=${name} note=${description} tools=${html`<a class="button" href=${trendLink([name])}>Open in Trends</a>`}>
      <div class="tag-head">
        <p class="figure"><${Value} of=${reading} /> <${Outvoted} in=${outvoted.get(name)} /></p>
        ${!tag.text && html`<${Sparkline} trend=${trend} tag=${name} start=${now() - HOUR} end=${now()} />`}
      </div>
      ${reading.cause && html`<${Notice} warning>${sentence(reading.cause)}<//>`} ${formula && html`<code>= ${formula}</code>`}
    <//>
    ${tag.point && html`<${Point} tag=${tag} reading=${reading} />`}
    ${inputs.length > 0 && html`<${Card} title="Computed from" note="All from one scan"><${Inputs} names=${inputs} known=${upstream} depth=${0} /><//>`}
    ${users.length > 0 && html`<${Card} title="Used by"><ul class="chips">${users.map((user) => html`<li><${TagLink} tag=${user} /></li>`)}</ul><//>`}`;
}

export function Lineage({ name }) {
  // Raw readings are not pushed, and the tree must be of one scan, so it is fetched whole.
  const answer = useApi(`tags/${encodeURIComponent(name)}`, {}, { refresh: useEvery(2) });
  return html`<p><a class="quiet-link" href=${link("instruments/tags")}><${Icon} name="left" />All tags</a></p>
    <${Answer} of=${answer}>${(tag) => html`<${Tag} tag=${tag} />`}<//>`;
}
