// Draws any report from its document: verdict, key figures, text, tables and plots.
import { sentence, title } from "../lib/format.js";
import { theme } from "../lib/theme.js";
import { html, useStore } from "../lib/ui.js";
import { Icon } from "./icons.js";
import { Card, Facts, Notice, Table } from "./layout.js";

const [LONG_CELL, FEW_CELLS] = [40, 70];

/** A plot that the daemon has drawn. As an image, its SVG can run no script. */
export function Plot({ plot }) {
  const svg = plot.svg.replace("<svg ", `<svg class="${useStore(theme)}" `);
  return html`<figure class="plot">
    <figcaption>${plot.title}</figcaption>
    <img src=${`data:image/svg+xml,${encodeURIComponent(svg)}`} alt=${plot.title} />
    ${plot.caption && html`<p class="note">${plot.caption}</p>`}
  </figure>`;
}

const Figures = ({ figures }) =>
  html`<dl class="figures">
    ${figures.map(
      ({ label, value, unit, remark }) =>
        html`<div>
          <dt>${label}</dt>
          <dd class=${/\d/.test(value) ? "figure" : "figure wordy"}>${value} <span class="unit">${unit}</span></dd>
          ${remark && html`<dd class="note">${remark}</dd>`}
        </div>`,
    )}
  </dl>`;

function ReportTable({ table, csvOf }) {
  const struck = new Set(table.struck?.map((index) => table.rows[index]));
  const columns = table.columns.map((column, index) => ({ ...column, class: /^\d{4}-\d\d-\d\d [\d:.+-]+$/.test(table.rows[0]?.[index]) && "time", cell: (row) => (struck.has(row) ? html`<s>${row[index]}</s>` : row[index]) }));
  // On a phone, only a long table of numbers is worth scrolling sideways.
  const texts = columns.filter(({ numeric }) => !numeric).length;
  const wordy = (columns.length > 3 && texts > 2) || (columns.length > 4 && table.rows.length * columns.length <= FEW_CELLS) || (columns.length > 2 && table.rows.some((row) => row.some((cell) => cell.length > LONG_CELL)));
  const label = table.title || title(table.name);
  return html`<div class="report-table">
    ${table.title && html`<h3>${table.title}</h3>`}
    ${table.rows.length
      ? html`<${Table} label=${label} columns=${columns} rows=${table.rows} total=${table.total} step=${40} stacked=${wordy} />`
      : html`<p class="note">${table.empty}</p>`}
    <div class="table-foot">
      <p class="note">${table.caption}</p>
      ${table.rows.length > 0 &&
      html`<a class="quiet-link" href=${csvOf(table.name)} download aria-label=${`${label} as CSV`}><${Icon} name="download" />CSV</a>`}
    </div>
  </div>`;
}

const ITEMS = {
  paragraph: ({ text }) => html`<p class="prose">${text}</p>`,
  note: ({ text, warning }) => html`<${Notice} warning=${warning}>${text}<//>`,
  figures: ({ figures }) => html`<${Figures} figures=${figures} />`,
  table: (table, csvOf) => html`<${ReportTable} table=${table} csvOf=${csvOf} />`,
  plot: (plot) => html`<${Plot} plot=${plot} />`,
};

const Verdict = ({ outcome, reason }) =>
  html`<div class=${outcome === "fail" ? "verdict failed" : "verdict"}>
    <${Icon} name=${{ pass: "check", fail: "cross" }[outcome] ?? "wait"} />
    <p><strong>${sentence(outcome)}</strong>${reason && html`<span>${sentence(reason)}</span>`}</p>
  </div>`;

/** `csvOf` gives the address of a table's CSV. */
export function Document({ document: { title: heading, facts, verdict, sections }, csvOf, tools }) {
  const items = (section) => section.items.map((item) => ITEMS[item.type]?.(item, csvOf));
  const opening = sections[0]?.title === "" ? sections[0] : null;
  return html`<article class="document stack">
    <${Card} title=${heading} tools=${tools}>
      <${Facts} pairs=${facts} />
      ${verdict && html`<${Verdict} ...${verdict} />`} ${opening && items(opening)}
    <//>
    ${sections.map((section) => section !== opening && section.items.length > 0 && html`<${Card} title=${section.title}>${items(section)}<//>`)}
  </article>`;
}
