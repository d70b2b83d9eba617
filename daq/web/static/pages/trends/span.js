// The span of time that a trend shows: choosing it, moving it, and taking it away as a link or a file.
import { tell } from "../../components/action.js";
import { Icon } from "../../components/icons.js";
import { Choice, IconButton } from "../../components/layout.js";
import { address } from "../../lib/api.js";
import { beat, now } from "../../lib/live.js";
import { changeQuery, trendLink } from "../../lib/router.js";
import { DAY, duration, fromWallTime, HOUR, iso, lengthText, MINUTE, parseLength, parseTime, wallTime } from "../../lib/time.js";
import { spanQuery } from "../../lib/trend.js";
import { html, useState } from "../../lib/ui.js";

const [SHORTEST, LONGEST] = [10, 3660 * DAY];
const PRESETS = { "1min": "1 min", "10min": "10 min", "1h": "1 h", "8h": "8 h", "1d": "Day", "7d": "Week", "30d": "Month", "365d": "Year" };
const within = (length) => Math.min(Math.max(Math.round(length), SHORTEST), LONGEST);

/** A link whose span makes no sense gives the last hour, and a `mistake` that says why. */
export function spanOf(query) {
  const [from, to, last] = [parseTime(query.from), parseTime(query.to), parseLength(query.last)];
  const unread = Object.entries({ from, to, last }).find(([key, value]) => query[key] && !value)?.[0];
  if (unread) return { last: HOUR, mistake: `“${query[unread]}” in this link cannot be read as “${unread}”` };
  if (!from) return to ? { from: to - within(last ?? HOUR), to } : { last: within(last ?? (beat.value?.recorded ? 7 * DAY : HOUR)) };
  return from < (to || now()) ? { from, to: to || undefined } : { last: HOUR, mistake: "This link's span does not end after it starts" };
}

const edges = ({ last, from, to = now() }) => [last ? to - last : from, to];
const showLast = (length) => changeQuery({ last: lengthText(within(length)), from: null, to: null });

export function showBetween(start, end) {
  const length = within(end - start);
  const from = Math.max(Math.round((start + end - length) / 2), 0);
  changeQuery({ last: null, from: iso(from), to: iso(from + length) });
}

/** A span that would reach the present goes live. */
const moveTo = (start, end) => (end >= now() ? showLast(end - start) : showBetween(start, end));

export function pan(span, direction) {
  const [start, end] = edges(span);
  moveTo(start + (direction * (end - start)) / 2, end + (direction * (end - start)) / 2);
}

export function zoom(span, factor) {
  const [start, end] = edges(span);
  const more = ((factor - 1) * (end - start)) / 2;
  if (span.to) moveTo(start - more, end + more);
  else showLast((end - start) * factor);
}

function Between({ span, onDone }) {
  const [[start, end]] = useState(edges(span));
  const submit = (event) => {
    event.preventDefault();
    const { from, to } = event.target.elements;
    const times = [from, to].map((input) => fromWallTime(input.value));
    to.setCustomValidity(times[0] < times[1] ? "" : "The end must be after the start.");
    if (!event.target.reportValidity()) return;
    showBetween(...times);
    onDone();
  };
  const input = (name, label, time) =>
    html`<label class="field"><span>${label}</span><input type="datetime-local" name=${name} defaultValue=${wallTime(time).slice(0, 16)} min="1971-01-01T00:00" max="2199-01-01T00:00" required /></label>`;
  return html`<form class="options" onSubmit=${submit} onInput=${(event) => event.currentTarget.elements.to.setCustomValidity("")}>
    ${input("from", "From, in site time", start)}${input("to", "To", end)}<button class="primary">Show</button>
  </form>`;
}

export function SpanControls({ span }) {
  const [choosing, setChoosing] = useState(false);
  const live = !span.to;
  const toggle = () => (live ? showBetween(...edges(span)) : showLast(span.to - span.from));
  return html`<div class="toolbar">
      <${Choice} label="Span" options=${PRESETS} value=${span.last && lengthText(span.last)} onChange=${(text) => showLast(parseLength(text))} />
      <button type="button" aria-expanded=${choosing} onClick=${() => setChoosing(!choosing)}>Dates…</button>
      <div class="tools">
        <${IconButton} icon="left" label="Earlier" onClick=${() => pan(span, -1)} />
        <${IconButton} icon="right" label="Later" onClick=${() => pan(span, 1)} />
        <${IconButton} icon="plus" label="Zoom in" onClick=${() => zoom(span, 0.5)} />
        <${IconButton} icon="dash" label="Zoom out" onClick=${() => zoom(span, 2)} />
        <button type="button" aria-pressed=${live} onClick=${toggle}>Live</button>
      </div>
    </div>
    ${choosing && html`<${Between} span=${span} onDone=${() => setChoosing(false)} />`}`;
}

export function Sharing({ tags, span }) {
  const [start, end] = edges(span);
  const intervals = [MINUTE, 10 * MINUTE, HOUR, DAY].filter((length) => length * 2 <= end - start);
  const [asked, setInterval] = useState();
  const usual = end - start > 2 * DAY ? lengthText(end - start > 40 * DAY ? HOUR : MINUTE) : "";
  const interval = ["", ...intervals.map(lengthText)].includes(asked) ? asked : usual;
  const copy = async () => {
    history.replaceState(null, "", trendLink(tags, spanQuery(span)));
    // Browsers give the clipboard only to pages on HTTPS or loopback.
    const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
    tell(copied ? "The link to this view is copied" : "The address bar holds the link to this view");
  };
  if (!tags.length) return null;
  return html`<button type="button" onClick=${copy}><${Icon} name="link" />Copy link</button>
    <div class="joined">
      <select aria-label="Rows of the CSV file" value=${interval} onChange=${(event) => setInterval(event.target.value)}>
        <option value="">Every scan</option>
        ${intervals.map((length) => html`<option value=${lengthText(length)}>Every ${duration(length)}</option>`)}
      </select>
      <a class="button" href=${address("export", { tags, ...spanQuery(span), interval, quality: true })} download><${Icon} name="download" />CSV</a>
    </div>`;
}
