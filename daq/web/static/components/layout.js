// The pieces that every page is made of.
import { count, number } from "../lib/format.js";
import { link } from "../lib/router.js";
import { classes, html, useId, useLayoutEffect, useState } from "../lib/ui.js";
import { Icon } from "./icons.js";

export function Card({ title, note, tools, flush, class: extra, children }) {
  const id = useId();
  return html`<section class=${classes("card", flush && "flush", extra)} aria-labelledby=${title ? id : null}>
    ${title &&
    html`<header>
      <h2 id=${id}>${title}</h2>
      ${note && html`<p class="note">${note}</p>`} ${tools && html`<div class="tools">${tools}</div>`}
    </header>`}
    ${children}
  </section>`;
}

/** `tabs` maps a part of the address to its label. */
export const PageHead = ({ title, page, tabs, tab, children }) =>
  html`<div class="page-head">
    <h1>${title}</h1>
    ${tabs &&
    html`<nav class="tabs" aria-label=${`Parts of ${title}`}>
      ${Object.entries(tabs).map(
        ([name, label]) => html`<a href=${link(`${page}/${name}`)} aria-current=${name === tab ? "page" : null}>${label}</a>`,
      )}
    </nav>`}
    <div class="tools">${children}</div>
  </div>`;

export const chosenTab = (tabs, asked) => (Object.hasOwn(tabs, asked) ? asked : Object.keys(tabs)[0]);

export const Empty = ({ title, children }) =>
  html`<div class="empty"><p class="empty-title">${title}</p>${children && html`<p>${children}</p>`}</div>`;

export const Loading = ({ what = "Loading" }) => html`<div class="empty loading" role="status"><p>${what}…</p></div>`;

export const Failure = ({ error, retry }) =>
  html`<div class="notice failure" role="alert">
    <${Icon} name="warning" />
    <p>${error.message}</p>
    ${retry && html`<button type="button" onClick=${retry}>Try again</button>`}
  </div>`;

export const Notice = ({ warning, children }) =>
  html`<div class=${classes("notice", warning && "warning")}>${warning && html`<${Icon} name="warning" />`}<p>${children}</p></div>`;

/** Shows a request from `useApi`. Its child is a function of the answer. */
export function Answer({ of: { data, error, retry }, what, children }) {
  if (error) return html`<${Failure} error=${error} retry=${retry} />`;
  return data === undefined ? html`<${Loading} what=${what} />` : children(data);
}

/** One of a few. `options` maps a value to its label. */
export const Choice = ({ label, options, value, onChange }) =>
  html`<div class="choice" role="group" aria-label=${label}>
    ${Object.entries(options).map(
      ([each, text]) => html`<button type="button" aria-pressed=${each === value} onClick=${() => onChange(each)}>${text}</button>`,
    )}
  </div>`;

export const Select = ({ label, options, value, onChange }) =>
  html`<select aria-label=${label} value=${value} onChange=${(event) => onChange(event.target.value)}>
    ${Object.entries(options).map(([each, text]) => html`<option key=${each} value=${each}>${text}</option>`)}
  </select>`;

export const Search = ({ label, value = "", onChange }) =>
  html`<input type="search" aria-label=${label} placeholder=${label} value=${value} onInput=${(event) => onChange(event.target.value)} />`;

export const IconButton = ({ icon, label, ...rest }) =>
  html`<button type="button" class="icon-button" aria-label=${label} title=${label} ...${rest}><${Icon} name=${icon} /></button>`;

/** Pairs of a term and its value. A pair without a value is left out. */
export const Facts = ({ pairs }) =>
  html`<dl class="facts">
    ${pairs.map(([term, value]) => (value || value === 0) && html`<div><dt>${term}</dt><dd>${value}</dd></div>`)}
  </dl>`;

/** The first of a long list, and a button for more. */
export function useFirst(items, step) {
  const [most, setMost] = useState(step);
  const more =
    items.length > most &&
    html`<div class="more">
      <span>${number(most)} of ${count(items.length, "entry", "entries")}</span>
      <button type="button" onClick=${() => setMost(most + step)}>Show more</button>
    </div>`;
  return [items.slice(0, most), more];
}

/** A column is {title, cell(row), numeric, class}. On a phone, the rows of a `stacked` table become cards. */
export function Table({ label, columns, rows, keyOf, rowClass, total, stacked, step = 100 }) {
  const [shown, more] = useFirst(rows, step);
  // A row that moves is taken out of the page for a moment, which would cost it the focus.
  const focused = document.activeElement;
  useLayoutEffect(() => {
    if (focused.isConnected && document.activeElement === document.body) focused.focus({ preventScroll: true });
  });
  const kept = columns.filter(Boolean);
  const style = (column) => classes(column.numeric && "numeric", column.class);
  const cells = (row) => kept.map((column) => html`<td class=${style(column)} data-title=${[column.title, column.unit].filter(Boolean).join(", ")}>${column.cell(row)}</td>`);
  return html`<div class="table-frame">
      <table class=${classes(stacked && "stacked")} aria-label=${label}>
        <thead>
          <tr>
            ${kept.map(
              (column) =>
                html`<th scope="col" class=${style(column)}>
                  <span class=${classes(column.untitled && "unseen")}>${column.title}</span>
                  ${column.unit && html`<span class="column-unit">${column.unit}</span>`}
                </th>`,
            )}
          </tr>
        </thead>
        <tbody>
          ${shown.map((row, index) => html`<tr key=${keyOf?.(row) ?? index} class=${rowClass?.(row)}>${cells(row)}</tr>`)}
        </tbody>
        ${total && html`<tfoot><tr>${cells(total)}</tr></tfoot>`}
      </table>
    </div>
    ${more}`;
}
