// The trend itself: a lane for each unit.
import { Marker } from "../../components/alarm.js";
import { Loading, Table } from "../../components/layout.js";
import { Key, pen } from "../../components/pens.js";
import { LEAST_WIDTH, TimeChart } from "../../components/time-chart.js";
import { count, extent, meanings, scaleFor, sentence, title } from "../../lib/format.js";
import { around, curveOf, FLAWS, statistics } from "../../lib/series.js";
import { dateTime, duration, zoneName } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";
import { Pens } from "./pens.js";
import { pan, showBetween, zoom } from "./span.js";

const KEYS = { ArrowLeft: [pan, -1], ArrowRight: [pan, 1], "+": [zoom, 0.5], "=": [zoom, 0.5], "-": [zoom, 2] };
const MARKS = { steady: "Steady", test: "Test under way", run: "Test run" };

/** A code has no mean and no size. Its line is the place of its highest value among those that occur, and a band reaches its lowest. */
function asSteps(series) {
  const codes = [...new Set([...series.min, ...series.max])].filter((code) => code !== null).sort((a, b) => a - b);
  const names = codes.map((code) => meanings(series, code).map(series.text ? String : title).join(", ") || (series.flags ? "None" : String(code)));
  const [low, high] = [series.min, series.max].map((values) => values.map((code) => (code === null ? null : codes.indexOf(code))));
  return { stepped: true, names, low, high, values: high };
}

const ALARM_COLUMNS = [
  { title: "Time", class: "time", cell: ({ time }) => dateTime(time) },
  { title: "Alarm", class: "wide", cell: (alarm) => html`<div class="with-marker"><${Marker} ...${alarm} /><p>${sentence(alarm.description)} <span class="note inline">${alarm.name}</span></p></div>` },
];

export function Lanes({ trend, marks, span, start, end, width, onTags }) {
  const [cursor, setCursor] = useState(null);
  const { times, series, data, stale } = trend;
  if (!data) return html`<${Loading} what="Reading the history" />`;

  const all = [...series.values()].map((each, index) => {
    const coded = each.labels.length > 0 || each.text;
    return { ...curveOf(trend, each), ...pen(index), ...statistics(trend, each, start, end), ...(coded && asSteps(each)) };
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
  const gutter = all.some((curve) => curve.names) ? Math.min(innerWidth / 4, 130) : undefined;
  const reach = ((end - start) * LEAST_WIDTH) / width;
  const onKeyDown = (event) => {
    const [move, by] = (!event.altKey && !event.ctrlKey && !event.metaKey && KEYS[event.key]) || [];
    move?.(span, by);
  };
  const widened = span.to && !stale && (data.start < start - 1 || data.end > end + 1);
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
            <${TimeChart} ...${{ curves, times, start, end, gutter }} names=${curves[0].names} limits=${curves[0].names && [-0.5, Math.max(curves[0].names.length, 1) - 0.3]} spans=${marks.spans} alarms=${marks.alarms} flagged=${index === 0} group="trend" height=${Math.max(height, Math.min((curves[0].names?.length ?? 0) * 18, 300)) + (index === lanes.length - 1 ? 18 : 0)} factor=${curves[0].scale.factor} dated=${index === lanes.length - 1} label=${curves.map((curve) => curve.name).join(", ")} onCursor=${setCursor} onZoom=${showBetween} />
          </div>`,
      )}
      ${blank && html`<p class="blank">No usable values in this span</p>`}
      ${near && html`<p class="pointed with-marker"><${Marker} ...${near} />${dateTime(near.time).slice(11)} ${sentence(near.description) || near.name}</p>`}
    </div>
    <div class="subhead">
      <p class="note" data-span>${dateTime(start)} to ${dateTime(end)} (${zoneName(end)})${data.interval_seconds >= 1 && ` · a point every ${duration(data.interval_seconds)}`} · drag to zoom</p>
      <p class="legend">
        <span><${Key} colour="var(--faint)" shape="bars" />Minimum to maximum</span>
        ${Object.entries(FLAWS).map(([kind, label]) => all.some((curve) => curve.flaws.some((flaw) => flaw.kind === kind)) && html`<span><${Key} colour=${`var(--mark-${kind})`} shape="strip" />${label}</span>`)}
        ${Object.entries(MARKS).map(([kind, label]) => marks.spans.some((each) => each.kind === kind) && html`<span><${Key} colour=${`var(--mark-${kind})`} shape=${kind === "steady" ? "spans" : "strip"} />${label}</span>`)}
      </p>
    </div>
    ${marks.error && html`<p class="note">Some marks are missing. ${marks.error.message}</p>`}
    ${widened && html`<p class="note">Only means over minutes or hours are left of this time, so the figures are of ${dateTime(data.start)} to ${dateTime(data.end)}.</p>`}
    <${Pens} curves=${all} pointed=${pointed} time=${times[pointed]} near=${pointed >= 0 && around(trend, cursor, reach)} onTags=${onTags} />
    ${marks.alarms.length > 0 &&
    html`<details>
      <summary>${marks.more ? "The latest " : ""}${count(marks.alarms.length, "alarm")} in this span</summary>
      <${Table} label="Alarms in this span" columns=${ALARM_COLUMNS} rows=${marks.alarms.toReversed()} step=${20} stacked />
    </details>`}`;
}
