// The table under a trend: each tag's value now or at the cursor, and its figures for the span.
import { IconButton, Table } from "../../components/layout.js";
import { Key } from "../../components/pens.js";
import { TagLink, Value } from "../../components/value.js";
import { useApi, useSettled } from "../../lib/api.js";
import { extent, percent, reasonText } from "../../lib/format.js";
import { useReadings } from "../../lib/live.js";
import { dateTime, duration } from "../../lib/time.js";
import { html } from "../../lib/ui.js";

/** Gives a function that says in words why a curve was bad or uncertain near the cursor. */
function useReasons(curves, near) {
  const touches = (flaw) => flaw.end > near.from && flaw.start < near.to;
  const tags = near ? curves.filter((curve) => curve.flaws.some(touches)).map((curve) => curve.name) : [];
  const asked = JSON.stringify(tags.length ? { tags, from: (near.from + 0.001).toFixed(3), to: near.to } : null);
  const settled = useSettled(asked, 120);
  const { data, error } = useApi(settled === "null" ? null : "flaws", JSON.parse(settled) ?? {});
  return ({ name }) => {
    if (!tags.includes(name) || settled !== asked || !(data || error)) return null;
    if (error) return "Zoom in for the reason";
    const said = data[name].slice(0, 2).map(({ quality, reason, seconds }) => `${reasonText(reason) || quality} for ${duration(Math.max(seconds, 1))}`);
    return said.join(", ") || "no rows are held";
  };
}

export function Pens({ curves, pointed, time, near, onTags }) {
  const names = curves.map((curve) => curve.name);
  const [read, reasons] = [useReadings(names), useReasons(curves, near)];
  const atCursor = (curve) => {
    const value = curve.values[pointed] ?? null;
    const quality = value === null ? "bad" : curve.uncertain[pointed] > 0.5 ? "uncertain" : "good";
    const reading = { value, quality, unit: curve.unit, text: curve.names?.[value], info: { text: curve.stepped } };
    const [low, high] = extent(...[curve.min, curve.max].map((values) => near.places.map((i) => values[i])));
    const [lowest, highest] = [curve.low?.[pointed], value].map((place) => curve.names?.[place]);
    const spread = curve.stepped ? lowest !== highest && `for a part of the interval; also ${lowest}` : high - low > 0.02 * (curve.greatest - curve.least) && `${curve.scale.text(low)} to ${curve.scale.text(high)}`;
    return html`<${Value} of=${reading} size=${curve.size} bare /><p class="note nearby">${[spread, reasons(curve)].filter(Boolean).join(" · ")}</p>`;
  };
  const figure = (key) => (curve) => (curve.stepped ? "" : curve.scale.text(curve[key]));
  const columns = [
    { title: "Tag", class: "wide", cell: (curve) => html`<div class="with-marker"><${Key} ...${curve} /><p><${TagLink} tag=${curve.name} /> <span class="note inline">${curve.description}</span></p></div>` },
    { title: pointed < 0 ? "Now" : `At ${dateTime(time)}`, numeric: true, class: "pen-value", cell: (curve) => (pointed < 0 ? html`<${Value} of=${read(curve.name)} size=${curve.size} />` : atCursor(curve)) },
    { title: "Minimum", numeric: true, cell: figure("least") },
    { title: "Mean", numeric: true, cell: figure("average") },
    { title: "Maximum", numeric: true, cell: figure("greatest") },
    { title: "With data", numeric: true, cell: ({ covered }) => percent(covered) },
    { title: "Remove", untitled: true, class: "actions", cell: ({ name }) => html`<${IconButton} icon="cross" label=${`Remove ${name}`} onClick=${() => onTags(names.filter((each) => each !== name))} />` },
  ];
  return html`<div class="pens"><${Table} label="Tags of this trend" columns=${columns} rows=${curves} keyOf=${(curve) => curve.name} stacked /></div>`;
}
