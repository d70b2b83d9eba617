// The past of some tags, with pushed values added to its end.
import { useApi } from "./api.js";
import { now, scan, useEvery, useNews, useReadings } from "./live.js";
import { iso, lengthText } from "./time.js";
import { useMemo } from "./ui.js";

const REFETCH_SECONDS = 120;
const OPEN_SECONDS = 15;

/** A span is {last}, {from} (until now) or {from, to}, in seconds. */
export const spanQuery = ({ last, from, to }) => (last ? { last: lengthText(last) } : { from: iso(from), to: to && iso(to) });

/** A number that grows when what was fetched about a span should be fetched again. */
export const useRefetch = (span) => useEvery(span.to ? Infinity : REFETCH_SECONDS);

/** The steady periods of some systems, and the alarms, in a span: {spans, alarms, more, error}. */
export function useSteadyAndAlarms(systems, span) {
  const tags = span.to ? [] : systems.map((system) => system.tags.steady);
  const [read, due, news] = [useReadings(tags), useRefetch(span), useNews("alarm")];
  const refresh = [due, span.to ?? news, ...tags.map((tag) => read(tag).value === 1)].join();
  const query = { ...spanQuery(span), systems: systems.map(({ name }) => name) };
  const { data, error, stale } = useApi("marks", query, { refresh, pause: 3000, keep: true });
  const fetched = useMemo(now, [data]);
  // A period that was open when it was fetched grows for as long as its system stays steady.
  const open = ({ system, end }) => !stale && end > fetched - OPEN_SECONDS && read(tags[systems.findIndex(({ name }) => name === system)]).value === 1;
  const spans = data?.steady.map((period) => ({ ...period, kind: "steady", end: open(period) ? now() : period.end })) ?? [];
  return { spans, alarms: data?.alarms ?? [], more: data?.more_alarms, error };
}

/** Gives what `useApi` does, with `times`, `series` by tag ({mean, min, max, uncertain, unit...}), and whether the span is `fixed`. */
export function useTrend(tags, span, points) {
  const names = tags.filter(Boolean);
  const query = { tags: names, ...spanQuery(span), points };
  const answer = useApi(names.length ? "trends" : null, query, { refresh: useRefetch(span), keep: true });
  const live = !span.to;
  const read = useReadings(live ? names : []);
  const { data } = answer;
  const trend = useMemo(
    () => ({ times: data?.times ?? [], series: new Map(data?.series.map((each) => [each.name, each])) }),
    [data],
  );
  const { time } = scan.value;
  const last = trend.times.at(-1) ?? 0;
  const comes = live && data && !answer.stale && time > last && names.some((name) => !read(name).absent);
  if (comes) {
    trend.times.push(time);
    for (const [name, series] of trend.series) {
      const { value: given, quality, text } = read(name);
      if (series.text && text !== null && !series.labels.includes(text)) series.labels.push(text);
      const value = series.text && given !== null ? series.labels.indexOf(text) : given;
      for (const key of ["mean", "min", "max"]) series[key].push(value);
      series.uncertain.push(Number(quality === "uncertain"));
      series.coverage.push(Number(value !== null));
    }
  }
  return { ...answer, ...trend, fixed: !live };
}
