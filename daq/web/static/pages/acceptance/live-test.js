// The power test as it stands: its state, each criterion against its limit, and today's runs against the model.
import { Plot } from "../../components/document.js";
import { Icon } from "../../components/icons.js";
import { Answer, Card, Empty, Notice, Table } from "../../components/layout.js";
import { LimitBar, ShareBar } from "../../components/value.js";
import { useApi } from "../../lib/api.js";
import { extent, number, prose, scaleFor, sentence, title, words } from "../../lib/format.js";
import { connection, isOld, now, useEvery, useNews } from "../../lib/live.js";
import { dateTime, duration, hourMinute, seconds, zoneName } from "../../lib/time.js";
import { html, useStore } from "../../lib/ui.js";
import { TestLog } from "./tests.js";

const STATES = { settling: ["wait", "Settling"], run: ["check", "In a run"], blocked: ["cross", "No run possible"], closed: ["moon", "Outside the test hours"], paused: ["dash", "Paused"] };
const JUDGEMENTS = { met: ["check", "Met"], waiting: ["wait", "Waiting"], unchecked: ["dash", "Not checked"] };

const OLD_SECONDS = 45;

const between = ({ start, end }) => `${hourMinute(start)}–${hourMinute(end)}`;

function Standing({ status: { state, message, remaining, run, time, system, runs, needs_runs }, test }) {
  useEvery(1);
  const [icon, name] = needs_runs || state === "paused" ? STATES[state] : ["check", "Recording"];
  const left = remaining === null ? null : Math.max(seconds(time) + remaining - now(), 0);
  const about = test ? `${title(test.state)} · ${system} · started ${dateTime(test.start)} by ${test.by}` : `Runs of “${system}” are found all the same, under the running plant file`;
  return html`<${Card} title=${test?.name ?? "No test is under way"} note=${about}>
    <div class="subhead">
      <div class="state">
        <${Icon} name=${icon} />
        <div><p class="state-name" role="status">${name}</p><p class="note">${prose(message)}</p></div>
      </div>
      <dl class="figures plain">
        ${left !== null && html`<div><dt>${state === "run" ? "Run ends in" : "Earliest run in"}</dt><dd class="figure small">${duration(left)}</dd></div>`}
        <div><dt>Runs today</dt><dd class="figure small">${runs.length}</dd></div>
      </dl>
    </div>
    ${state === "run" && run && html`<${ShareBar} share=${1 - left / (seconds(run.end) - seconds(run.start))} />`}
  <//>`;
}

function amount(value, { unit, limit }) {
  const [, base, per = ""] = /^(.*?)(\/h)?$/.exec(unit);
  const { factor, symbol } = scaleFor(base, limit);
  const decimals = !unit && Number.isInteger(limit) ? 0 : Math.min(Math.max(2 - Math.floor(Math.log10(Math.abs(limit * factor) || 1)), 0), 3);
  return value === null ? "—" : `${number(value * factor, decimals)}\u00a0${symbol}${per}`.trim();
}

function Judgement({ state }) {
  if (state === "broken") return html`<span class="status broken"><${Icon} name="cross" />Broken</span>`;
  return html`<span class="status"><${Icon} name=${JUDGEMENTS[state][0]} />${JUDGEMENTS[state][1]}</span>`;
}

const CRITERIA = [
  { title: "Criterion", class: "wide", cell: ({ name, text }) => html`<span title=${text}>${title(name)}</span>` },
  { title: "Now", numeric: true, cell: (each) => amount(each.value, each) },
  { title: "Against the limit", untitled: true, class: "gauge-cell roomy", cell: ({ value, limit, state }) => html`<${LimitBar} share=${value === null ? NaN : Math.abs(value / limit)} broken=${state === "broken"} />` },
  { title: "Limit", numeric: true, cell: (each) => `${each.bound === "max" ? "≤" : "≥"}\u00a0${amount(each.limit, each)}` },
  { title: "State", cell: (each) => html`<${Judgement} ...${each} />` },
];

function Runs({ runs, test }) {
  const { data: plot } = useApi(runs.length ? "acceptance/plot" : null, { test: test?.name }, { refresh: JSON.stringify(runs) });
  if (!runs.length) return html`<${Card} title="Today's runs"><${Empty} title="No run yet today">A run counts once every criterion has held from its start to its end.<//><//>`;
  const [power, share] = [scaleFor("kW", extent(runs.map((run) => run.power.value))[1]), scaleFor("fraction")];
  const banded = (estimate, scale) => (estimate?.value == null ? "—" : scale.text(estimate.value) + (estimate.u95 == null ? "" : `\u00a0±\u00a0${scale.text(estimate.u95)}`));
  const modelled = runs.some((run) => run.model);
  const columns = [
    { title: "Run", class: "time", cell: (run) => html`<p>${between(run)}${run.unchecked?.length > 0 && html`<span class="note wrapped">${prose(`not checked: ${run.unchecked.map(words).join(", ")}`)}</span>`}</p>` },
    { title: "Power", unit: power.symbol, numeric: true, cell: (run) => banded(run.power, power) },
    modelled && { title: "Model", unit: power.symbol, numeric: true, cell: (run) => banded(run.model, power) },
    modelled && { title: "Of model", unit: "%", numeric: true, cell: (run) => share.text(run.model?.value ? run.power.value / run.model.value : null) },
    { title: "Efficiency", unit: "%", numeric: true, cell: (run) => banded(run.efficiency, share) },
  ];
  return html`<${Card} title="Today's runs" note=${zoneName(now())}>${plot && html`<${Plot} plot=${plot} />`}<${Table} label="Today's runs" columns=${columns} rows=${runs} stacked=${modelled} /><//>`;
}

const REJECTED = [
  { title: "Time", class: "time", cell: between },
  { title: "Why", class: "wide", cell: ({ reason }) => prose(reason) },
];

export function LiveTest({ test }) {
  // The criteria are worked out on request, from the history; they change every ten seconds.
  const status = useApi("acceptance", { test: test?.name }, { refresh: `${useEvery(5)} ${useNews("test")}`, keep: true });
  if (["lost", "stalled"].includes(useStore(connection).state)) return html`<${Card}><${Empty} title="The state of the test is not known" /><//>`;
  if (status.data && isOld(status.data.time, OLD_SECONDS)) {
    return html`<${Card}><${Empty} title="The state of the test is not known">The last data that could be judged are of ${dateTime(status.data.time)}.<//><//>`;
  }
  return html`<${Answer} of=${status} what="Judging today's data">
    ${(found) =>
      html`<${Standing} status=${found} test=${test} />
        ${found.changes.map((change) => html`<${Notice} warning>${sentence(change)}<//>`)}
        <div class="columns even">
          <${Card} title="Criteria" flush><${Table} label="Criteria" columns=${CRITERIA} rows=${found.criteria} keyOf=${({ name }) => name} stacked /><//>
          <div class="stack">
            <${Runs} runs=${found.runs} test=${test} />
            ${found.rejected.length > 0 && html`<${Card} title="Rejected today" flush><${Table} label="Rejected today" columns=${REJECTED} rows=${found.rejected.toReversed()} step=${8} /><//>`}
            ${test && html`<${TestLog} test=${test} />`}
          </div>
        </div>`}
  <//>`;
}
