// The day's course of a system's main values.
import { Card, Failure } from "../../components/layout.js";
import { Key, pen } from "../../components/pens.js";
import { TimeChart } from "../../components/time-chart.js";
import { extent, median, scaleFor } from "../../lib/format.js";
import { beat, now } from "../../lib/live.js";
import { trendLink } from "../../lib/router.js";
import { curveOf } from "../../lib/series.js";
import { DAY, HOUR, dayOf, hourMinute, iso, midnight, offsetName } from "../../lib/time.js";
import { useSteadyAndAlarms, useTrend } from "../../lib/trend.js";
import { html, useState } from "../../lib/ui.js";

const [STRONG, FAINT] = ["var(--pen-0)", "var(--faint)"];
/** The labels of the curves of storage and of a power block, by role. */
const OTHER_LANES = [{ stored: "Stored heat" }, { charge: "Charging", discharge: "Discharging" }, { gross: "Gross", net: "Net", heat: "Heat in" }];

/** At dawn and in a stow the efficiency takes any value, which must not flatten the rest of the day. */
function around(efficiencies = []) {
  const usual = median(efficiencies.filter((value) => value > 0 && value < 1));
  return usual === null ? [0, 1] : [Math.max(Math.round(usual * 10) - 3, 0) / 10, Math.min(Math.round(usual * 10) + 2, 10) / 10];
}

export function Today({ system }) {
  const { tags } = system;
  // A recorded history often ends just after midnight, and the day before says more.
  const recorded = beat.value?.recorded;
  const span = { from: midnight(now() - (recorded ? DAY / 2 : 0)) };
  const sun = tags.dni ?? tags.ani;
  const trend = useTrend([sun, tags.power, tags.expected_power, tags.incident, tags.efficiency, tags.efficiency_u95, ...OTHER_LANES.flatMap(Object.keys).map((role) => tags[role])], span, 500);
  const { spans } = useSteadyAndAlarms([system], span);
  const [cursor, setCursor] = useState(null);
  const { times, series } = trend;

  const curve = (tag, label, colour, more) => {
    const found = series.get(tag);
    return found && { ...curveOf(trend, found), label, colour, ...more };
  };
  const [efficiency, u95] = [tags.efficiency, tags.efficiency_u95].map((tag) => series.get(tag)?.mean);
  const edge = (sign) => u95 && efficiency.map((value, i) => (value === null || u95[i] === null ? null : value + sign * u95[i]));
  // At night, a sensor's noise must not fill its lane.
  const lanes = [
    { height: 76, curves: [curve(sun, tags.dni ? "DNI" : "Irradiance", "var(--muted)")], limits: [0], reaches: 100 },
    { height: 124, reaches: 1, curves: [curve(tags.power, "Thermal power", STRONG), curve(tags.expected_power, "Expected", "var(--pen-1)", { low: null, high: null, dashed: true }), curve(tags.incident, "Incident", FAINT, { low: null, high: null, faint: true })] },
    ...OTHER_LANES.map((roles) => ({ height: 150, reaches: 1, limits: roles.stored && [0], curves: Object.entries(roles).map(([role, label], index) => curve(tags[role], label, pen(index).colour)).filter(Boolean) })),
    { height: 112, curves: [curve(tags.efficiency, u95?.some(Boolean) ? "Efficiency with its 95 % band" : "Efficiency", STRONG, { low: edge(-1), high: edge(1), mean: null })], limits: around(efficiency) },
  ].filter((lane) => lane.curves[0]);

  // The night before the first light is left out, and the axis runs on to a full hour.
  const light = times[series.get(sun)?.max.findIndex((value) => value > 20)] ?? span.from;
  const start = Math.max(span.from, span.from + Math.floor((light - span.from) / HOUR - 0.5) * HOUR);
  const end = Math.min(span.from + Math.ceil((now() - span.from) / HOUR + 0.25) * HOUR, midnight(span.from + 1.5 * DAY));
  const pointed = cursor === null ? -1 : times.findIndex((time) => time >= cursor);
  const whole = trendLink(lanes.map(({ curves }) => curves[0].name), { from: iso(start) });

  return html`<${Card}
    title=${recorded ? dayOf(span.from) : "Today"}
    note=${pointed >= 0 ? `At ${hourMinute(times[pointed])} ${offsetName(times[pointed])}` : offsetName(now())}
    tools=${html`${tags.steady && html`<span class="legend"><span><${Key} colour="var(--mark-steady)" shape="spans" />Steady</span></span>`}<a class="quiet-link" href=${whole}>Open in Trends</a>`}
  >
    ${trend.error && html`<${Failure} error=${trend.error} retry=${trend.retry} />`}
    <div class="lanes today" aria-busy=${!trend.data && !trend.error}>
      ${lanes.map(({ curves: given, ...lane }, index) => {
        const curves = given.filter(Boolean);
        const scale = scaleFor(curves[0].unit, Math.max(extent(...curves.map((each) => each.values))[1], 0));
        return html`<div key=${curves[0].label}>
          <p class="legend lane-head">
            <span class="lane-unit">${scale.symbol}</span>
            ${curves.map((each) => html`<span><${Key} colour=${each.colour} dashed=${each.dashed} />${each.label}${pointed >= 0 && html`<strong>${scale.text(each.values[pointed])}</strong>`}</span>`)}
          </p>
          <${TimeChart} ...${lane} ...${{ curves, times, start, end, spans }} group="today" factor=${scale.factor} dated=${index === lanes.length - 1} label=${`${curves[0].label} today`} onCursor=${setCursor} />
        </div>`;
      })}
    </div>
  <//>`;
}
