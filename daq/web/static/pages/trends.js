import { Card, Empty, Failure, Notice, PageHead } from "../components/layout.js";
import { useApi } from "../lib/api.js";
import { now } from "../lib/live.js";
import { changeQuery } from "../lib/router.js";
import { useTrend } from "../lib/trend.js";
import { html, useWidth } from "../lib/ui.js";
import { Lanes } from "./trends/lanes.js";
import { useMarks } from "./trends/marks.js";
import { Sharing, SpanControls, spanOf } from "./trends/span.js";
import { TagSearch } from "./trends/tag-search.js";

const MOST_TAGS = 40;

/** Some useful sets of tags, by name. */
function suggestions({ systems, groups, stow }) {
  const sets = {};
  for (const { name, tags, parts } of systems) {
    const of = systems.length > 1 ? ` of ${name}` : "";
    const leaves = parts.flatMap((part) => (part.parts.length ? part.parts : [part]));
    sets[`Performance${of}`] = [tags.dni ?? tags.ani, tags.power ?? tags.stored ?? tags.gross, tags.efficiency];
    sets[`Temperatures and flow${of}`] = [tags.inlet, tags.outlet, tags.mass_flow];
    if (leaves.length <= MOST_TAGS) sets[`Outlets${of}`] = leaves.map((part) => part.tags.outlet);
  }
  for (const { title, readings } of systems.flatMap(({ cards }) => cards)) sets[title] ??= readings.slice(0, MOST_TAGS).map(({ tag }) => tag);
  for (const { name, watched } of stow) sets[`What stows ${name}`] = [...new Set(watched.map(({ tag }) => tag))].slice(0, MOST_TAGS);
  for (const { name, members } of groups.slice(0, 3)) sets[`Sensors of ${name}`] = members.slice(0, MOST_TAGS);
  return Object.entries(sets).map(([name, tags]) => [name, tags.filter(Boolean)]).filter(([, tags]) => tags.length);
}

const show = (tags) => changeQuery({ tags: tags.length ? tags : "-" });

function View({ plant, tags, span, width }) {
  const trend = useTrend(tags, span, Math.min(Math.ceil(width / 400) * 400, 2000));
  const [start, end] = [span.last ? now() - span.last : span.from, span.to ?? now()];
  const marks = useMarks(plant, span, start, end);
  if (trend.error) {
    return html`<${Failure} error=${trend.error} retry=${trend.retry} />
      <div class="tools">${tags.map((tag) => html`<button type="button" onClick=${() => show(tags.filter((each) => each !== tag))}>Remove ${tag}</button>`)}</div>`;
  }
  return html`<${Lanes} trend=${trend} marks=${marks} span=${span} start=${start} end=${end} width=${width} onTags=${show} />`;
}

export function Trends({ plant, query }) {
  const [frame, width] = useWidth();
  const sets = suggestions(plant);
  const sensors = useApi(query.tags || sets.length ? null : "tags", { origin: "point", limit: 3 });
  const usual = sets[0]?.[1] ?? sensors.data?.tags.map((tag) => tag.name) ?? [];
  // "-" stands for no tags; without the key, the page opens with the usual ones.
  const tags = query.tags ? [...new Set(query.tags.split(","))].filter((tag) => tag && tag !== "-") : usual;
  const span = spanOf(query);
  return html`<${PageHead} title="Trends"><${Sharing} tags=${tags} span=${span} /><//>
    <${Card} class="trend">
      <div class="toolbar">
        <${TagSearch} chosen=${tags} full=${tags.length >= MOST_TAGS} onChoose=${(tag) => show([...tags, tag])} />
        ${sets.length > 0 &&
        html`<select aria-label="Ready-made views" value="" onChange=${(event) => show(sets[event.target.value][1])}>
          <option value="" disabled>Ready-made views</option>
          ${sets.map(([name], index) => html`<option value=${index}>${name}</option>`)}
        </select>`}
      </div>
      <${SpanControls} span=${span} />
      ${span.mistake && html`<${Notice} warning>${span.mistake}, so this is the last hour.<//>`}
      <div ref=${frame} class="stack">
        ${tags.length
          ? width > 0 && html`<${View} plant=${plant} tags=${tags} span=${span} width=${width} />`
          : html`<${Empty} title="No tags chosen">Search for a tag by its name, description or unit.<//>`}
      </div>
    <//>`;
}
