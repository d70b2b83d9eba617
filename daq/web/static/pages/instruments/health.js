// Sensors that need attention: findings, those set aside, and calibrations.
import { Answer, Card, Empty, Table } from "../../components/layout.js";
import { TagLink } from "../../components/value.js";
import { count, quantity, sentence, title } from "../../lib/format.js";
import { now, useReadings } from "../../lib/live.js";
import { DAY, dateTime, dayOf, seconds } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { SensorButtons, useOverrides } from "./overrides.js";

const SOON_DAYS = 30;

function Findings({ checks }) {
  const read = useReadings(checks.map((check) => check.name));
  const found = checks.filter((check) => read(check.name).value === 1);
  const judged = checks.filter((check) => read(check.name).value !== null).length;
  const columns = [
    { title: "Check", cell: ({ check }) => html`<span class="quality uncertain">${title(check)}</span>` },
    { title: "Subject", class: "name", cell: ({ name, subject }) => html`<${TagLink} tag=${name}>${subject}<//>` },
    { title: "Finding", class: "wide", cell: ({ description }) => sentence(description) },
  ];
  const calm = !checks.length ? "No health checks" : judged ? "No findings" : "Not known";
  return html`<${Card} title="Findings" note=${`${count(checks.length, "check")} for drift, soiling, frozen readings and odd loops`} flush>
    ${found.length ? html`<${Table} label="Findings" columns=${columns} rows=${found} stacked />` : html`<${Empty} title=${calm} />`}
  <//>`;
}

const OVERRIDE_COLUMNS = [
  { title: "Sensor", class: "name", cell: ({ tag }) => html`<${TagLink} tag=${tag} />` },
  { title: "State", cell: ({ state, value, unit }) => (state === "substituted" ? `Substitute: ${quantity(value, unit)}` : title(state)) },
  { title: "Until", class: "time", cell: ({ until }) => dateTime(until) },
  { title: "By", cell: ({ by }) => by },
  { title: "Reason", class: "comment", cell: ({ comment }) => comment },
  { title: "Actions", untitled: true, class: "actions", cell: (each) => html`<${SensorButtons} ...${each} override=${each} />` },
];

export function Due({ due }) {
  if (!due) return "No date";
  const days = Math.ceil((seconds(due) - now()) / DAY);
  if (days <= 0) return html`${dayOf(due)} <span class="quality bad">overdue</span>`;
  return html`${dayOf(due)} <span class=${days <= SOON_DAYS ? "quality uncertain" : "note inline"}>in ${count(days, "day")}</span>`;
}

export const inForce = ({ valid_from: from, replaced }) => (!from || seconds(from) <= now()) && (!replaced || seconds(replaced) > now());

const CALIBRATION_COLUMNS = [
  { title: "Sensor", class: "name", cell: ({ tag }) => html`<${TagLink} tag=${tag} />` },
  { title: "Certificate", class: "comment", cell: ({ certificate }) => certificate },
  { title: "Valid from", class: "time", cell: ({ valid_from: from }) => from && dayOf(from) },
  { title: "Due", class: "time", cell: (each) => html`<${Due} ...${each} />` },
];

export function Health({ plant }) {
  const dueAt = ({ due }) => (due ? seconds(due) : Number.MAX_VALUE);
  const calibrations = plant.calibrations.filter(inForce).sort((a, b) => dueAt(a) - dueAt(b));
  return html`<${Findings} checks=${plant.health_checks} />
    <${Card} title="Out of service or substituted" flush>
      <${Answer} of=${useOverrides()}>
        ${(rows) => (rows.length ? html`<${Table} label="Sensors set aside" columns=${OVERRIDE_COLUMNS} rows=${rows} keyOf=${({ tag }) => tag} stacked />` : html`<${Empty} title="Every sensor is in service" />`)}
      <//>
    <//>
    <${Card} title="Calibrations" note=${calibrations.length > 1 && "The next due comes first"} flush>
      ${calibrations.length
        ? html`<${Table} label="Calibrations" columns=${CALIBRATION_COLUMNS} rows=${calibrations} stacked />`
        : html`<${Empty} title="No calibrations on record">Give a point a “calibration” in the plant file, with its certificate and due date.<//>`}
    <//>`;
}
