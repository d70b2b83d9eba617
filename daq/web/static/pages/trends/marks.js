// What is marked on a trend: steady periods, acceptance tests with their runs, and alarms.
import { useApi } from "../../lib/api.js";
import { now, useNews } from "../../lib/live.js";
import { midnight, seconds } from "../../lib/time.js";
import { useRefetch, useSteadyAndAlarms } from "../../lib/trend.js";

const stretch = (kind, { start, end }) => ({ kind, start: seconds(start), end: end ? seconds(end) : now() });

/** A test from its start to its end, without its pauses. */
function underWay(test) {
  const times = [test.start, ...test.pauses.flatMap((pause) => [pause.start, pause.end ?? test.end]), test.end];
  return times.flatMap((start, i) => (i % 2 || !start ? [] : [stretch("test", { start, end: times[i + 1] })]));
}

export function useMarks(plant, span, start, end) {
  const [due, marks] = [useRefetch(span), useSteadyAndAlarms(plant.systems, span)];
  const all = useApi(plant.systems.length ? "tests" : null, {}, { refresh: useNews("test") }).data ?? [];
  const tests = all.filter((test) => seconds(test.start) < end && (!test.end || seconds(test.end) > start));

  // Runs are worked out on request: today's cheaply, and earlier ones by the report of the latest test in view.
  const [latest] = tests;
  const today = useApi(latest && !latest.end ? "acceptance" : null, { test: latest?.name }, { refresh: due });
  const earlier = latest && (latest.end || seconds(latest.start) < midnight(now()));
  const report = useApi(earlier ? "reports/acceptance" : null, { test: latest?.name, only: "power" });
  const runs = [...(today.data?.runs ?? []), ...(report.data?.power?.runs ?? [])];

  return {
    spans: [...marks.spans, ...tests.flatMap(underWay), ...runs.map((run) => stretch("run", run))],
    alarms: marks.alarms.filter(({ time }) => time >= start && time <= end),
    more: marks.more,
    error: marks.error ?? today.error ?? report.error,
  };
}
