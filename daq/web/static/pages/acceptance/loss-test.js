// Marking the levels of a receiver's three-level loss test.
import { ask } from "../../components/action.js";
import { Answer, Card, Empty, Table } from "../../components/layout.js";
import { may, post, useApi } from "../../lib/api.js";
import { now, useNews } from "../../lib/live.js";
import { link } from "../../lib/router.js";
import { dateTime, zoneName } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { EntryButtons, EntryText, LEVELS } from "../performance/logbook.js";

function Tower({ tower: { system, marks, lacking }, entries, plant }) {
  const rows = entries.filter(({ subject }) => subject === system);
  const columns = [
    { title: "Time", class: "time", cell: ({ time }) => dateTime(time) },
    { title: "Mark", class: "wide comment", cell: (entry) => html`<${EntryText} entry=${entry} plant=${plant} />` },
    { title: "By", class: "time", cell: ({ by }) => by },
    { title: "Actions", untitled: true, class: "actions", cell: (entry) => !entry.struck && html`<${EntryButtons} entry=${entry} plant=${plant} />` },
  ];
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
    ${rows.length ? html`<${Table} label="Marks" columns=${columns} rows=${rows} keyOf=${({ id }) => id} step=${12} stacked />` : html`<${Empty} title="No level has been marked">Hold each level until the receiver is steady, about half an hour.<//>`}
  <//>`;
}

export function LossTest({ plant }) {
  const refresh = useNews("loss_test", "log");
  const [towers, marks] = [useApi("loss-tests", {}, { refresh }), useApi("logbook", { kind: "level", struck: true }, { refresh })];
  const cards = (all, entries) => all.map((tower) => html`<${Tower} key=${tower.system} tower=${tower} entries=${entries} plant=${plant} />`);
  return html`<${Answer} of=${towers}>${(all) => html`<${Answer} of=${marks}>${(entries) => cards(all, entries)}<//>`}<//>`;
}
