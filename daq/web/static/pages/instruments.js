import { chosenTab, PageHead } from "../components/layout.js";
import { html } from "../lib/ui.js";
import { Groups } from "./instruments/groups.js";
import { Health } from "./instruments/health.js";
import { Links } from "./instruments/links.js";
import { NotGood } from "./instruments/not-good.js";
import { Tags } from "./instruments/tags.js";

const TABS = { now: "Not good now", links: "Links", groups: "Redundancy", health: "Health and calibration", tags: "Tags" };

export function Instruments({ plant, tab: asked, query }) {
  const tab = chosenTab(TABS, asked);
  const Part = { now: NotGood, links: Links, groups: Groups, health: Health, tags: Tags }[tab];
  return html`<${PageHead} title="Instruments" page="instruments" tabs=${TABS} tab=${tab} /><${Part} plant=${plant} query=${query} />`;
}
