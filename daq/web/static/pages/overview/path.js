// The energy's way through the whole plant, from the sun to the grid or the process.
import { Icon } from "../../components/icons.js";
import { Value } from "../../components/value.js";
import { useReadings } from "../../lib/live.js";
import { link, tagLink } from "../../lib/router.js";
import { html } from "../../lib/ui.js";

export function EnergyPath({ path }) {
  const tags = path.flatMap(({ tag, notes }) => [tag, ...notes.map((note) => note.tag)]);
  const read = useReadings(tags);
  // The powers share a unit, and so do the energies, so that they can be compared at a glance.
  const sizeOf = (tag) => (/^kWh?$/.test(read(tag).unit) ? Math.max(...tags.map(read).map(({ unit, value }) => (unit === read(tag).unit ? Math.abs(value) : 0))) : undefined);
  const stage = ({ tag, system, notes }, named) =>
    html`<div key=${tag}>
      ${named && html`<a class="note" href=${link(`overview/${system}`)}>${system}</a>`}
      <a class="figure small" href=${tagLink(tag)}><${Value} of=${read(tag)} size=${sizeOf(tag)} /></a>
      ${notes.map((note) => html`<p class="note">${note.label} <${Value} of=${read(note.tag)} size=${sizeOf(note.tag)} bare /></p>`)}
    </div>`;
  return html`<ol class="card path" aria-label="The energy's path">
    ${[...Map.groupBy(path, ({ label }) => label)].map(
      ([label, stages]) =>
        html`<li key=${label}>
          <h2><${Icon} name="right" /><a href=${link(`overview/${stages[0].system}`)}>${label}</a></h2>
          ${stages.map((each) => stage(each, stages.length > 1))}
        </li>`,
    )}
  </ol>`;
}
