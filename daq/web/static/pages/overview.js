import { chosenTab, PageHead } from "../components/layout.js";
import { number, title } from "../lib/format.js";
import { link } from "../lib/router.js";
import { html } from "../lib/ui.js";
import { FieldMap, hasMap, TiledReadings } from "./overview/field-map.js";
import { KeyFigures, PlainReadings, Readings } from "./overview/figures.js";
import { EnergyPath } from "./overview/path.js";
import { SteadyState } from "./overview/states.js";
import { StowState } from "./overview/stow.js";
import { Today } from "./overview/today.js";

/** A lone field's key figures say all that its path would. */
const FIELD_STAGES = 2;

const withParts = (system) => [system, ...system.parts.flatMap(withParts)];

function SystemOverview({ plant, system, stows }) {
  const stow = stows.find(({ rows }) => Object.keys(rows).length);
  const [tiled, listed] = [true, false].map((wanted) => system.cards.filter((card) => card.readings.length && card.tiled === wanted));
  const lists = listed.map((card) => html`<${Readings} key=${card.title} ...${card} />`);
  const beside = stows.length || system.tags.steady ? 1 : 2;
  return html`${system.capabilities.includes("collects-sunlight") && html`<${KeyFigures} system=${system} />`}
    <div class="columns overview">
      <div class="stack">
        <${Today} system=${system} />
        ${hasMap(system, stow) && html`<${FieldMap} system=${system} stow=${stow} checks=${plant.health_checks} />`}
        ${tiled.map((card) => html`<${TiledReadings} key=${card.title} ...${card} />`)}
        ${lists.length > beside && html`<div class="cards lists">${lists.slice(beside)}</div>`}
      </div>
      <div class="stack">
        ${stows.map((each) => html`<${StowState} key=${each.name} stow=${each} named=${stows.length > 1} />`)}
        ${system.tags.steady && html`<${SteadyState} system=${system} />`}
        ${lists.slice(0, beside)}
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
  const collects = system.capabilities.includes("collects-sunlight");
  const stows = plant.stow.filter((stow) => (stow.system ? names.includes(stow.system) : collects || system === plant.systems[0]));
  const several = plant.systems.length > 1;
  const facts = [!several && tabs[system.name], title(system.kind), system.aperture && `${number(system.aperture)} m²`, system.fluid];
  return html`<${PageHead} title="Overview" page="overview" tabs=${several && tabs} tab=${system.name}>
      <p class="note">${facts.filter(Boolean).join(" · ")}</p>
      <a class="quiet-link" href=${link("performance/reports", { report: "handover" })}>Shift handover</a>
    <//>
    ${plant.path.length > FIELD_STAGES && html`<${EnergyPath} path=${plant.path} />`}
    <${SystemOverview} key=${system.name} plant=${plant} system=${system} stows=${stows} />`;
}
