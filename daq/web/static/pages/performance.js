import { Answer, Card, chosenTab, Empty, PageHead, Table } from "../components/layout.js";
import { Report } from "../components/report.js";
import { useApi } from "../lib/api.js";
import { title } from "../lib/format.js";
import { link } from "../lib/router.js";
import { html } from "../lib/ui.js";
import { Logbook } from "./performance/logbook.js";

const TABS = { reports: "Reports", saved: "Saved reports", logbook: "Logbook" };
const FIRST = ["summary", "performance", "losses", "handover", "daily", "monthly"];
const ELSEWHERE = ["alarms", "acceptance", "acceptance-plan"];
const FORMATS = { html: "Open", csv: "CSV", json: "JSON" };

function Reports({ plant, query }) {
  const rank = ({ name }) => (FIRST.includes(name) ? FIRST.indexOf(name) : FIRST.length);
  return html`<${Answer} of=${useApi("reports")}>
    ${(all) => {
      const reports = all.filter(({ name }) => !ELSEWHERE.includes(name)).sort((a, b) => rank(a) - rank(b));
      const report = reports.find(({ name }) => name === query.report) ?? reports[0];
      if (!report) return html`<${Card}><${Empty} title="No reports for this plant">They need a collector field or a receiver under “systems” in the plant file.<//><//>`;
      return html`<nav class="choice wrapping" aria-label="Reports">
          ${reports.map(({ name, title: label }) => html`<a href=${link("performance/reports", { report: name })} aria-current=${name === report.name ? "page" : null}>${label}</a>`)}
        </nav>
        <${Report} key=${report.name} name=${report.name} plant=${plant} query=${query} />`;
    }}
  <//>`;
}

const SAVED_COLUMNS = [
  { title: "Period", class: "time", cell: ({ period }) => period },
  { title: "Report", cell: ({ kind }) => title(kind) },
  {
    title: "Files",
    untitled: true,
    class: "actions",
    cell: ({ files, period }) =>
      Object.entries(FORMATS).map(
        ([format, label]) =>
          files[format] && html`<a class="button" href=${files[format].slice(1)} target="_blank" download=${format === "html" ? undefined : ""} aria-label=${`${label}: ${period}`}>${label}</a>`,
      ),
  },
];

function Saved() {
  return html`<${Card} title="Saved reports" note="The daemon writes one after each day and each month" flush>
    <${Answer} of=${useApi("saved-reports", { limit: 20000 })}>
      ${(rows) => (rows.length ? html`<${Table} label="Saved reports" columns=${SAVED_COLUMNS} rows=${rows} step=${40} stacked />` : html`<${Empty} title="None yet">The first comes after midnight.<//>`)}
    <//>
  <//>`;
}

export function Performance({ plant, tab: asked, query }) {
  const tab = chosenTab(TABS, asked);
  const Part = { reports: Reports, saved: Saved, logbook: Logbook }[tab];
  return html`<${PageHead} title="Performance" page="performance" tabs=${TABS} tab=${tab} /><${Part} plant=${plant} query=${query} />`;
}
