// Draws a report's plot: lines with bands, points with error bars, bars, waterfalls, spans and levels.
import { extent, number } from "../lib/format.js";
import { dateTime, timeTicks } from "../lib/time.js";
import { classes, html, useId, useWidth } from "../lib/ui.js";
import { PRIORITIES } from "./alarm.js";
import { Key, pen } from "./pens.js";

const LETTER = 6.4;
const known = Number.isFinite;
const shifted = (values, errors, sign) => errors && values.map((value, i) => (known(value) ? value + sign * (errors[i] ?? 0) : null));
const axisTitle = ({ label, unit, time }) => (time ? label : [label, unit].filter(Boolean).join(", "));
const rounded = (value, size = value) => number(value, Math.min(Math.max(2 - Math.floor(Math.log10(Math.abs(size) || 1)), 0), 6));
const valueText = (axis, value) => (axis.time ? dateTime(value) : `${rounded(value, value / 10)} ${axis.unit}`);

/** Every bar, with where it lies across its category (0 to 1) and from which value to which. */
function barsOf({ layers, stacked }) {
  const sets = layers.filter((layer) => layer.type === "bars");
  const piles = new Map();
  const bars = sets.flatMap((layer, order) =>
    layer.y.flatMap((value, index) => {
      if (!known(value)) return [];
      const pile = `${index} ${value < 0}`;
      const from = stacked ? (piles.get(pile) ?? 0) : 0;
      piles.set(pile, from + value);
      const across = stacked ? [0, 1] : [order / sets.length, (order + 1) / sets.length];
      return { layer, index, value, from, to: from + value, across, error: layer.y_error?.[index] };
    }),
  );
  for (const layer of layers.filter((each) => each.type === "waterfall")) {
    const totals = layer.totals.map((position) => (position + layer.y.length) % layer.y.length);
    let level = 0;
    layer.y.forEach((value, index) => {
      const change = !totals.includes(index);
      const from = change ? level : 0;
      if (known(value)) level = from + value;
      bars.push({ layer, index, value, from, to: known(value) ? level : from, across: [0, 1], change, labelled: true });
    });
  }
  return bars;
}

function axisScale(axis, lists, most) {
  let [low, high] = extent(...lists);
  if (low > high) [low, high] = [0, 1];
  [low, high] = [axis.limits[0] ?? low, axis.limits[1] ?? high];
  if (low >= high) [low, high] = axis.time ? [low - 1800, low + 1800] : [low - (low ? Math.abs(low) / 10 : 0), low + (Math.abs(low) / 10 || 1)];
  if (axis.time) return { low, high, ticks: timeTicks(low, high, most).map(({ time, label }) => ({ at: time, label })) };
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const counts = !axis.unit && lists.every((list) => list?.every((value) => !known(value) || Number.isInteger(value)) ?? true);
  const step = Math.max(power * ([1, 2, 5].find((multiple) => multiple * power * most >= high - low) ?? 10), counts ? 1 : 0);
  // A night's small losses should not cost a whole step below zero.
  const floor = low < 0 && high > 0 && -low < step / 4 ? low * 1.5 : Math.floor(low / step) * step;
  [low, high] = [axis.limits[0] ?? floor, axis.limits[1] ?? Math.ceil(high / step) * step];
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const ticks = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + step * 1e-9 && ticks.length < 50; n++) {
    ticks.push({ at: n * step, label: number(n * step, decimals) });
  }
  return { low, high, ticks };
}

/** The scales, and `at(x, y)`, which gives a point on the screen whichever way the plot lies. */
function frameOf(plot, bars, width) {
  const { layers, categories } = plot;
  const longest = Math.max(0, ...categories.map((name) => name.length)) * LETTER;
  const crowded = categories.length <= 24 && longest > (width - 60) / categories.length && longest > 11 * LETTER;
  const lying = categories.length > 0 && (plot.horizontal || crowded);
  const height = lying ? categories.length * 28 + 56 : Math.min(320, Math.max(230, width * 0.5));
  const spread = (key) => layers.flatMap((l) => [shifted(l[key], l[`${key}_error`], -1), shifted(l[key], l[`${key}_error`], 1), l[key]]);
  const drawn = layers.filter((layer) => layer.x);
  const ys = [
    ...drawn.flatMap((l) => [l.y, l.low, l.high, shifted(l.y, l.y_error, -1), shifted(l.y, l.y_error, 1)]),
    layers.filter((layer) => layer.type === "level").map((layer) => layer.y),
    bars.flatMap(({ from, to, error }) => [from, to - (error ?? 0), to + (error ?? 0)]),
  ];
  const left = lying ? Math.min(longest + 14, width * 0.45) : 56;
  const box = { left, right: width - (lying ? 52 : 16), top: lying ? 8 : 28, bottom: height - (lying || axisTitle(plot.x) ? 44 : 26) };
  const across = Math.max(2, (box.right - left) / 80);
  const y = axisScale(plot.y, ys, lying ? across : 6);
  const every = lying ? 1 : Math.ceil((categories.length * (longest + 10)) / (box.right - left));
  const names = categories.map((label, at) => ({ at, label })).filter(({ at }) => at % every === 0);
  const xs = [...spread("x"), ...layers.map((layer) => layer.spans?.flat())];
  const x = categories.length ? { low: -0.5, high: categories.length - 0.5, ticks: names } : axisScale(plot.x, xs, across);
  const place = (scale, value, from, to) => from + ((value - scale.low) / (scale.high - scale.low)) * (to - from);
  const at = lying
    ? (a, b) => [place(y, b, box.left, box.right), place(x, a, box.top, box.bottom)]
    : (a, b) => [place(x, a, box.left, box.right), place(y, b, box.bottom, box.top)];
  const path = (...points) => `M${points.map((point) => at(...point).map((n) => n.toFixed(1))).join("L")}`;
  const area = (x0, x1, y0, y1) => `${path([x0, y0], [x1, y0], [x1, y1], [x0, y1])}Z`;
  return { x, y, at, path, area, box, width, height, lying };
}

/** The stretches of positions at which every list has a number. */
function stretches(...lists) {
  const found = [[]];
  lists[0].forEach((_, i) => (lists.every((list) => known(list[i])) ? found.at(-1).push(i) : found.at(-1).length && found.push([])));
  return found.filter((stretch) => stretch.length);
}

const LAYERS = {
  line({ x, y, low, high, dashed }, { path }) {
    const along = (values, stretch) => stretch.map((i) => [x[i], values[i]]);
    const band = low && high && stretches(x, low, high).map((s) => `${path(...along(low, s), ...along(high, s).reverse())}Z`);
    const line = stretches(x, y).map((stretch) => `${path(...along(y, stretch))}h0`);
    return html`${band && html`<path class="band" d=${band.join("")} />`}<path class=${classes("line", dashed && "dashed")} d=${line.join("")} />`;
  },
  points({ label, x, y, x_error: dx, y_error: dy, hollow }, { at, path }, plot) {
    const shown = stretches(x, y).flat();
    const upright = (i) => (dy?.[i] ? path([x[i], y[i] - dy[i]], [x[i], y[i] + dy[i]]) : "");
    const level = (i) => (dx?.[i] ? path([x[i] - dx[i], y[i]], [x[i] + dx[i], y[i]]) : "");
    const dot = (i) => {
      const [cx, cy] = at(x[i], y[i]);
      const where = plot.categories[x[i]] ?? valueText(plot.x, x[i]);
      return html`<circle class=${classes("dot", hollow && "hollow")} cx=${cx} cy=${cy} r=${shown.length > 200 ? 2 : 3.5}>
        <title>${label}: ${valueText(plot.y, y[i])} at ${where}</title>
      </circle>`;
    };
    return html`<path class="whisker" d=${shown.map((i) => upright(i) + level(i)).join("")} />${shown.map(dot)}`;
  },
  spans: ({ spans }, { area, y }) => html`<path class="span" d=${spans.map(([a, b]) => area(a, b, y.low, y.high)).join("")} />`,
  level: (layer, { path, x }) => html`<path class="level" d=${path([x.low, layer.y], [x.high, layer.y])} />`,
};

function Bar({ bar: { layer, index, value, from, to, across, error, change, labelled }, frame: { area, path }, plot }) {
  const breadth = Math.min(0.72, plot.categories.length * 0.12);
  const [a, b] = across.map((share) => index + (share - 0.5) * breadth);
  return html`<path class=${classes("bar", change && "change")} d=${area(a, b, from, to)}>
      <title>${[plot.categories[index], layer.label].filter(Boolean).join(", ")}: ${valueText(plot.y, value)}</title>
    </path>
    ${labelled && index < layer.y.length - 1 && html`<path class="whisker joint" d=${path([b, to], [a + 1, to])} />`}
    ${error > 0 && html`<path class="whisker ink" d=${path([(a + b) / 2, to - error], [(a + b) / 2, to + error])} />`}`;
}

function BarLabel({ bar: { index, value, from, to }, frame: { at, lying, y } }) {
  const [left, top] = at(index, Math.max(from, to));
  const text = known(value) ? rounded(value, Math.max(y.high, -y.low) / 10) : "n/a";
  return html`<text class="bar-label" x=${left + (lying ? 6 : 0)} y=${top + (lying ? 4 : -6)} text-anchor=${lying ? "start" : "middle"}>${text}</text>`;
}

function Axes({ plot, frame: { x, y, at, path, box, height, lying } }) {
  const [side, foot] = lying ? [x, y] : [y, x];
  const room = Math.floor((box.left - 10) / LETTER);
  const cut = (label) => (lying && label.length > room ? `${label.slice(0, room - 1)}…` : label);
  return html`<path class="grid" d=${y.ticks.map((tick) => path([x.low, tick.at], [x.high, tick.at])).join("")} />
    ${side.ticks.map(
      ({ at: value, label }) =>
        html`<text x=${box.left - 8} y=${at(value, value)[1] + 4} text-anchor="end"><title>${label}</title>${cut(label)}</text>`,
    )}
    ${foot.ticks.map(({ at: value, label }) => html`<text x=${at(value, value)[0]} y=${box.bottom + 18} text-anchor="middle">${label}</text>`)}
    ${!lying && html`<text x="0" y="12">${axisTitle(plot.y)}</text>`}
    <text x=${(box.left + box.right) / 2} y=${height - 6} text-anchor="middle">${axisTitle(lying ? plot.y : plot.x)}</text>`;
}

function Drawing({ plot, width, colour }) {
  const clip = useId();
  const bars = barsOf(plot);
  const frame = frameOf(plot, bars, width);
  const { left, right, top, bottom } = frame.box;
  const order = plot.layers.toSorted((a, b) => (b.type === "spans") - (a.type === "spans"));
  return html`<svg width=${width} height=${frame.height} role="img" aria-label=${plot.title}>
    <clipPath id=${clip}><rect x=${left - 4} y=${top - 4} width=${right - left + 8} height=${bottom - top + 8} /></clipPath>
    <${Axes} plot=${plot} frame=${frame} />
    <g clip-path=${`url(#${clip})`}>
      ${order.map(
        (layer) =>
          html`<g style=${{ color: colour(layer) }}>
            ${LAYERS[layer.type]?.(layer, frame, plot)}
            ${bars.filter((bar) => bar.layer === layer).map((bar) => html`<${Bar} bar=${bar} frame=${frame} plot=${plot} />`)}
          </g>`,
      )}
    </g>
    ${bars.filter((bar) => bar.labelled).map((bar) => html`<${BarLabel} bar=${bar} frame=${frame} />`)}
  </svg>`;
}

export function Plot({ plot }) {
  const [ref, width] = useWidth();
  const coloured = plot.layers.filter((layer) => !["spans", "level"].includes(layer.type));
  const ofAlarms = coloured.length > 1 && coloured.every((layer) => PRIORITIES.includes(layer.label));
  const colour = (layer) => (!coloured.includes(layer) ? "var(--muted)" : ofAlarms ? `var(--${layer.label})` : pen(coloured.indexOf(layer)).colour);
  const shape = (layer) => (layer.dashed || layer.type === "level" ? "dashed" : layer.hollow ? "hollow" : layer.type);
  const named = plot.layers.filter((layer) => layer.label);
  return html`<figure class="plot" ref=${ref}>
    <figcaption>${plot.title}</figcaption>
    ${width > 0 && html`<${Drawing} plot=${plot} width=${width} colour=${colour} />`}
    ${plot.layers.length > 1 &&
    html`<ul class="legend">
      ${named.map((layer) => html`<li><${Key} colour=${colour(layer)} shape=${shape(layer)} />${layer.label}</li>`)}
    </ul>`}
    ${plot.caption && html`<p class="note">${plot.caption}</p>`}
  </figure>`;
}
