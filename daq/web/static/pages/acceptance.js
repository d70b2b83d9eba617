import { Answer, Card, chosenTab, Empty, PageHead, Select } from "../components/layout.js";
import { Report, ReportResult } from "../components/report.js";
import { useApi } from "../lib/api.js";
import { useNews } from "../lib/live.js";
import { changeQuery } from "../lib/router.js";
import { dayOf } from "../lib/time.js";
import { html } from "../lib/ui.js";
import { LiveTest } from "./acceptance/live-test.js";
import { LossTest } from "./acceptance/loss-test.js";
import { Packages } from "./acceptance/packages.js";
import { TestButtons, TestList } from "./acceptance/tests.js";

const TABS = { live: "Live", tests: "Tests", report: "Report", packages: "Packages", plan: "Pre-test uncertainty" };
const NO_TEST = "*";

function TestReport({ plant, query, tests }) {
  const options = { ...Object.fromEntries(tests.map(({ name, start }) => [name, `${name} (${dayOf(start)})`])), [NO_TEST]: "Any period, without a test" };
  const name = Object.hasOwn(options, query.of) ? query.of : (tests[0]?.name ?? NO_TEST);
  return html`${tests.length > 0 && html`<div class="toolbar"><${Select} label="Test" options=${options} value=${name} onChange=${(of) => changeQuery({ of })} /></div>`}
  ${name === NO_TEST ? html`<${Report} name="acceptance" without=${["test"]} plant=${plant} query=${query} />` : html`<${ReportResult} name="acceptance" options=${{ test: name }} />`}`;
}

const Plan = ({ plant, query }) => html`<${Report} name="acceptance-plan" plant=${plant} query=${query} />`;

export function Acceptance({ plant, tab: asked, query }) {
  const tabs = useApi("loss-tests").data?.length ? { ...TABS, loss: "Loss test" } : TABS;
  const tab = chosenTab(tabs, asked);
  const systems = plant.systems.filter((system) => system.tags.power);
  const tests = useApi(systems.length ? "tests" : null, {}, { refresh: useNews("test") });
  if (!systems.length) {
    return html`<${PageHead} title="Acceptance test" />
      <${Card}><${Empty} title="Nothing to test">A test needs a collector field or a receiver under “systems” in the plant file.<//><//>`;
  }
  const open = tests.data?.filter((test) => test.state !== "stopped") ?? [];
  const test = open.find(({ name }) => name === query.test) ?? open[0];
  const Part = { live: LiveTest, tests: TestList, report: TestReport, packages: Packages, plan: Plan, loss: LossTest }[tab];
  return html`<${PageHead} title="Acceptance test" page="acceptance" tabs=${tabs} tab=${tab}>
      ${tests.data && html`<${TestButtons} test=${tab === "live" && test} systems=${systems} open=${open} />`}
    <//>
    <${Answer} of=${tests}>${(all) => html`<${Part} plant=${plant} query=${query} tests=${all} test=${test} />`}<//>`;
}
