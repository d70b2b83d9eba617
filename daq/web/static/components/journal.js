// Events and actions, the newest first.
import { get, useApi, useSettled } from "../lib/api.js";
import { quantity, sentence, title, words } from "../lib/format.js";
import { now, useNews } from "../lib/live.js";
import { changeQuery } from "../lib/router.js";
import { DAY, dateTime, iso, midnight, parseTime, zoneName } from "../lib/time.js";
import { html, useEffect, useState } from "../lib/ui.js";
import { Marker, stateText } from "./alarm.js";
import { Answer, Card, Choice, Empty, Failure, Notice, Search, Table } from "./layout.js";

const KINDS = { alarm: "Alarms", action: "Actions", all: "Everything" };
const isTime = (value) => /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/.test(value) && !Number.isNaN(Date.parse(value));

function detailText(value) {
  if (typeof value === "number") return quantity(value, "");
  if (Array.isArray(value)) return value.map(detailText).join(", ");
  return typeof value === "object" ? JSON.stringify(value) : isTime(value) ? dateTime(value) : String(value);
}

const DEEDS = {
  ack: "Acknowledged",
  reset: "Reset",
  unshelve: "Unshelved",
  expire: "Shelf ran out",
  restore: "Returned to service",
  unsuppress: "No longer suppressed",
  clear: "Cleared",
  latch: "Cleared",
};

/** What happened to an alarm comes first, and then the state that it led to. */
function alarmChange(details) {
  const { trigger, annunciation, state, latched } = details;
  const deed = DEEDS[trigger];
  if (!deed) return annunciation ? html`<strong>${trigger === "worsen" ? "Raised again" : "Raised"}</strong>` : stateText(details);
  if (annunciation) return html`<strong>${deed}, and still in alarm</strong>`;
  return stateText(details) === deed ? deed : `${deed}; now ${latched && trigger === "ack" ? "latched" : state === "returned" ? "to be acknowledged" : stateText(details).toLowerCase()}`;
}

function Happening({ entry: { kind, details } }) {
  if (kind === "alarm") {
    const value = details.value != null && details.unit && ` at ${quantity(details.value, details.unit)}`;
    return html`<div class="with-marker">
      <${Marker} priority=${details.priority} state=${details.annunciation ? "acknowledged" : "normal"} />
      <p>${alarmChange(details)}${value}${details.until && ` until ${dateTime(details.until)}`}<span class="note">${sentence(details.description)}</span></p>
    </div>`;
  }
  const said = Object.entries(details).filter(([, value]) => value != null && String(value) !== "");
  return html`<p>${title(kind.replace(".", ": "))}<span class="note">${said.map(([key, value]) => `${words(key)}: ${detailText(value)}`).join(" · ")}</span></p>`;
}

function Entries({ asked }) {
  // Once older pages are open the list stands still, so that the pages stay joined and the reader keeps the place.
  const [older, setOlder] = useState(null);
  const newest = useApi("journal", asked, { refresh: useNews(""), pause: 1000, keep: true });
  useEffect(() => setOlder(null), [JSON.stringify(asked)]);
  const columns = [
    { title: "Time", class: "time", cell: (entry) => dateTime(entry.time) },
    { title: "What", class: "wide", cell: (entry) => html`<${Happening} entry=${entry} />` },
    { title: "Subject", class: "name", cell: (entry) => entry.subject },
    { title: "By", cell: (entry) => entry.by },
    { title: "Comment", class: "comment", cell: (entry) => entry.comment },
  ];
  return html`<${Answer} of=${newest}>
    ${(first) => {
      const { entries, next, error } = older ?? first;
      const more = () =>
        get("journal", { ...asked, cursor: next }).then(
          (page) => setOlder({ entries: [...entries, ...page.entries], next: page.next }),
          (failure) => setOlder({ entries, next, error: failure }),
        );
      return html`${entries.length ? html`<${Table} label="Journal" columns=${columns} rows=${entries} step=${Infinity} stacked />` : html`<${Empty} title=${next ? "Nothing among the latest entries" : "No entries"} />`}
        ${error && html`<${Failure} error=${error} />`}
        <div class="more">
          ${older && html`<button type="button" onClick=${() => setOlder(null)}>Back to the latest</button>`}
          ${next && html`<button type="button" onClick=${more}>Show older</button>`}
        </div>`;
    }}
  <//>`;
}

export function Journal({ query }) {
  const kind = Object.hasOwn(KINDS, query.kind) ? query.kind : "alarm";
  const start = parseTime(query.day);
  const day = start ? { from: iso(start), to: iso(midnight(start + 1.5 * DAY)) } : {};
  const asked = { kind: kind === "all" ? "" : kind, search: useSettled(query.search), ...day };
  const tools = html`<${Choice} label="Kind of entry" options=${KINDS} value=${kind} onChange=${(value) => changeQuery({ kind: value })} />
    <input type="date" min="1971-01-01" max="2199-12-31" aria-label="Only this day" value=${query.day ?? ""} onChange=${(event) => changeQuery({ day: event.target.value }, { replace: true })} />
    <${Search} label="Search the journal" value=${query.search} onChange=${(search) => changeQuery({ search }, { replace: true })} />`;
  return html`<${Card} title="Journal" note=${zoneName(now())} tools=${tools} flush>
    ${query.day && !start && html`<${Notice} warning>“${query.day}” is not a day, so every day is shown.<//>`}
    <${Entries} asked=${asked} />
  <//>`;
}
