// The strip above every page: the most urgent alarm, and anything that is wrong with the daemon.
import { count, number, title } from "../lib/format.js";
import { alarms, beat, connection, now } from "../lib/live.js";
import { link } from "../lib/router.js";
import { audible, sound } from "../lib/sound.js";
import { clock, dateTime, dayOf, offsetName } from "../lib/time.js";
import { classes, html, useStore } from "../lib/ui.js";
import { AlarmButtons, headline, isCalling, isSetAside, isWaiting, Marker, PRIORITIES, stateText } from "./alarm.js";
import { Icon } from "./icons.js";

export function AlarmBanner() {
  const [message, { state }] = [useStore(alarms), useStore(connection)];
  useStore(beat); // After midnight, the alarm's time needs its date.
  const first = message?.alarms.find(isCalling);
  const aside = message ? message.states.shelved + message.states["out-of-service"] : 0;
  const hidden = message?.alarms.find((alarm) => alarm.active && isSetAside(alarm) && alarm.state !== "suppressed");
  const waiting = message ? message.states.unacknowledged + message.states.returned : 0;
  const known = state === "live" && message;
  const tally = (priority) =>
    message.priorities[priority] > 0 &&
    html`<a class="tally" key=${priority} href=${link("alarms", { priority })}><${Marker} priority=${priority} /><span class="note">×</span>${number(message.priorities[priority])}</a>`;
  return html`<section class=${classes("banner", known && first && isWaiting(first) && first.priority)} aria-label="Alarm banner">
    ${first
      ? html`<${Marker} ...${first} />
          <a class="banner-text" href=${link("alarms")}>
            <strong>${headline(first)}</strong>
            <span>
              ${known ? "" : "Last known: "}${stateText(first)}
              ${first.raised && ` · ${(dayOf(first.raised) === dayOf(now()) ? clock : dateTime)(first.raised)}`}
              ${waiting > 1 && ` · ${number(waiting)} to acknowledge`}
            </span>
          </a>
          <${AlarmButtons} alarm=${first} verbs=${["ack"]} />`
      : hidden
        ? html`<${Marker} ...${hidden} />
            <a class="banner-text" href=${link("alarms", { show: "aside" })}>
              <strong>${headline(hidden)}</strong>
              <span>${known ? "" : "Last known: "}${stateText(hidden)}, and its condition ${hidden.unknown ? "cannot be judged" : "persists"}</span>
            </a>`
        : html`<p class="banner-calm"><${Icon} name=${known ? "check" : "dash"} />${known ? "No active alarms" : "Alarms are not known"}</p>`}
    <div class="tallies">
      ${first && PRIORITIES.map(tally)}
      ${aside > 0 && html`<a class="quiet-link" href=${link("alarms", { show: "aside" })}>${hidden && first && html`<${Marker} ...${hidden} />`}${count(aside, "alarm")} set aside</a>`}
    </div>
    <p class="unseen" aria-live="assertive">${first?.state === "unacknowledged" && `${title(first.priority)} alarm: ${headline(first)}`}</p>
  </section>`;
}

const OUTAGES = {
  lost: ["No connection to the daemon", "Nothing on this page is live. It reconnects by itself."],
  stalled: ["The daemon's scans have stalled", "No value is being read and no alarm is being judged."],
};

export function DaemonNotices() {
  const [{ state, since }, last] = [useStore(connection), useStore(beat)];
  const [wanted, allowed] = [useStore(sound), useStore(audible)];
  const [what, meaning] = OUTAGES[state] ?? [];
  const troubles = state === "lost" ? [] : Object.entries(last?.troubles ?? {});
  return html`<div role="alert">
      ${what &&
      html`<p class="outage">
        <${Icon} name="warning" />
        <span><strong>${what}.</strong> ${meaning} ${since && `Last data: ${dateTime(since)} ${offsetName(since)}.`}</span>
      </p>`}
    </div>
    <div role="status">
      ${last?.recorded &&
      html`<p class="trouble">
        <${Icon} name="warning" />
        <span><strong>Recorded history.</strong> Nothing is live: values and alarms are those of ${dateTime(last.time)} ${offsetName(last.time)}, its last row.</span>
      </p>`}
      ${troubles.map(([subject, text]) => html`<p class="trouble" key=${subject}><${Icon} name="warning" /><span><strong>${title(subject)}:</strong> ${text}</span></p>`)}
      ${wanted === "on" && !allowed && html`<p class="trouble"><${Icon} name="silent" />The browser plays no alarm sound until you click or type on this page.</p>`}
    </div>`;
}
