// Every loop, row or panel beside its neighbours, so that the odd one stands out.
import { isCalling, Marker } from "../../components/alarm.js";
import { Card, Choice } from "../../components/layout.js";
import { DeviationBar, Value } from "../../components/value.js";
import { count, meanings, median, quantity, reasonText, scaleFor, title, words } from "../../lib/format.js";
import { alarms, useReadings } from "../../lib/live.js";
import { tagLink } from "../../lib/router.js";
import { classes, html, useMemo, useState, useStore } from "../../lib/ui.js";

const MEASURES = { outlet: "Outlet", rise: "Rise", mass_flow: "Flow", power: "Power", efficiency: "Efficiency" };
const ROOMY = 48;
const MOST_NAMED = 4;
const NOT_STOWED = "not stowed";

export const hasMap = (system, stow) => system?.parts.length > 0 || Object.keys(stow?.rows ?? {}).length > 0;

/** The smallest parts of a system, and the stow rows that are not among them. */
function cellsOf(system, stow) {
  const leaves = (part) => (part.parts.length ? part.parts.flatMap(leaves) : [part]);
  const rows = new Map(Object.entries(stow?.rows ?? {}));
  const temperatures = new Map(stow?.watched.map(({ row, tag }) => [row, tag]));
  const cell = (path, more) => ({ path, group: path.split(".").slice(0, -1).join("."), label: path.split(".").at(-1), tags: {}, ...more });
  const cells = (system?.parts ?? []).flatMap(leaves).map((part) => {
    const key = part.name.slice((stow?.system ?? system.name).length + 1);
    const row = rows.get(key);
    rows.delete(key);
    return cell(part.name.slice(system.name.length + 1), { ...part, row, tags: { outlet: temperatures.get(key), ...part.tags } });
  });
  return [...cells, ...[...rows].map(([path, row]) => cell(path, { name: path, level: "row", row, tags: { outlet: temperatures.get(path) } }))];
}

/**
 * How far from the median counts as odd: five robust standard deviations, but never a trifle. However widely the parts differ by
 * design, one with less than half of the usual rise, flow or power is odd too.
 */
function toleranceOf(values, middle, unit) {
  const least = ["degC", "delta_K"].includes(unit) ? 5 : Math.abs(middle) * 0.05;
  const most = unit === "degC" ? Infinity : Math.abs(middle) / 2;
  const spread = 5 * 1.4826 * median(values.map((value) => Math.abs(value - middle)));
  return Math.max(Math.min(spread, most), least) || Infinity;
}

function stowText(row, read) {
  const [state] = row ? meanings(read(row.state).info, read(row.state).value) : [];
  if (state && row.stowed && read(row.stowed).value === null) return state === "stow_demanded" ? "to stow, position unknown" : "position unknown";
  if (state === "stow_demanded") return row.stowed ? NOT_STOWED : "to stow";
  return state === "stowed_unexplained" ? "idle" : words(state);
}

/** The map is one stop for the Tab key, and the arrow keys move within it. */
function moveFocus(event) {
  const cells = [...event.currentTarget.querySelectorAll(".cell")];
  const [at, box] = [cells.indexOf(event.target), event.target.getBoundingClientRect()];
  const inColumn = (cell) => Math.abs(cell.getBoundingClientRect().left - box.left) < box.width / 2;
  const next = {
    ArrowLeft: () => cells[at - 1],
    ArrowRight: () => cells[at + 1],
    ArrowUp: () => cells.slice(0, at).findLast(inColumn),
    ArrowDown: () => cells.slice(at + 1).find(inColumn),
    Home: () => cells[0],
    End: () => cells.at(-1),
  }[event.key]?.();
  if (!next) return;
  event.preventDefault();
  next.focus();
}

function Cell({ cell, roomy, first }) {
  const { label, tag, reading, text, share, odd, stow, alarm, flaw } = cell;
  const said = [cell.path, tag && `${text} ${cell.symbol}`, odd, flaw, stow !== "tracking" && stow, alarm && `${alarm.priority} alarm`].filter(Boolean).join(", ");
  const arrow = odd && (share > 0 ? "▲" : "▼");
  return html`<a class=${classes("cell", odd && "odd", flaw && reading.quality, stow === NOT_STOWED ? "late" : stow && stow !== "tracking" && "stowed")} href=${tagLink(tag ?? cell.row?.state ?? cell.tags.power)} tabindex=${first ? 0 : -1} aria-label=${said} title=${said}>
    <span class="cell-name">${roomy ? label : (/\d+$/.exec(label)?.[0] ?? label)}</span>
    ${alarm && html`<${Marker} ...${alarm} />`}
    ${roomy
      ? html`<span class="cell-value">${tag ? text : title(stow) || "—"} <small>${arrow}</small></span>
          ${flaw || (tag && stow && stow !== "tracking") ? html`<span class="cell-note">${flaw || stow}</span>` : tag && html`<${DeviationBar} share=${share} />`}`
      : html`<span class="cell-value">${flaw ? (reading.quality === "bad" ? "✕" : "?") : arrow}</span>`}
    ${!roomy && !odd && !flaw && tag && html`<${DeviationBar} share=${share} />`}
  </a>`;
}

export function FieldMap({ system, stow, checks }) {
  const parts = useMemo(() => cellsOf(system, stow), [system, stow]);
  const departs = useMemo(() => new Map(checks.filter(({ check }) => check === "departs").map((each) => [each.subject, each.name])), [checks]);
  const options = Object.fromEntries(Object.entries(MEASURES).filter(([role]) => parts.some((part) => part.tags[role])));
  const [asked, setMeasure] = useState();
  // A receiver's panels are mostly in series, so their outlets differ by design.
  const usual = parts[0].level === "panel" && options.rise ? "rise" : Object.keys(options)[0];
  const measure = options[asked] ? asked : usual;
  const read = useReadings(parts.flatMap(({ name, tags, row }) => [tags[measure], departs.get(name), row?.state, row?.stowed]));
  const calling = useStore(alarms)?.alarms.filter(isCalling) ?? [];

  const readings = parts.map((part) => read(part.tags[measure])).filter(({ value }) => value !== null);
  const [values, unit] = [readings.map(({ value }) => value), readings[0]?.unit];
  const middle = median(values);
  const [tolerance, scale] = [toleranceOf(values, middle, unit), scaleFor(unit, middle)];
  const apart = (difference) => quantity(difference, unit === "degC" ? "delta_K" : unit, middle);
  const cells = parts.map((part) => {
    const tag = part.tags[measure];
    const reading = read(tag);
    const share = reading.value === null ? NaN : (reading.value - middle) / tolerance;
    const side = `${apart(Math.abs(reading.value - middle))} ${share > 0 ? "above" : "below"} the median`;
    const odd = values.length > 2 && (Math.abs(share) > 1 || (read(departs.get(part.name)).value === 1 && reading.value !== null)) && side;
    const flawed = !reading.absent && reading.quality !== "good" && reading.reason !== "not-applicable";
    const flaw = flawed && (reading.quality === "bad" ? reasonText(reading.reason) : "uncertain");
    const alarm = calling.find((each) => each.name.endsWith(`.${part.path}`) || each.tags.some((name) => name.startsWith(`${part.name}.`)));
    return { ...part, tag, reading, share, odd, flaw, alarm, text: scale.text(reading.value), symbol: scale.symbol, stow: stowText(part.row, read) };
  });

  const noun = parts[0].level;
  const roomy = cells.length <= ROOMY;
  const odd = cells.filter((cell) => cell.odd).sort((a, b) => Math.abs(b.share) - Math.abs(a.share));
  const dead = cells.filter((cell) => cell.flaw && cell.reading.value === null).length;
  const findings = odd.slice(0, MOST_NAMED).map((cell) => `${cell.path} is ${cell.odd}.`);
  if (odd.length > MOST_NAMED) findings.push(`${odd.length - MOST_NAMED} more stand out.`);
  const late = cells.filter((cell) => cell.stow === NOT_STOWED).map((cell) => cell.path);
  if (late.length) findings.push(`Not in stow, though it is demanded: ${late.length > MOST_NAMED ? count(late.length, noun) : late.join(", ")}.`);
  if (!findings.length && values.length > 2) findings.push(`No ${noun} stands out${Number.isFinite(tolerance) ? ` by more than ${apart(tolerance)}` : ""}.`);
  if (dead) findings.push(`${count(dead, `${noun} has`, `${noun}s have`)} no reading.`);
  // Under a large map, this would be screens away.
  const said = measure && html`<p class="note">${findings.join(" ") || "\u00a0"}</p>`;
  return html`<${Card}
    title=${title(`${noun}s`)}
    note=${middle !== null && `Median ${quantity(middle, unit)}`}
    tools=${Object.keys(options).length > 1 && html`<${Choice} label="What the map shows" options=${options} value=${measure} onChange=${setMeasure} />`}
  >
    ${!roomy && said}
    <div class=${classes("field-map", !roomy && "dense")} role="group" aria-label=${`Map of ${noun}s; the arrow keys move in it`} onKeyDown=${moveFocus}>
      ${[...Map.groupBy(cells, (cell) => cell.group)].map(
        ([group, members]) =>
          html`<div key=${group}>
            ${group && html`<h3>${group}</h3>`}
            <div class="cells">${members.map((cell) => html`<${Cell} key=${cell.path} cell=${cell} roomy=${roomy} first=${cell === cells[0]} />`)}</div>
          </div>`,
      )}
    </div>
    ${roomy && said}
  <//>`;
}

/** Readings of one kind that belong to no part, such as tube temperatures. */
export function TiledReadings({ title: heading, readings }) {
  const read = useReadings(readings.map(({ tag }) => tag));
  const calling = useStore(alarms)?.alarms.filter(isCalling) ?? [];
  const [highest] = readings.filter(({ tag }) => read(tag).value !== null).sort((a, b) => read(b.tag).value - read(a.tag).value);
  const tile = ({ label, tag }) => {
    const reading = read(tag);
    // An alarm on the highest of them names them all.
    const alarm = calling.find(({ tags }) => (tags.length > 1 ? tag === highest?.tag && readings.some((each) => tags.includes(each.tag)) : tags[0] === tag));
    return html`<a key=${tag} class=${classes("cell", !reading.absent && reading.quality)} href=${tagLink(tag)}>
      <span class="cell-name">${label}</span>${alarm && html`<${Marker} ...${alarm} />`}
      <span class="cell-value"><${Value} of=${reading} bare /></span>
      <span class="cell-note">${reading.reason ? reasonText(reading.reason) : tag === highest?.tag && "highest"}</span>
    </a>`;
  };
  return html`<${Card} title=${heading} note=${highest && `Highest ${quantity(read(highest.tag).value, read(highest.tag).unit)}, at ${highest.label}`}>
    <div class="cells">${readings.map(tile)}</div>
  <//>`;
}
