// The past of some tags, with pushed values added to its end.
import { useApi } from "./api.js";
import { scan, useEvery, useReadings } from "./live.js";
import { iso, lengthText } from "./time.js";
import { useMemo } from "./ui.js";

const REFETCH_SECONDS = 120;

/** A span is {last}, {from} (until now) or {from, to}, in seconds. */
export const spanQuery = ({ last, from, to }) => (last ? { last: lengthText(last) } : { from: iso(from), to: to && iso(to) });

/** A number that grows when what was fetched about a span should be fetched again. */
export const useRefetch = (span) => useEvery(span.to ? Infinity : REFETCH_SECONDS);

/** Gives what `useApi` does, with `times`, and `series` by tag: {mean, min, max, uncertain, unit...}. */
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
      const { value, quality } = read(name);
      for (const key of ["mean", "min", "max"]) series[key].push(value);
      series.uncertain.push(Number(quality === "uncertain"));
      series.coverage.push(Number(value !== null));
    }
  }
  return { ...answer, ...trend };
}
