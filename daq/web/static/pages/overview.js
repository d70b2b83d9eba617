import { chosenTab, PageHead } from "../components/layout.js";
import { number, title } from "../lib/format.js";
import { html } from "../lib/ui.js";
import { FieldMap, hasMap } from "./overview/field-map.js";
import { KeyFigures, PlainReadings, ProcessValues } from "./overview/figures.js";
import { SteadyState, StowState } from "./overview/states.js";
import { Today } from "./overview/today.js";

const withParts = (system) => [system, ...system.parts.flatMap(withParts)];

function SystemOverview({ plant, system, stows }) {
  const stow = stows.find(({ rows }) => Object.keys(rows).length);
  if (!system.capabilities.includes("collects-sunlight")) return html`<div class="columns"><${ProcessValues} system=${system} /></div>`;
  return html`<${KeyFigures} system=${system} />
    <div class="columns">
      <div class="stack">
        <${Today} system=${system} />
        ${hasMap(system, stow) && html`<${FieldMap} system=${system} stow=${stow} checks=${plant.health_checks} />`}
      </div>
      <div class="stack">
        ${stows.map((each) => html`<${StowState} key=${each.name} stow=${each} named=${stows.length > 1} />`)}
        ${system.tags.steady && html`<${SteadyState} system=${system} />`}
        <${ProcessValues} system=${system} />
      </div>
    </div>`;
}

export function Overview({ plant, tab }) {
  if (!plant.systems.length) {
    return html`<${PageHead} title="Overview" />
      <${PlainReadings} />
      ${plant.stow.map(
        (stow) =>
          html`<div class="columns" key=${stow.name}>
            ${hasMap(null, stow) && html`<${FieldMap} stow=${stow} checks=${[]} />`}<${StowState} stow=${stow} named />
          </div>`,
      )}`;
  }
  const tabs = Object.fromEntries(plant.systems.map(({ name, description }) => [name, description || name]));
  const system = plant.systems.find(({ name }) => name === chosenTab(tabs, tab));
  const names = withParts(system).map((each) => each.name);
  const stows = plant.stow.filter((stow) => !stow.system || names.includes(stow.system));
  const several = plant.systems.length > 1;
  const facts = [!several && tabs[system.name], title(system.kind), system.aperture && `${number(system.aperture)} m²`, system.fluid];
  return html`<${PageHead} title="Overview" page="overview" tabs=${several && tabs} tab=${system.name}>
      <p class="note">${facts.filter(Boolean).join(" · ")}</p>
    <//>
    <${SystemOverview} key=${system.name} plant=${plant} system=${system} stows=${stows} />`;
}
