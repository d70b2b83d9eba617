import { AcknowledgeAll, AlarmButtons, headline, isCalling, isSetAside, isWaiting, Marker, PRIORITIES, stateText } from "../components/alarm.js";
import { Journal } from "../components/journal.js";
import { Answer, Card, Choice, chosenTab, Empty, Facts, PageHead, Search, Select, Table } from "../components/layout.js";
import { Report } from "../components/report.js";
import { TagLink, Value } from "../components/value.js";
import { useApi, useSettled } from "../lib/api.js";
import { fits, number, quantity, title } from "../lib/format.js";
import { alarms, connection, now, useEvery, useReadings } from "../lib/live.js";
import { changeQuery, link, trendLink } from "../lib/router.js";
import { dateTime, duration, HOUR, iso, seconds, zoneName } from "../lib/time.js";
import { classes, html, useState, useStore } from "../lib/ui.js";

const TABS = { list: "Alarm list", journal: "Journal", figures: "Key figures" };
const MOST_FETCHED = 500;
const VIEWS = {
  active: { label: "Active", states: ["unacknowledged", "acknowledged", "returned"], empty: "No active alarms" },
  waiting: { label: "Unacknowledged", states: ["unacknowledged", "returned"], empty: "Nothing waits to be acknowledged" },
  aside: { label: "Set aside", states: ["shelved", "suppressed", "out-of-service"], empty: "Nothing is shelved, suppressed or out of service" },
  all: { label: "All", states: null, empty: "This plant has no alarms" },
};

function Details({ alarm }) {
  const tags = alarm.tags.slice(0, 8);
  const read = useReadings(tags);
  const raised = alarm.raised && seconds(alarm.raised);
  const around = raised && now() - raised > HOUR / 2 ? { from: iso(raised - HOUR / 2), to: iso(raised + HOUR / 2) } : undefined;
  const pairs = [
    ["Priority", title(alarm.priority)],
    ["Last raised", raised && dateTime(raised)],
    ["Value then", alarm.value !== null && quantity(alarm.value, alarm.unit)],
    ["Groups", alarm.groups.join(", ")],
    ...tags.map((tag) => [html`<${TagLink} tag=${tag} />`, html`<${Value} of=${read(tag)} />`]),
  ];
  return html`<div class="alarm-details">
    <${Facts} pairs=${pairs} />
    <div class="tools">
      ${tags.length > 0 && html`<a class="button" href=${trendLink(tags, around)}>Trend</a>`}
      <a class="button" href=${link("alarms/journal", { search: alarm.name })}>Journal</a>
      <${AlarmButtons} alarm=${alarm} verbs=${["remove"]} />
    </div>
  </div>`;
}

function Description({ alarm }) {
  const [open, setOpen] = useState(false);
  return html`<div class="with-marker">
    <${Marker} ...${alarm} />
    <div>
      <details onToggle=${(event) => setOpen(event.target.open)}>
        <summary><span class="headline">${headline(alarm)}</span>${alarm.description && html`<span class="note name">${alarm.name}</span>`}</summary>
        ${open && html`<${Details} alarm=${alarm} />`}
      </details>
      ${alarm.action && (open || isCalling(alarm)) && html`<p class="advice">${alarm.action}</p>`}
    </div>
  </div>`;
}

const State = ({ alarm }) =>
  html`<p>
    ${stateText(alarm)}${alarm.shelved_until && ` until ${dateTime(alarm.shelved_until).slice(0, 16)}`}
    ${isSetAside(alarm) && !alarm.unknown && html` <span class=${alarm.active ? "status broken" : "quality calm"}>${alarm.active ? "condition persists" : "condition gone"}</span>`}
    ${alarm.unknown && html` <span class="quality uncertain">cannot be judged</span>`}
    ${alarm.by && html`<span class="note comment">${alarm.by}${alarm.comment && `: ${alarm.comment}`}</span>`}
  </p>`;

const COLUMNS = [
  { title: "Alarm", class: "wide", cell: (alarm) => html`<${Description} alarm=${alarm} />` },
  { title: "State", class: "alarm-state", cell: (alarm) => html`<${State} alarm=${alarm} />` },
  { title: "Since", class: "time", cell: ({ since }) => since && html`<p>${dateTime(since)}<span class="note">${duration(now() - seconds(since))} ago</span></p>` },
  { title: "Actions", untitled: true, class: "actions", cell: (alarm) => html`<${AlarmButtons} alarm=${alarm} verbs=${["ack", "reset", "unshelve", "restore", "shelve"]} />` },
];

function AlarmList({ query }) {
  const [pushed, { state }] = [useStore(alarms), useStore(connection)];
  useEvery(5);
  const show = chosenTab(VIEWS, query.show);
  const { states, empty } = VIEWS[show];
  const priority = PRIORITIES.includes(query.priority) ? query.priority : "";
  // The stream holds only the most urgent of those that are not normal.
  const partial = pushed && (!states || pushed.total > pushed.alarms.length);
  const search = useSettled(query.search?.trim());
  const fetched = useApi(partial ? "alarms" : null, { state: states, priority, search, limit: MOST_FETCHED }, { refresh: pushed, pause: 3000, keep: true });
  const wanted = (alarm) =>
    (states?.includes(alarm.state) ?? true) && (!priority || alarm.priority === priority) && fits(query.search, alarm.name, alarm.description, ...alarm.groups);
  const answer = partial ? fetched : { data: pushed?.alarms };
  const [rows, filtered] = [answer.data?.filter(wanted) ?? [], Boolean(priority || query.search)];
  const labelOf = ({ label, states: counted }) => (counted && pushed ? `${label} ${number(counted.reduce((sum, each) => sum + pushed.states[each], 0))}` : label);
  return html`<${Card} flush>
    <div class="toolbar">
      <${Choice} label="Which alarms" options=${Object.fromEntries(Object.entries(VIEWS).map(([name, view]) => [name, labelOf(view)]))} value=${show} onChange=${(value) => changeQuery({ show: value })} />
      <${Select} label="Priority" options=${{ "": "Every priority", ...Object.fromEntries(PRIORITIES.map((each, rank) => [each, `${rank + 1} ${title(each)}`])) }} value=${priority} onChange=${(value) => changeQuery({ priority: value })} />
      <${Search} label="Filter alarms" value=${query.search} onChange=${(value) => changeQuery({ search: value }, { replace: true })} />
      <div class="tools"><${AcknowledgeAll} alarms=${rows} filtered=${filtered} /></div>
    </div>
    <${Answer} of=${answer}>
      ${() =>
        rows.length
          ? html`<${Table} label="Alarms" columns=${COLUMNS} rows=${rows} keyOf=${(alarm) => alarm.name} rowClass=${(alarm) => classes(isWaiting(alarm) && "waiting")} stacked />`
          : html`<${Empty} title=${state !== "live" ? "Alarms are not known" : filtered ? "No alarm fits the filter" : empty} />`}
    <//>
    <p class="note foot">${partial && answer.data?.length === MOST_FETCHED && `Only the ${MOST_FETCHED} most urgent are listed; the filter finds the others. `}Times are in ${zoneName(now())}.</p>
  <//>`;
}

const KeyFigures = ({ plant, query }) => html`<${Report} name="alarms" plant=${plant} query=${query} />`;

export function Alarms({ plant, tab: asked, query }) {
  const tab = chosenTab(TABS, asked);
  const Part = { list: AlarmList, journal: Journal, figures: KeyFigures }[tab];
  return html`<${PageHead} title="Alarms" page="alarms" tabs=${TABS} tab=${tab} /><${Part} plant=${plant} query=${query} />`;
}
