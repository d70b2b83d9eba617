// Sources and their devices, outputs, and the daemon itself.
import { Icon } from "../../components/icons.js";
import { Answer, Card, Facts, Table } from "../../components/layout.js";
import { Sparkline, Value } from "../../components/value.js";
import { useApi } from "../../lib/api.js";
import { count, number, sentence } from "../../lib/format.js";
import { now, useEvery, useReadings } from "../../lib/live.js";
import { link, trendLink } from "../../lib/router.js";
import { dateTime, duration, HOUR, seconds } from "../../lib/time.js";
import { useTrend } from "../../lib/trend.js";
import { classes, html } from "../../lib/ui.js";

const MOST_SPARKLINES = 60;

function Online({ of: { value }, yes, no }) {
  if (value === 0) return html`<span class="quality bad">${no}</span>`;
  return html`<span class="status"><${Icon} name=${value ? "check" : "dash"} />${value ? yes : "Not known"}</span>`;
}

function Sources({ sources }) {
  const families = sources.map((source) => [source, ...source.devices.map((device) => ({ ...device, source }))]);
  const read = useReadings(families.flat().flatMap(({ health }) => Object.values(health)));
  const unread = new Map(Object.entries(useApi("unread", {}, { refresh: useEvery(2) }).data ?? {}));
  const timed = families.flat().slice(0, MOST_SPARKLINES).map(({ health }) => health.response_time);
  const trend = useTrend(timed, { last: HOUR }, 60);
  const silent = ({ health }) => read(health.online).value === 0;
  const failures = (each) => [each, ...(each.devices ?? [])].flatMap(({ name }) => unread.get(name) ?? []);
  const missing = (each) => failures(each).reduce((sum, { points }) => sum + points, 0);
  // A device that refuses every request answers, and is of no more use than a silent one.
  const useless = (each) => silent(each) || (each.points > 0 && missing(each) >= each.points);
  // A source with such a device comes first, so that it is never below the fold.
  const rows = families.toSorted((a, b) => b.some(useless) - a.some(useless)).flat();
  // A lost source says why once, for all its devices.
  const why = (each) => (each.source && silent(each.source) ? null : silent(each) ? failures(each)[0]?.cause : unread.get(each.name)?.cause);
  const state = (each) => {
    const online = read(each.health.online);
    if (online.value !== 1 || !missing(each)) return html`<${Online} of=${online} yes="Answering" no="not answering" />`;
    return html`<span class=${useless(each) ? "quality bad" : "quality uncertain"}>${useless(each) ? "gives no readings" : `${number(missing(each))} of ${count(each.points, "point")} unread`}</span>`;
  };
  const counter = (role) => ({ health }) => health[role] && number(read(health[role]).value ?? NaN);
  const reply = ({ health }) => {
    const { value } = read(health.last_reply);
    return value === null ? "—" : now() - value < 3 ? "Just now" : `${duration(now() - value)} ago`;
  };
  const columns = [
    {
      title: "Source or device",
      class: "wide",
      cell: (each) =>
        html`<p class=${classes(each.source && "indented")}>
          <a class=${classes("tag", !each.source && "strong")} href=${link("instruments/tags", { link: each.name })}>${each.name}</a>
          <span class="note">${[each.driver, each.address, count(each.points, "point"), each.driver && `every ${each.interval_seconds} s`].filter(Boolean).join(" · ")}</span>
          ${why(each) && html`<span class="note wrapped">${sentence(why(each))}</span>`}
        </p>`,
    },
    { title: "State", cell: state },
    { title: "Last reply", class: "time", cell: reply },
    {
      title: "Response time",
      numeric: true,
      cell: ({ name, health: { response_time: tag } }) =>
        tag &&
        html`<a class="with-sparkline" href=${trendLink([tag])} title=${`Trend of the response time of ${name}`}>
          <${Sparkline} trend=${trend} tag=${tag} start=${now() - HOUR} end=${now()} /><${Value} of=${read(tag)} bare />
        </a>`,
    },
    { title: "Time-outs", numeric: true, cell: counter("timeouts") },
    { title: "Errors", numeric: true, cell: counter("errors") },
    { title: "Skipped polls", numeric: true, cell: counter("overruns") },
  ];
  const down = rows.filter(useless).length;
  return html`<${Card} title="Sources and devices" note=${down > 0 && `${number(down)} without readings`} flush>
    <${Table} label="Sources and devices" columns=${columns} rows=${rows} keyOf=${(each) => each.name} stacked />
  <//>`;
}

function Outputs({ outputs }) {
  const read = useReadings(outputs.flatMap(({ online, backlog }) => [online, backlog]));
  const columns = [
    { title: "Name", class: "wide", cell: ({ name, kind, notifies }) => html`<p>${name}<span class="note">${kind}${notifies && " · notifications"}</span></p>` },
    { title: "State", cell: ({ online }) => html`<${Online} of=${read(online)} yes="Delivering" no="not delivering" />` },
    { title: "Behind by", numeric: true, cell: ({ backlog }) => (read(backlog).value === null ? "—" : duration(read(backlog).value)) },
  ];
  return html`<${Card} title="Outputs" flush><${Table} label="Outputs" columns=${columns} rows=${outputs} stacked /><//>`;
}

function Daemon({ plant }) {
  const read = useReadings(["daq.scan_time", "daq.overruns", "daq.disk_free"]);
  const live = (tag) => html`<${Value} of=${read(tag)} />`;
  return html`<${Card} title="Daemon">
    <${Answer} of=${useApi("status")}>
      ${(status) =>
        html`<${Facts}
          pairs=${[
            ["Version", status.version],
            ["Running for", duration(now() - seconds(status.started))],
            ["Tags", number(plant.tag_count)],
            ["Scan", `Every ${plant.scan_seconds} s`],
            ["Last scan took", live("daq.scan_time")],
            ["Scans missed", live("daq.overruns")],
            ["History since", status.history_start && dateTime(status.history_start)],
            ["Free disk", live("daq.disk_free")],
          ]}
        />`}
    <//>
  <//>`;
}

export const Links = ({ plant }) =>
  html`<${Sources} sources=${plant.sources} />${plant.outputs.length > 0 && html`<${Outputs} outputs=${plant.outputs} />`}<${Daemon} plant=${plant} />`;
