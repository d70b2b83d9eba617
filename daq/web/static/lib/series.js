// What a series of `useTrend` holds in a span: its figures, its spikes and its flaws. Every picture of the past shows these.
import { extent } from "./format.js";

const SPIKE_SHARE = 0.12;
const MOST_SPIKES = 40;
const ROUNDING_SECONDS = 0.002;

/** The kinds of flaw, the worst last. */
export const FLAWS = { gap: "No value", uncertain: "Uncertain", bad: "Bad or not recorded" };

const startOf = ({ times, data }, i) => (i ? times[i - 1] : data.start);

/** The places of the intervals that lie within a span. A fixed span has all that were fetched for it. */
function within(trend, start, end) {
  const places = [...trend.times.keys()];
  if (trend.fixed && !trend.stale) return places;
  return places.filter((i) => startOf(trend, i) >= start - ROUNDING_SECONDS && trend.times[i] <= end + 1);
}

/** The mean is weighted by the time for which each interval had a value. */
export function statistics(trend, { mean, min, max, coverage }, start, end) {
  const places = within(trend, start, end);
  let [sum, known, whole] = [0, 0, 0];
  for (const i of places) {
    const length = trend.times[i] - startOf(trend, i);
    whole += length;
    if (mean[i] !== null) [sum, known] = [sum + mean[i] * length * coverage[i], known + length * coverage[i]];
  }
  const [least, greatest] = extent(...[min, max].map((values) => places.map((i) => values[i])));
  return { least, greatest, average: sum / known, covered: known / whole || 0 };
}

/** The extremes that stand well clear of the means around them, as {at, from, to}: too narrow to see unless they are marked. */
export function spikes({ mean, min, max }, range) {
  const found = [];
  for (const [extremes, side] of [[max, 1], [min, -1]]) {
    extremes.forEach((to, at) => {
      const near = (values, ...offsets) => offsets.map((by) => values[at + by]).filter(Number.isFinite).map((value) => side * value);
      // The newest value may be the start of a step, and the line shows it anyway.
      const newest = at === extremes.length - 1 && to === mean[at];
      if (to === null || newest || near(extremes, -1, 1).some((value) => value > side * to)) return;
      const from = side * Math.max(...near(mean, -2, -1, 1, 2));
      if (Number.isFinite(from) && side * (to - from) > SPIKE_SHARE * range) found.push({ at, from, to });
    });
  }
  return found.sort((a, b) => Math.abs(b.to - b.from) - Math.abs(a.to - a.from)).slice(0, MOST_SPIKES);
}

/**
 * The stretches in which values were missing or uncertain, as {start, end, kind}. Only a sensor's missing time is `bad`: that of
 * a computed value is a `gap`, since it may be no fault, as an efficiency at night.
 */
export function flaws(trend, { coverage, uncertain, origin }) {
  const found = [];
  const tests = { [origin === "point" ? "bad" : "gap"]: (i, length) => (1 - coverage[i]) * length > 10 * ROUNDING_SECONDS, uncertain: (i) => uncertain[i] > 0 };
  for (const [kind, flawed] of Object.entries(tests)) {
    trend.times.forEach((end, i) => {
      const start = startOf(trend, i);
      if (!flawed(i, end - start)) return;
      if (found.at(-1)?.kind === kind && found.at(-1).end === start) found.at(-1).end = end;
      else found.push({ start, end, kind });
    });
  }
  return found;
}

/** What the drawings need of a series. */
export const curveOf = (trend, series) => ({ ...series, values: series.mean, low: series.min, high: series.max, flaws: flaws(trend, series) });

/** The intervals that come within `reach` seconds of a time: {places, from, to}. */
export function around(trend, time, reach) {
  const places = [...trend.times.keys()].filter((i) => trend.times[i] >= time - reach && startOf(trend, i) < time + reach);
  return { places, from: places.length ? startOf(trend, places[0]) : null, to: trend.times[places.at(-1)] };
}
