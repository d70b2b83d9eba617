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
export const LEVELS = { 1: "Level 1: one half", 2: "Level 2: whole field", 3: "Level 3: other half", end: "End of the test" };
const MOST_ENTRIES = 5000;

const timeField = (name, label, hint = "site time; leave empty for now") => ({ name, label, hint, type: "datetime-local" });
const namesOf = (system) => [system.name, ...system.parts.flatMap(namesOf)];
const partsOf = (systems) => Object.fromEntries(systems.flatMap(namesOf).map((name) => [name, name]));
const button = (label, action) => may("operator") && html`<button type="button" class="acts" onClick=${() => ask({ title: label, verb: "Enter", done: ({ warning }) => `Entered in the logbook${warning ? `: ${warning}` : ""}`, ...action() })}>${label}</button>`;

function NewEntry({ systems }) {
  const outage = [
    { name: "cause", label: "Cause", required: true, maxlength: 100 },
    { name: "system", label: "System or part", options: partsOf(systems) },
    timeField("start", "Start"),
    timeField("end", "End", "leave empty while it lasts"),
  ];
  const status = [{ name: "code", label: "Status code", placeholder: "operating, washing…", required: true, maxlength: 100 }, timeField("at", "Since")];
  return html`${button("Add a remark", () => ({ path: "logbook/remark", comment: "Remark", fields: [timeField("at", "Time")] }))}
  ${systems.length > 0 && button("Record an outage", () => ({ path: "logbook/outage", fields: outage }))}
  ${button("Set the status", () => ({ path: "logbook/status", fields: status }))}`;
}

/** The field for a reading, in the unit that pages show, and the way back to the standard unit. */
function readingField({ unit, range }, value) {
  const { symbol, factor } = scaleFor(unit);
  const shown = (amount) => Number((amount * factor).toPrecision(12));
  const [min, max] = range?.map(shown) ?? [];
  const field = { name: "value", label: "Value", hint: symbol, type: "number", step: "any", min, max, required: true, value: value === undefined ? "" : shown(value) };
  return [field, (typed) => Number((typed / factor).toPrecision(12))];
}

function correction(entry, plant) {
  const { id, kind, subject, time, cause, end, value, level } = entry;
  const when = (name, label, at, hint = "site time") => ({ ...timeField(name, label, hint), value: at ? wallTime(at) : "", step: 1, required: name === "at" });
  const [valueField, standard] = readingField(plant.manual_signals.find(({ tag }) => tag === subject) ?? {}, value ?? undefined);
  const fields = {
    remark: [when("at", "Time", time)],
    status: [{ name: "code", label: "Status code", value: subject, required: true, maxlength: 100 }, when("at", "Since", time)],
    level: [{ name: "level", label: "Mark", options: LEVELS, value: level }, when("at", "Time", time)],
    reading: [valueField, when("at", "Taken at", time)],
    outage: [
      { name: "cause", label: "Cause", value: cause, required: true, maxlength: 100 },
      { name: "system", label: "System or part", options: { [subject]: subject, ...partsOf(plant.systems) }, value: subject },
      when("at", "Start", time),
      when("end", "End", end, "leave empty while it lasts"),
    ],
  }[kind];
  // A time that was not touched is not sent: the field has lost its offset and its milliseconds.
  const untouched = (typed, at) => Boolean(at) && wallTime(at).startsWith(typed) && /^(:00)?$/.test(wallTime(at).slice(typed.length));
  const send = ({ at, end: until = "", ...values }) =>
    post(`logbook/entries/${id}/correct`, {
      ...values,
      ...(kind === "reading" && { value: standard(values.value) }),
      ...(!untouched(at, time) && { at }),
      ...(kind === "outage" && !untouched(until, end) && { end: until || null }),
    });
  return { about: "The old entry stays in the logbook, struck out.", verb: "Correct", done: "Corrected", fields, comment: kind === "remark" ? "Remark" : undefined, text: entry.comment, send };
}

export function EntryButtons({ entry, plant }) {
  const { id, kind, subject, time, end, comment } = entry;
  const ending = () => ({
    about: `${subject}, since ${dateTime(time)}`,
    fields: [{ ...timeField("end", "End", "site time"), value: wallTime(now()), step: 1, required: true }],
    text: comment,
    path: `logbook/entries/${id}/correct`,
  });
  const withdrawal = () => ({ about: `${dateTime(time)} ${summaryOf(entry, plant) || comment}. It stays in the logbook, struck out.`, verb: "Withdraw", done: "Withdrawn", comment: "Reason", path: `logbook/entries/${id}/withdraw` });
  return html`${kind === "outage" && !end && button("End the outage", ending)}${button("Correct", () => correction(entry, plant))}${button("Withdraw", withdrawal)}`;
}

export function EntryText({ entry, plant }) {
  const text = [summaryOf(entry, plant), entry.comment].filter(Boolean).join("\n");
  if (!entry.struck) return text;
  const { withdrawn, by, time, comment } = entry.struck;
  return html`<p><s>${text}</s><span class="note wrapped">${withdrawn ? "Withdrawn" : "Corrected"} by ${by} at ${dateTime(time).slice(0, 16)}${withdrawn && `: ${comment}`}</span></p>`;
}

function HandReadings({ signals }) {
  const read = useReadings(signals.map(({ tag }) => tag));
  const enter = (signal) => {
    const [field, standard] = readingField(signal);
    return button("Enter a reading", () => ({
      about: signal.description || signal.tag,
      fields: [field, timeField("at", "Taken at")],
      send: (values) => post(`readings/${encodeURIComponent(signal.tag)}`, { ...values, value: standard(values.value) }),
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

function summaryOf({ kind, subject, cause, time, end, value, level }, plant) {
  if (kind === "level") return `${subject}: ${LEVELS[level]}`;
  if (kind === "outage") return `${subject}: ${cause} (${end ? duration(seconds(end) - seconds(time)) : "not ended"})`;
  const unit = plant.manual_signals.find(({ tag }) => tag === subject)?.unit;
  return kind === "reading" ? `${subject}: ${quantity(value, unit)}` : subject;
}

export function Logbook({ plant, query }) {
  const kind = chosenTab(KINDS, query.kind);
  const entries = useApi("logbook", { kind: kind === "all" ? null : kind, limit: MOST_ENTRIES, struck: true, levels: true }, { refresh: useNews("log", "reading", "loss_test"), keep: true });
  const columns = [
    { title: "Time", class: "time", cell: ({ time }) => dateTime(time).slice(0, 16) },
    { title: "Kind", cell: (entry) => title(entry.kind) },
    { title: "Entry", class: "wide comment", cell: (entry) => html`<${EntryText} entry=${entry} plant=${plant} />` },
    { title: "By", class: "time", cell: ({ by }) => by },
    { title: "Actions", untitled: true, class: "actions", cell: (entry) => !entry.struck && html`<${EntryButtons} entry=${entry} plant=${plant} />` },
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
          return html`${rows.length ? html`<${Table} label="Logbook" columns=${columns} rows=${rows} keyOf=${({ id }) => id} step=${50} stacked />` : html`<${Empty} title="No entries">Remarks and outages entered here appear in the daily and monthly reports.<//>`}
          ${all.length === MOST_ENTRIES && html`<p class="note foot">Only the latest ${MOST_ENTRIES} entries are shown and searched.</p>`}`;
        }}
      <//>
    <//>`;
}
