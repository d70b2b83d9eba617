// What people enter: remarks, status codes, outages with their causes, and readings taken by hand.
import { ask } from "../../components/action.js";
import { Answer, Card, Choice, chosenTab, Empty, Search, Table } from "../../components/layout.js";
import { TagLink, Value } from "../../components/value.js";
import { may, post, useApi } from "../../lib/api.js";
import { fits, quantity, scaleFor, title } from "../../lib/format.js";
import { now, useNews, useReadings } from "../../lib/live.js";
import { changeQuery } from "../../lib/router.js";
import { dateTime, duration, seconds, wallTime, zoneName } from "../../lib/time.js";
import { html } from "../../lib/ui.js";

const KINDS = { all: "All", remark: "Remarks", outage: "Outages", status: "Status", reading: "Readings" };
const MOST_ENTRIES = 5000;

const timeField = (name, label, hint = "site time; leave empty for now") => ({ name, label, hint, type: "datetime-local" });
const namesOf = (system) => [system.name, ...system.parts.flatMap(namesOf)];
const button = (label, action) => may("operator") && html`<button type="button" class="acts" onClick=${() => ask({ title: label, verb: "Enter", done: "Entered in the logbook", ...action() })}>${label}</button>`;

function NewEntry({ systems }) {
  const options = Object.fromEntries(systems.flatMap(namesOf).map((name) => [name, name]));
  const outage = [
    { name: "cause", label: "Cause", required: true, maxlength: 100 },
    { name: "system", label: "System or part", options },
    timeField("start", "Start"),
    timeField("end", "End", "leave empty while it lasts"),
  ];
  const status = [{ name: "code", label: "Status code", placeholder: "operating, washing…", required: true, maxlength: 100 }, timeField("at", "Since")];
  return html`${button("Add a remark", () => ({ path: "logbook/remark", comment: "Remark", fields: [timeField("at", "Time")] }))}
  ${systems.length > 0 && button("Record an outage", () => ({ path: "logbook/outage", fields: outage }))}
  ${button("Set the status", () => ({ path: "logbook/status", fields: status }))}`;
}

/** An outage is ended or corrected by entering it again with the same system and start. */
function OutageButton({ entry: { subject, time, cause, end, comment } }) {
  return button(end ? "Correct" : "End the outage", () => ({
    about: `${subject}, since ${dateTime(time)}`,
    fields: [
      { name: "cause", label: "Cause", value: cause, required: true, maxlength: 100 },
      { ...timeField("end", "End", "site time"), value: wallTime(end ?? now()), step: 1, required: true },
    ],
    send: (values) => post("logbook/outage", { comment, ...values, system: subject, start: time }),
  }));
}

function HandReadings({ signals }) {
  const read = useReadings(signals.map(({ tag }) => tag));
  const enter = ({ tag, unit, description, range }) => {
    const { symbol, factor } = scaleFor(unit);
    const [min, max] = range?.map((limit) => Number((limit * factor).toPrecision(12))) ?? [];
    return button("Enter a reading", () => ({
      about: description || tag,
      fields: [{ name: "value", label: "Value", hint: symbol, type: "number", step: "any", min, max, required: true }, timeField("at", "Taken at")],
      send: (values) => post(`readings/${encodeURIComponent(tag)}`, { ...values, value: Number((values.value / factor).toPrecision(12)) }),
    }));
  };
  const columns = [
    { title: "Signal", class: "wide", cell: ({ tag, description }) => html`<p><${TagLink} tag=${tag} /><span class="note">${description}</span></p>` },
    { title: "In use", numeric: true, cell: ({ tag }) => html`<${Value} of=${read(tag)} />` },
    { title: "A reading lasts", class: "time", cell: ({ valid_seconds: length }) => (length ? duration(length) : "Until the next") },
    { title: "Actions", untitled: true, class: "actions", cell: enter },
  ];
  return html`<${Card} title="Readings taken by hand" flush><${Table} label="Readings taken by hand" columns=${columns} rows=${signals} step=${10} stacked /><//>`;
}

function summaryOf({ kind, subject, cause, time, end, value }, plant) {
  if (kind === "outage") return `${subject}: ${cause} (${end ? duration(seconds(end) - seconds(time)) : "not ended"})`;
  const unit = plant.manual_signals.find(({ tag }) => tag === subject)?.unit;
  return kind === "reading" ? `${subject}: ${quantity(value, unit)}` : subject;
}

export function Logbook({ plant, query }) {
  const kind = chosenTab(KINDS, query.kind);
  const entries = useApi("logbook", { kind: kind === "all" ? null : kind, limit: MOST_ENTRIES }, { refresh: useNews("log", "reading"), keep: true });
  const columns = [
    { title: "Time", class: "time", cell: ({ time }) => dateTime(time).slice(0, 16) },
    { title: "Kind", cell: (entry) => title(entry.kind) },
    { title: "Entry", class: "wide comment", cell: (entry) => [summaryOf(entry, plant), entry.comment].filter(Boolean).join("\n") },
    { title: "By", class: "time", cell: ({ by }) => by },
    { title: "Actions", untitled: true, class: "actions", cell: (entry) => entry.kind === "outage" && html`<${OutageButton} entry=${entry} />` },
  ];
  return html`${plant.manual_signals.length > 0 && html`<${HandReadings} signals=${plant.manual_signals} />`}
    <${Card} title="Logbook" note=${zoneName(now())} tools=${html`<${NewEntry} systems=${plant.systems} />`} flush>
      <div class="toolbar">
        <${Choice} label="Kind of entry" options=${KINDS} value=${kind} onChange=${(value) => changeQuery({ kind: value })} />
        <${Search} label="Search the logbook" value=${query.search} onChange=${(search) => changeQuery({ search }, { replace: true })} />
      </div>
      <${Answer} of=${entries}>
        ${(all) => {
          const rows = all.filter(({ subject, cause, comment, by }) => fits(query.search, subject, cause, comment, by));
          return html`${rows.length ? html`<${Table} label="Logbook" columns=${columns} rows=${rows} step=${50} stacked />` : html`<${Empty} title="No entries">Remarks and outages entered here appear in the daily and monthly reports.<//>`}
          ${all.length === MOST_ENTRIES && html`<p class="note foot">Only the latest ${MOST_ENTRIES} entries are shown and searched.</p>`}`;
        }}
      <//>
    <//>`;
}
