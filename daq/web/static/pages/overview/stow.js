// Whether the field should be in stow and whether it is, with the readings that would send it there.
import { Card } from "../../components/layout.js";
import { LimitBar, Value } from "../../components/value.js";
import { count, meanings, number, quantity, title, words } from "../../lib/format.js";
import { useReadings } from "../../lib/live.js";
import { tagLink } from "../../lib/router.js";
import { duration } from "../../lib/time.js";
import { classes, html } from "../../lib/ui.js";
import { listed, State } from "./states.js";

const STATES = { stow_demanded: "Stow demanded", stowed_unexplained: "Stowed without a demand" };
const ORDINARY = ["tracking", "night", "low_sun", "no_demand"];
const READINGS = { high_wind: "Wind", overtemperature: "Temperature" };
const MOST_NAMED = 4;

/** Each reading of the whole field against its limit, and of the rows the one that is nearest to it. */
function Limits({ watched }) {
  const read = useReadings(watched.map(({ tag }) => tag));
  const room = ({ tag, limit }) => limit - (read(tag).value ?? -Infinity);
  const nearest = watched.filter(({ row }) => row).sort((a, b) => room(a) - room(b) || 0)[0];
  return html`<ul class="readings bars" aria-label="The readings that demand stow">
    ${[...watched.filter(({ row }) => !row), nearest].filter(Boolean).map((each) => {
      const reading = read(each.tag);
      return html`<li>
        <a href=${tagLink(each.tag)}>${each.row ? `Hottest: ${each.row}` : (READINGS[each.cause] ?? title(each.cause))}</a>
        <span title=${`Stow above ${quantity(each.limit, reading.unit)}`}><${LimitBar} share=${(reading.value ?? NaN) / each.limit} broken=${room(each) < 0} /></span>
        <${Value} of=${reading} />
      </li>`;
    })}
  </ul>`;
}

export function StowState({ stow: { name, field, rows: byName, totals, watched, rows_demanded: demanded }, named }) {
  const rows = Object.entries(byName).map(([row, tags]) => ({ ...tags, name: row }));
  const times = Object.entries(totals).map(([cause, { time_today: tag }]) => [cause, tag]);
  const read = useReadings([...Object.values(field), demanded, ...rows.flatMap((row) => [row.stowed, row.state, row.cause]), ...times.map(([, tag]) => tag)]);
  const said = (tag) => meanings(read(tag).info, read(tag).value);
  const [[state], causes, [first]] = [said(field.state), said(field.causes), said(field.first_cause)];

  const placed = rows.filter((row) => row.stowed);
  const [stowed, unknown] = [1, null].map((value) => placed.filter((row) => read(row.stowed).value === value).length);
  const lost = state && (placed.length ? unknown > 0 : field.stowed && read(field.stowed).value === null);
  const apart = state === "tracking" ? rows.filter((row) => (said(row.state)[0] ?? state) !== state) : [];
  const asked = read(demanded).value;
  const places = [placed.length > unknown && `${number(stowed)} in stow`, unknown > 0 && `${count(unknown, "position")} not known`].filter(Boolean);
  const whyApart = (row) => (said(row.state)[0] === "stowed_unexplained" ? "stowed without a demand" : `${words(said(row.state)[0])} for ${words(said(row.cause)[0])}`);

  let text = STATES[state] ?? title(state);
  if (apart.length) text = `${number(apart.length)} of ${count(rows.length, "row")} ${apart.every((row) => read(row.stowed).value === 1) ? "stowed" : "to stow"}`;
  else if (state === "tracking" && lost) text = "No stow demanded";
  const unusual = Boolean(state) && (!ORDINARY.includes(state) || apart.length > 0);
  const spells = times.filter(([, tag]) => read(tag).value >= 1);
  return html`<${Card} title=${named ? `Stow: ${name}` : "Stow"} class=${classes("stow", unusual && "unusual")}>
    <${State} reading=${read(field.state)} icon=${unusual ? "warning" : state === "tracking" ? "sun" : "moon"} unusual=${unusual} text=${text}>
      ${causes.length > 0 && html`<p>Cause: ${listed(causes)}${first !== "none" && String(causes) !== first && `. First: ${words(first)}`}</p>`}
      ${apart.slice(0, MOST_NAMED).map((row) => html`<p>${row.name}: ${whyApart(row)}</p>`)}
      ${apart.length > MOST_NAMED && html`<p>and ${number(apart.length - MOST_NAMED)} more</p>`}
      ${state && !apart.length && asked > 0
        ? html`<p>${[`Stow demanded of ${number(asked)} of ${count(rows.length, "row")}`, ...places].join("; ")}</p>`
        : lost && html`<p>${placed.length ? count(unknown, "position") : "The field's position"} not known</p>`}
    <//>
    ${watched.length > 0 && html`<${Limits} watched=${watched} />`}
    ${state &&
    times.some(([, tag]) => read(tag).value !== null) &&
    html`<p class="note">
      ${spells.length ? `Daylight lost to stow today${rows.length ? ", as time of the whole field" : ""}: ${spells.map(([cause, tag]) => `${words(cause)} ${duration(read(tag).value)}`).join(", ")}` : "No daylight lost to stow today"}
    </p>`}
  <//>`;
}
