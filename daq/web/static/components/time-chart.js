// One lane of a trend, drawn with uPlot. Lanes with the same `group` share a cursor.
import { extent, number } from "../lib/format.js";
import { FLAWS, spikes } from "../lib/series.js";
import { theme } from "../lib/theme.js";
import { timeTicks } from "../lib/time.js";
import { html, useLayoutEffect, useMemo, useRef, useStore, useWidth } from "../lib/ui.js";
import uPlot from "../vendor/uplot.js";

const RANK = { critical: 1, high: 2, medium: 3, low: 4 };
/** In pixels: the least width of anything that must not be missed, and the height of an alarm's flag. */
export const LEAST_WIDTH = 4;
const FLAG = 14;

function resolved(colour) {
  return getComputedStyle(document.documentElement).getPropertyValue(colour.slice("var(".length, -1)).trim();
}

function rangeOf({ curves, limits = [], reaches = -Infinity, times, start, end, flagged, alarms, height }) {
  const [first, after] = [times.findIndex((time) => time >= start), times.findLastIndex((time) => time <= end) + 1];
  const [low, highest] = extent(...curves.flatMap((curve) => [curve.low, curve.high, curve.values].map((list) => list?.slice(first, after))));
  if (low > highest) return [limits[0] ?? 0, limits[1] ?? 1];
  const high = Math.max(highest, reaches);
  const pad = (high - low) * 0.08 || Math.abs(high) * 0.05 || 1;
  const room = flagged && alarms?.length ? ((high - low + 2 * pad) * FLAG) / (height - 3 * FLAG) : 0; // No flag may cover a peak.
  const bottom = low >= 0 && low < pad ? 0 : low - pad;
  return [limits[0] ?? bottom, limits[1] ?? Math.max(high + pad + room, (limits[0] ?? -Infinity) + pad)];
}

function drawSpans({ ctx, bbox, valToPos }, spans) {
  for (const { start, end, kind } of spans) {
    const [left, right] = [start, end].map((time) => valToPos(time, "x", true));
    ctx.fillStyle = resolved(`var(--mark-${kind})`);
    const height = kind === "steady" ? bbox.height : 5 * devicePixelRatio;
    ctx.fillRect(left, bbox.top + bbox.height - height, Math.max(right - left, devicePixelRatio), height);
  }
}

function drawAlarms({ ctx, bbox, valToPos }, alarms, flagged) {
  const size = FLAG * devicePixelRatio;
  for (const { time, priority } of alarms.toSorted((a, b) => RANK[b.priority] - RANK[a.priority])) {
    const x = Math.round(valToPos(time, "x", true));
    ctx.fillStyle = resolved(`var(--${priority})`);
    ctx.globalAlpha = 0.55;
    ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
    ctx.globalAlpha = 1;
    if (!flagged) continue;
    const middle = Math.min(Math.max(x, bbox.left + size / 2), bbox.left + bbox.width - size / 2);
    ctx.fillRect(middle - size / 2, bbox.top, size, size);
    Object.assign(ctx, { fillStyle: resolved(`var(--on-${priority})`), textAlign: "center", textBaseline: "middle" });
    ctx.font = `700 ${10 * devicePixelRatio}px sans-serif`;
    ctx.fillText(RANK[priority], middle, bbox.top + size * 0.55);
  }
}

/** Fills from low to high in whole columns of pixels, so a spike far shorter than one still has its full height. */
function drawSpreads({ ctx, valToPos }, { times, curves }) {
  const xs = times.map((time) => Math.floor(valToPos(time, "x", true)));
  ctx.globalAlpha = 0.3;
  for (const { low, high, colour } of curves.filter((curve) => curve.low)) {
    ctx.fillStyle = resolved(colour);
    let [least, greatest, left] = [Infinity, -Infinity, xs[0] - 1];
    xs.forEach((right, i) => {
      if (low[i] !== null && high[i] > low[i]) [least, greatest] = [Math.min(least, low[i]), Math.max(greatest, high[i])];
      if (right === xs[i + 1]) return;
      const [top, bottom] = [greatest, least].map((value) => valToPos(value, "y", true));
      if (least < greatest) ctx.fillRect(left + 1, top, right - left, bottom - top);
      [least, greatest, left] = [Infinity, -Infinity, right];
    });
  }
}

function drawSpikes({ ctx, valToPos, scales }, { times, curves }) {
  const width = (LEAST_WIDTH - 1) * devicePixelRatio;
  for (const curve of curves.filter(({ mean, stepped, faint }) => mean && !stepped && !faint)) {
    Object.assign(ctx, { strokeStyle: resolved(curve.colour), lineWidth: width, lineCap: "round" });
    ctx.beginPath();
    for (const { at, from, to } of spikes(curve, scales.y.max - scales.y.min)) {
      const x = valToPos(times[at], "x", true);
      ctx.moveTo(x, valToPos(from, "y", true));
      ctx.lineTo(x, valToPos(to, "y", true));
    }
    ctx.stroke();
  }
}

/** Strips under the lane, where no curve or mark can cover them. The worse are drawn last. */
function drawFlaws({ ctx, bbox, valToPos }, curves) {
  const [all, least] = [curves.flatMap((curve) => curve.flaws ?? []), LEAST_WIDTH * devicePixelRatio];
  ctx.save();
  for (const kind of Object.keys(FLAWS)) {
    ctx.fillStyle = resolved(`var(--mark-${kind})`);
    for (const flaw of all.filter((each) => each.kind === kind)) {
      const [left, right] = [flaw.start, flaw.end].map((time) => valToPos(time, "x", true) - bbox.left);
      if (right < 0 || left > bbox.width) continue;
      const width = Math.max(Math.min(right, bbox.width) - Math.max(left, 0), least);
      ctx.fillRect(bbox.left + Math.min(Math.max(left, 0), bbox.width - width), bbox.top + bbox.height + devicePixelRatio, width, least);
    }
  }
  ctx.restore();
}

/** Curves that cross the lane many times are drawn as hairlines, which are clearer and many times faster. */
function isCrowded(curves) {
  const [low, high] = extent(...curves.map((curve) => curve.values));
  const travel = ({ values }) => values.reduce((sum, value, i) => sum + (value === null ? 0 : Math.abs(value - (values[i - 1] ?? value))), 0);
  return curves.length > 5 || curves.reduce((sum, curve) => sum + travel(curve), 0) > 60 * (high - low);
}

/** Clips a drawing to the plot's area, and keeps the canvas's settings, which uPlot remembers. */
const clipped = (draw) => (plot) => {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.setLineDash([]);
  draw(plot);
  ctx.restore();
};

/** The positions of the values that have a gap on both sides, which no line would show. */
function lonePoints({ data }, series) {
  const values = data[series];
  const lone = values.flatMap((value, i) => (value !== null && values[i - 1] == null && values[i + 1] == null ? [i] : []));
  return lone.length ? lone : null;
}

function optionsFor(latest, width, crowded) {
  const { curves, height, group, dated, onZoom, gutter = 54 } = latest.current;
  const font = `11px ${getComputedStyle(document.body).fontFamily}`;
  const axis = { font, stroke: resolved("var(--muted)"), grid: { stroke: resolved("var(--grid)"), width: 1 }, ticks: { show: false } };
  const ticks = (plot) => timeTicks(latest.current.start, latest.current.end, plot.width / 95);
  const numbers = (plot, splits, _, space, step) => {
    const { factor } = latest.current;
    const decimals = Math.min(Math.max(0, -Math.floor(Math.log10(step * factor) + 1e-9)), 8);
    return splits.map((value) => number(value * factor, decimals));
  };
  const most = Math.floor(gutter / 6.2) - 1;
  const named = {
    splits: () => [...latest.current.names.keys()].filter((place, _, all) => place % Math.ceil((all.length * 18) / height) === 0),
    values: (plot, splits) => splits.map((place) => latest.current.names[place]).map((name) => (name.length > most ? `${name.slice(0, most - 1)}…` : name)),
  };
  const steps = Array.from({ length: 24 }, (_, power) => [1, 2, 5].map((each) => Number(`${each}e${power - 9}`))).flat();
  const line = ({ colour, dashed, stepped, faint }, doubtful) => ({
    stroke: resolved(colour),
    width: faint || crowded ? 1 : 1.6,
    pxAlign: 0,
    dash: (doubtful ? [1.5, 2.5] : dashed ? [7, 4] : []).map((length) => length * devicePixelRatio),
    paths: stepped ? uPlot.paths.stepped({ align: -1 }) : undefined,
    points: { show: false, filter: lonePoints, size: 4, fill: resolved(colour) },
  });
  return {
    width,
    height,
    legend: { show: false },
    padding: [8, 18, dated ? 0 : 8, 0],
    cursor: { y: false, points: { show: false }, sync: { key: group }, drag: { x: Boolean(onZoom), y: false, setScale: false, dist: 6 }, bind: { dblclick: () => null } },
    scales: { x: { time: false, range: () => [latest.current.start, latest.current.end] }, y: { range: () => rangeOf(latest.current) } },
    axes: [
      { ...axis, gap: 8, size: dated ? 28 : 0, splits: (plot) => ticks(plot).map((tick) => tick.time), values: (plot) => ticks(plot).map((tick) => (dated ? tick.label : "")) },
      { ...axis, size: gutter, space: 28, incrs: steps, values: numbers, ...(latest.current.names && named) },
    ],
    series: [{}, ...curves.flatMap((curve) => [line(curve, false), line(curve, true)])],
    hooks: {
      drawAxes: [
        clipped((plot) => drawSpans(plot, latest.current.spans ?? [])),
        clipped((plot) => drawAlarms(plot, latest.current.alarms ?? [], latest.current.flagged)),
        clipped((plot) => drawSpreads(plot, latest.current)),
      ],
      draw: [clipped((plot) => drawSpikes(plot, latest.current)), (plot) => drawFlaws(plot, latest.current.curves)],
      setCursor: [(plot) => latest.current.onCursor?.(plot.cursor.left >= 0 ? plot.posToVal(plot.cursor.left, "x") : null)],
      setSelect: [
        (plot) => {
          const { left, width: dragged } = plot.select;
          plot.setSelect({ width: 0, height: 0 }, false);
          if (dragged > 0 && plot.cursor.event) latest.current.onZoom?.(plot.posToVal(left, "x"), plot.posToVal(left + dragged, "x"));
        },
      ],
    },
  };
}

/** A curve is two lines: solid where it is good, and dotted where it is uncertain. */
function linesOf({ values, uncertain }) {
  const doubtful = (i) => uncertain?.[i] > 0.5;
  return [values.map((value, i) => (doubtful(i) ? null : value)), values.map((value, i) => (doubtful(i - 1) || doubtful(i) || doubtful(i + 1) ? value : null))];
}

/**
 * `curves` are those of `curveOf` with {colour, dashed, stepped, faint}. The axis, `gutter` pixels wide, shows their values times
 * `factor`, or the `names` of 0, 1, 2... It `reaches` that value at least.
 * `spans` are {start, end, kind: steady, test or run}; `alarms` are {time, priority}.
 */
export function TimeChart(props) {
  const [frame, width] = useWidth();
  const [latest, chart] = [useRef(), useRef()];
  latest.current = props;
  const { curves, times, height, dated, start, end } = props;
  const crowded = useMemo(() => isCrowded(curves), [times]);
  const looks = JSON.stringify([useStore(theme), crowded, height, dated, props.gutter, Boolean(props.names), curves.map(({ colour, dashed, stepped }) => [colour, dashed, stepped])]);
  const data = () => [[...times], ...curves.flatMap(linesOf)];
  useLayoutEffect(() => {
    if (!width) return undefined;
    chart.current = new uPlot(optionsFor(latest, width, crowded), data(), frame.current);
    return () => chart.current.destroy();
  }, [looks, width]);
  // Drawing is the dear part, so a live chart waits until its end has moved by half a pixel.
  const step = (end - start) / (2 * width || 1);
  const moved = [start, end, times.at(-1)].map((time) => Math.round(time / 2 ** Math.floor(Math.log2(step))));
  useLayoutEffect(() => {
    chart.current?.setData(data());
  }, [times, ...moved, props.spans?.length, props.alarms?.length, props.factor, props.names?.length]);
  return html`<div class="time-chart" ref=${frame} style=${{ height: `${height}px` }} role="img" aria-label=${props.label}></div>`;
}
