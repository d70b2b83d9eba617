// Runs a report on the daemon and shows it, with its period and options. They are kept in the page's link.
import { address, useApi } from "../lib/api.js";
import { sentence, title } from "../lib/format.js";
import { now } from "../lib/live.js";
import { changeQuery } from "../lib/router.js";
import { DAY, dayOf, midnight } from "../lib/time.js";
import { html, useState } from "../lib/ui.js";
import { Field } from "./action.js";
import { Document } from "./document.js";
import { Icon } from "./icons.js";
import { Answer, Card, Choice, Empty, Facts, Failure, Loading } from "./layout.js";

const PERIOD_KEYS = ["from", "to", "day", "month", "today"];
const NARROW_PIXELS = 600;
const daysAgo = (days) => dayOf(midnight(now()) + (0.5 - days) * DAY);

/** Each kind of period, and the options that give it when it is first chosen. */
const PERIODS = {
  day: ["Day", () => ({ day: daysAgo(0) })],
  month: ["Month", () => ({ month: daysAgo(0).slice(0, 7) })],
  from: ["Range", (first) => ({ from: [daysAgo(29), first].sort().at(-1) })],
  all: ["All", () => ({})],
};

/** Runs one report. `options` are its own, as the API takes them. */
export function ReportResult({ name, options }) {
  const path = `reports/${encodeURIComponent(name)}`;
  const [narrow] = useState(innerWidth < NARROW_PIXELS);
  const { data, error, retry } = useApi(path, { ...options, format: "document", narrow: narrow || null });
  if (error) return html`<${Failure} error=${error} retry=${retry} />`;
  if (!data) return html`<${Card}><${Loading} what="Working out the report" /><//>`;
  const as = (format, more) => address(path, { ...options, format, ...more });
  const tools = html`<button type="button" onClick=${retry}>Run again</button>
    <a class="button" href=${as("html")} target="_blank"><${Icon} name="open" />Page to print</a>
    <a class="button" href=${as("json")} download><${Icon} name="download" />JSON</a>`;
  return html`<${Document} document=${data} tools=${tools} csvOf=${(table) => as("csv", { table })} />`;
}

function fieldFor({ name, help, kind, default: usual, choices }, systems) {
  const listed = name === "system" ? systems : choices;
  const field = { name, label: title(name), title: sentence(help) };
  if (kind === "flag") return { ...field, options: { "": "No", true: "Yes" } };
  if (listed.length) return { ...field, options: { "": usual ?? "Default", ...Object.fromEntries(listed.filter((each) => each !== usual).map((each) => [each, each])) } };
  return { ...field, type: kind === "time" ? "datetime-local" : "text", placeholder: usual ?? "" };
}

const partNames = (system) => [system.name, ...system.parts.filter((part) => part.level === "subfield").flatMap(partNames)];

function Options({ report, plant, query, first }) {
  const timed = report.options.some(({ name }) => name === "today");
  const only = { daily: "day", monthly: "month" }[report.name];
  const own = report.options.filter(({ name }) => !(timed || only) || !PERIOD_KEYS.includes(name));
  const period = only ?? (Object.hasOwn(PERIODS, query.period) ? query.period : "from");
  const keys = !timed && !only ? [] : { day: ["day"], month: ["month"], from: ["from", "to"], all: [] }[period];
  const given = [...keys, ...own.map(({ name }) => name)].filter((name) => query[name]).map((name) => [name, query[name]]);
  const options = { ...(keys.length ? PERIODS[period][1](first) : {}), ...Object.fromEntries(given) };
  const systems = plant.systems.flatMap(partNames);
  const labels = { day: "Day", month: "Month", from: "From the start of", to: "To the start of" };
  const fields = [
    ...keys.map((name) => ({ name, label: labels[name], type: name === "month" ? "month" : "date", placeholder: "2024-06" })),
    ...own.filter(({ name }) => name !== "system" || systems.length > 1).map((option) => fieldFor(option, systems)),
  ];
  const submit = (event) => {
    event.preventDefault();
    changeQuery(Object.fromEntries(new FormData(event.currentTarget)));
  };
  const kinds = Object.fromEntries(Object.entries(PERIODS).map(([kind, [label]]) => [kind, label]));
  return html`<form class="card options" aria-label="Options of the report" onSubmit=${submit}>
      <p class="note">${sentence(report.description)}</p>
      ${timed && !only && html`<div class="field"><span>Period</span><${Choice} label="Period" options=${kinds} value=${period} onChange=${(kind) => changeQuery({ period: kind })} /></div>`}
      ${fields.map((field) => html`<${Field} key=${`${field.name} ${options[field.name]}`} ...${field} value=${options[field.name] ?? ""} />`)}
      ${fields.length > 0 && html`<button class="primary">Show</button>`}
      ${own.some(({ name }) => name !== "system") &&
      html`<details class="note"><summary>What the options mean</summary><${Facts} pairs=${own.map(({ name, help }) => [title(name), sentence(help)])} /></details>`}
    </form>
    <${ReportResult} name=${report.name} options=${options} />`;
}

/** Opens with the last 30 days, or as many as the history has. The options named in `without` are not offered. */
export function Report({ name, plant, query, without = [] }) {
  const [status, reports] = [useApi("status"), useApi("reports")];
  const show = ({ history_start: start }) => {
    const found = reports.data.find((each) => each.name === name);
    if (!found) return html`<${Card}><${Empty} title="This report does not apply to this plant" /><//>`;
    const report = { ...found, options: found.options.filter((option) => !without.includes(option.name)) };
    return html`<${Options} report=${report} plant=${plant} query=${query} first=${dayOf(start ?? now())} />`;
  };
  return html`<${Answer} of=${reports.data ? status : reports}>${show}<//>`;
}
