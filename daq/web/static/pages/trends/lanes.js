// The trend itself: a lane for each unit, and a table of its tags.
import { Marker } from "../../components/alarm.js";
import { IconButton, Loading, Table } from "../../components/layout.js";
import { Key, pen } from "../../components/pens.js";
import { TimeChart } from "../../components/time-chart.js";
import { TagLink, Value } from "../../components/value.js";
import { count, extent, number, scaleFor, sentence } from "../../lib/format.js";
import { useReadings } from "../../lib/live.js";
import { dateTime, duration, zoneName } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";
import { pan, showBetween, zoom } from "./span.js";

const KEYS = { ArrowLeft: [pan, -1], ArrowRight: [pan, 1], "+": [zoom, 0.5], "=": [zoom, 0.5], "-": [zoom, 2] };
const MARKS = { steady: "Steady", test: "Test under way", run: "Test run" };

/** Of the part in view. The mean is weighted by the time for which each interval had a value. */
function statistics({ mean, min, max, coverage }, times, start, end) {
  const [first, after] = [times.findIndex((time) => time >= start), times.findLastIndex((time) => time <= end) + 1];
  if (first < 0) return { covered: 0 };
  let [sum, known] = [0, 0];
  for (let i = first; i < after; i++) {
    const length = Math.min(i ? times[i] - times[i - 1] : (times[1] - times[0] || 1), times[i] - start) * coverage[i];
    if (mean[i] !== null) [sum, known] = [sum + mean[i] * length, known + length];
  }
  const [least, greatest] = extent(min.slice(first, after), max.slice(first, after));
  return { least, greatest, average: sum / known, covered: known / (Math.min(end, times.at(-1)) - start) };
}

function Pens({ curves, pointed, time, onTags }) {
  const names = curves.map((curve) => curve.name);
  const read = useReadings(names);
  const atCursor = (curve) => {
    const value = curve.values[pointed] ?? null;
    const quality = value === null ? "bad" : curve.uncertain[pointed] > 0.5 ? "uncertain" : "good";
    return { value, quality, unit: curve.unit, reason: value === null ? "no-data" : null, info: Number.isInteger(value) && !curve.text ? curve : {} };
  };
  const figure = (key) => (curve) => (curve.stepped || curve.text ? "" : curve.scale.text(curve[key]));
  const columns = [
    { title: "Tag", class: "wide", cell: (curve) => html`<div class="with-marker"><${Key} ...${curve} /><p><${TagLink} tag=${curve.name} /> <span class="note inline">${curve.description}</span></p></div>` },
    { title: pointed < 0 ? "Now" : `At ${dateTime(time)}`, numeric: true, class: "pen-value", cell: (curve) => html`<${Value} of=${pointed < 0 ? read(curve.name) : atCursor(curve)} size=${curve.size} />` },
    { title: "Minimum", numeric: true, class: "roomy", cell: figure("least") },
    { title: "Mean", numeric: true, class: "roomy", cell: figure("average") },
    { title: "Maximum", numeric: true, class: "roomy", cell: figure("greatest") },
    { title: "With data", numeric: true, class: "roomy", cell: ({ covered }) => `${number(Math.min(covered, 1) * 100)}\u00a0%` },
    { title: "Remove", untitled: true, class: "actions", cell: ({ name }) => html`<${IconButton} icon="cross" label=${`Remove ${name}`} onClick=${() => onTags(names.filter((each) => each !== name))} />` },
  ];
  return html`<div class="pens"><${Table} label="Tags of this trend" columns=${columns} rows=${curves} keyOf=${(curve) => curve.name} /></div>`;
}

const ALARM_COLUMNS = [
  { title: "Time", class: "time", cell: ({ time }) => dateTime(time) },
  { title: "Alarm", class: "wide", cell: (alarm) => html`<div class="with-marker"><${Marker} ...${alarm} /><p>${sentence(alarm.description)} <span class="note inline">${alarm.name}</span></p></div>` },
];

export function Lanes({ trend, marks, span, start, end, onTags }) {
  const [cursor, setCursor] = useState(null);
  const { times, series, data, stale } = trend;
  if (!data) return html`<${Loading} what="Reading the history" />`;

  const all = [...series.values()].map((each, index) => {
    const stepped = each.labels.length > 0; // A code has no mean.
    return { ...each, ...pen(index), ...statistics(each, times, start, end), stepped, values: stepped ? each.max : each.mean, low: each.min, high: each.max };
  });
  const lanes = [...Map.groupBy(all, (curve) => (curve.unit && !curve.stepped ? curve.unit : ` ${curve.name}`))];
  for (const [, curves] of lanes) {
    const [, size] = extent(curves.flatMap(({ least, greatest }) => [Math.abs(least), Math.abs(greatest)]), [0]);
    const shown = curves[0].unit || curves[0].stepped ? size : size * 1.000001; // A mean of whole numbers has decimals.
    for (const curve of curves) Object.assign(curve, { size: shown, scale: scaleFor(curve.unit, shown) });
  }
  const height = Math.round(Math.min(Math.max((innerHeight - 430 - Math.min(all.length, 4) * 38) / lanes.length, 120), 380));
  const pointed = cursor === null ? -1 : times.findIndex((time) => time >= cursor);
  const near = marks.alarms.filter(({ time }) => cursor !== null && Math.abs(time - cursor) < (end - start) / 120).at(-1);
  const onKeyDown = (event) => {
    const [move, by] = (!event.altKey && !event.ctrlKey && !event.metaKey && KEYS[event.key]) || [];
    move?.(span, by);
  };
  const blank = !stale && all.every((curve) => !(curve.least <= curve.greatest));
  return html`<div class="lanes" tabindex="0" role="group" aria-label="Trend. The arrow keys move it; plus and minus zoom." aria-busy=${stale} onKeyDown=${onKeyDown} onDblClick=${() => zoom(span, 2)}>
      ${lanes.map(
        ([name, curves], index) =>
          html`<div key=${name}>
            <p class="legend lane-head">
              <span class="lane-unit">${curves[0].scale.symbol}</span>
              ${curves.slice(0, 4).map((curve) => html`<span><${Key} ...${curve} />${curve.name}</span>`)}
              ${curves.length > 4 && html`<span>and ${curves.length - 4} more</span>`}
            </p>
            <${TimeChart} ...${{ curves, times, start, end }} spans=${marks.spans} alarms=${marks.alarms} flagged=${index === 0} group="trend" height=${height + (index === lanes.length - 1 ? 18 : 0)} factor=${curves[0].scale.factor} dated=${index === lanes.length - 1} label=${curves.map((curve) => curve.name).join(", ")} onCursor=${setCursor} onZoom=${showBetween} />
          </div>`,
      )}
      ${blank && html`<p class="blank">No usable values in this span</p>`}
      ${near && html`<p class="pointed with-marker"><${Marker} ...${near} />${dateTime(near.time).slice(11)} ${sentence(near.description) || near.name}</p>`}
    </div>
    <div class="subhead">
      <p class="note" data-span>${dateTime(start)} to ${dateTime(end)} (${zoneName(end)})${data.interval_seconds >= 1 && ` · a point every ${duration(data.interval_seconds)}`} · drag to zoom</p>
      <p class="legend">
        <span><${Key} colour="var(--faint)" shape="bars" />Minimum to maximum</span>
        <span><${Key} colour="var(--muted)" shape="dotted" />Uncertain</span>
        ${Object.entries(MARKS).map(([kind, label]) => marks.spans.some((each) => each.kind === kind) && html`<span><${Key} colour=${`var(--mark-${kind})`} shape=${kind === "steady" ? "spans" : "strip"} />${label}</span>`)}
      </p>
    </div>
    ${marks.error && html`<p class="note">Some marks are missing. ${marks.error.message}</p>`}
    <${Pens} curves=${all} pointed=${pointed} time=${times[pointed]} onTags=${onTags} />
    ${marks.alarms.length > 0 &&
    html`<details>
      <summary>${marks.more ? "The latest " : ""}${count(marks.alarms.length, "alarm")} in this span</summary>
      <${Table} label="Alarms in this span" columns=${ALARM_COLUMNS} rows=${marks.alarms.toReversed()} step=${20} />
    </details>`}`;
}
