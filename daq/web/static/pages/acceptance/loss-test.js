// Marking the levels of a receiver's three-level loss test.
import { ask } from "../../components/action.js";
import { Answer, Card, Empty, Table } from "../../components/layout.js";
import { may, post, useApi } from "../../lib/api.js";
import { now, useNews } from "../../lib/live.js";
import { link } from "../../lib/router.js";
import { dateTime, zoneName } from "../../lib/time.js";
import { html } from "../../lib/ui.js";

const LEVELS = { 1: "Level 1: one half", 2: "Level 2: whole field", 3: "Level 3: other half", end: "End of the test" };

const COLUMNS = [
  { title: "Time", class: "time", cell: ({ time }) => dateTime(time) },
  { title: "Mark", class: "time", cell: ({ level }) => LEVELS[level] },
  { title: "By", class: "time", cell: ({ by }) => by },
  { title: "Comment", class: "wide comment", cell: ({ comment }) => comment },
];

function Tower({ tower: { system, marks, lacking } }) {
  const mark = (level) =>
    ask({
      title: `${LEVELS[level]}: ${system}`,
      verb: "Mark",
      about: "A mark ends the level before it, so give it just before the heliostats move.",
      send: (values) => post("logbook/level", { ...values, level, system }),
      done: "Marked",
    });
  const buttons = may("operator") && Object.entries(LEVELS).map(([level, label]) => html`<button type="button" class="acts" onClick=${() => mark(level)}>${label}</button>`);
  const note = lacking.length && marks[0]?.level !== "end" ? `Not yet complete: level ${lacking.join(", ")}` : zoneName(now());
  return html`<${Card} title=${`Loss test of ${system}`} note=${note} tools=${html`<a class="button" href=${link("performance/reports", { report: "loss-test" })}>Report</a>`} flush>
    <div class="toolbar">${buttons}</div>
    ${marks.length ? html`<${Table} label="Marks" columns=${COLUMNS} rows=${marks} step=${12} stacked />` : html`<${Empty} title="No level has been marked">Hold each level until the receiver is steady, about half an hour.<//>`}
  <//>`;
}

export const LossTest = () =>
  html`<${Answer} of=${useApi("loss-tests", {}, { refresh: useNews("loss_test") })}>${(towers) => towers.map((tower) => html`<${Tower} key=${tower.system} tower=${tower} />`)}<//>`;
