// Every tag with its present value.
import { Answer, Card, Choice, Empty, Search, Table } from "../../components/layout.js";
import { TagLink, Value } from "../../components/value.js";
import { useApi, useSettled } from "../../lib/api.js";
import { count, number } from "../../lib/format.js";
import { useReadings } from "../../lib/live.js";
import { changeQuery } from "../../lib/router.js";
import { html } from "../../lib/ui.js";
import { Lineage } from "./lineage.js";

const ORIGINS = { all: "All", point: "Sensors", computed: "Computed", diagnostic: "Diagnostics" };
const PAGE = 50;

function Found({ tags, total, offset }) {
  const read = useReadings(tags.map((tag) => tag.name));
  const columns = [
    { title: "Tag", class: "name", cell: ({ name }) => html`<${TagLink} tag=${name} />` },
    { title: "Description", class: "roomy", cell: ({ name, description }) => html`<p>${description}<span class="note">${read(name).cause}</span></p>` },
    { title: "Value", numeric: true, class: "pen-value", cell: ({ name }) => html`<${Value} of=${read(name)} />` },
  ];
  if (!total) return html`<${Empty} title="No tag fits" />`;
  const turn = (label, to) => html`<button type="button" disabled=${to <= -PAGE || to >= total} onClick=${() => changeQuery({ offset: Math.max(to, 0) || null })}>${label}</button>`;
  return html`<${Table} label="Tags" columns=${columns} rows=${tags} keyOf=${({ name }) => name} />
    <div class="more">
      <span role="status">${total > PAGE && `${number(offset + 1)} to ${number(offset + tags.length)} of `}${count(total, "tag")}</span>
      ${total > PAGE && [turn("Previous", offset - PAGE), turn("Next", offset + PAGE)]}
    </div>`;
}

function TagList({ query }) {
  const origin = Object.hasOwn(ORIGINS, query.origin) ? query.origin : query.link || query.search ? "all" : "point";
  const offset = Math.max(Number.parseInt(query.offset, 10) || 0, 0);
  const answer = useApi("tags", { search: useSettled(query.search), origin: origin === "all" ? null : origin, link: query.link, limit: PAGE, offset }, { keep: true });
  const change = (changes) => changeQuery({ ...changes, offset: null }, { replace: true });
  return html`<${Card} flush>
    <div class="toolbar">
      <${Search} label="Search tags" value=${query.search} onChange=${(search) => change({ search })} />
      <${Choice} label="Kind of tag" options=${ORIGINS} value=${origin} onChange=${(value) => change({ origin: value })} />
      ${query.link && html`<button type="button" aria-label=${`Show more than ${query.link}`} onClick=${() => change({ link: null })}>Only ${query.link} ✕</button>`}
    </div>
    <${Answer} of=${answer}>${(found) => html`<${Found} ...${found} offset=${offset} />`}<//>
  <//>`;
}

export const Tags = ({ query }) => (query.tag ? html`<${Lineage} key=${query.tag} name=${query.tag} />` : html`<${TagList} query=${query} />`);
