// Everything that is bad, uncertain or outvoted at this moment.
import { Answer, Card, Empty, Table } from "../../components/layout.js";
import { TagLink, Value } from "../../components/value.js";
import { useApi } from "../../lib/api.js";
import { count, number, sentence } from "../../lib/format.js";
import { connection, useEvery, useReadings } from "../../lib/live.js";
import { html, useStore } from "../../lib/ui.js";
import { Outvoted, useOutvoted } from "./groups.js";

const MOST_LISTED = 500;

function Listed({ label, names, total, outvoted = new Map(), calm }) {
  const [read, { state }] = [useReadings(names), useStore(connection)];
  const columns = [
    { title: "Tag", class: "wide", cell: (tag) => html`<p><${TagLink} tag=${tag} /><span class="note">${read(tag).info.description}</span></p>` },
    { title: "Value", cell: (tag) => html`<${Value} of=${read(tag)} /> <${Outvoted} in=${outvoted.get(tag)} />` },
    names.some((tag) => read(tag).cause) && { title: "Cause", class: "comment", cell: (tag) => read(tag).cause && sentence(read(tag).cause) },
  ];
  return html`<${Card} title=${label} note=${total > MOST_LISTED ? `The first ${MOST_LISTED} of ${number(total)}` : names.length > 0 && count(names.length, "tag")} flush>
    ${names.length ? html`<${Table} label=${label} columns=${columns} rows=${names} keyOf=${(tag) => tag} step=${25} stacked />` : html`<${Empty} title=${state === "live" ? calm : "Not known"} />`}
  <//>`;
}

export function NotGood({ plant }) {
  const [refresh, outvoted] = [useEvery(2), useOutvoted(plant.groups)];
  const [sensors, results] = ["point", "computed"].map((origin) => useApi("tags", { origin, flawed: true, limit: MOST_LISTED }, { refresh }));
  const namesIn = ({ tags }) => tags.map(({ name }) => name);
  return html`<${Answer} of=${sensors}>
      ${(found) => html`<${Listed} label="Sensors" names=${[...new Set([...namesIn(found), ...outvoted.keys()])]} total=${found.total} outvoted=${outvoted} calm="Every sensor is good" />`}
    <//>
    ${results.data && html`<${Listed} label="Computed values" names=${namesIn(results.data)} total=${results.data.total} calm="Every computed value is good, or does not apply now" />`}`;
}
