// An alarm's marker and state, and what can be done with it.
import { may, post } from "../lib/api.js";
import { count, sentence, title } from "../lib/format.js";
import { classes, html } from "../lib/ui.js";
import { ask, lengthField } from "./action.js";

export const PRIORITIES = ["critical", "high", "medium", "low"];
const SHAPES = { critical: "M2 2h18v18H2z", high: "M11 0.5l10.5 20H0.5z", medium: "M11 0l11 11-11 11L0 11z", low: "M11 1a10 10 0 1 0 0 20 10 10 0 0 0 0-20" };
const MOST_BY_NAME = 100;

export const isWaiting = ({ state }) => state === "unacknowledged" || state === "returned";
export const isCalling = (alarm) => isWaiting(alarm) || alarm.state === "acknowledged";
export const isSetAside = ({ state }) => ["shelved", "suppressed", "out-of-service"].includes(state);
export const headline = (alarm) => sentence(alarm.description) || alarm.name;

/** Shape, number and colour each give the priority. It is hollow once the condition has gone, and grey when set aside. */
export const Marker = ({ priority, state = "acknowledged" }) =>
  html`<svg class=${classes("marker", priority, state)} viewBox="-1 -1 24 24" role="img" aria-label=${`${priority} priority`}>
    <path d=${SHAPES[priority]} />
    <text x="11" y=${priority === "high" ? 18 : 15.2}>${PRIORITIES.indexOf(priority) + 1}</text>
  </svg>`;

export const stateText = ({ state, latched }) =>
  (state === "returned" ? "Returned, unacknowledged" : title(state)) + (latched ? ", latched" : "");

const VERBS = {
  ack: { verb: "Acknowledge", done: "Acknowledged", when: isWaiting },
  reset: { verb: "Reset", done: "Reset", when: (alarm) => alarm.latched && isCalling(alarm) },
  shelve: {
    verb: "Shelve",
    done: "Shelved",
    comment: "Reason",
    when: (alarm) => alarm.longest_shelf_seconds > 0 && !["shelved", "out-of-service"].includes(alarm.state),
  },
  unshelve: { verb: "Unshelve", done: "Unshelved", when: ({ state }) => state === "shelved" },
  remove: { verb: "Take out of service", done: "Taken out of service", comment: "Reason", role: "engineer", when: ({ state }) => state !== "out-of-service" },
  restore: { verb: "Return to service", done: "Returned to service", when: ({ state }) => state === "out-of-service" },
};

const pathOf = (name, verb) => `alarms/${encodeURIComponent(name)}/${verb}`;

const About = ({ alarm }) =>
  html`<div class="with-marker">
    <${Marker} priority=${alarm.priority} />
    <div><strong>${headline(alarm)}</strong><p class="note">${alarm.name}</p>${alarm.action && html`<p>${alarm.action}</p>`}</div>
  </div>`;

/** The buttons, among `verbs`, that the alarm's state and the user's role allow. */
export const AlarmButtons = ({ alarm, verbs }) =>
  verbs.map((name) => {
    const { verb, done, comment, when, role = "operator" } = VERBS[name];
    const open = () =>
      ask({
        ...{ verb, comment, title: verb, done: `${done}: ${alarm.name}`, path: pathOf(alarm.name, name) },
        about: html`<${About} alarm=${alarm} />`,
        fields: [name === "shelve" && lengthField(alarm.longest_shelf_seconds, 3600)],
      });
    return when(alarm) && may(role) && html`<button type="button" key=${name} class=${classes("acts", name === "ack" && "primary")} aria-label=${`${verb} ${alarm.name}`} onClick=${open}>${verb}</button>`;
  });

/** Acknowledges by name, so that an alarm which comes while the comment is typed still calls. A flood goes as a whole. */
export function AcknowledgeAll({ alarms, filtered }) {
  const waiting = alarms.filter(isWaiting);
  const flood = waiting.length > MOST_BY_NAME && !filtered;
  const chosen = flood ? waiting : waiting.slice(0, MOST_BY_NAME);
  if (chosen.length < 2 || !may("operator")) return null;
  const send = async (values) => {
    const names = flood ? ["*"] : chosen.map((alarm) => alarm.name);
    const outcomes = await Promise.allSettled(names.map((name) => post(pathOf(name, "ack"), values)));
    const errors = outcomes.flatMap(({ reason }) => reason ?? []);
    const failure = errors.find(({ status }) => status !== 409); // With 409, somebody else was first.
    if (failure) throw failure;
    if (errors.length === names.length) throw new Error("None of them waits any longer, so nothing was journalled.");
    return errors.length ? `Acknowledged ${names.length - errors.length} of ${names.length}; the rest no longer waited` : "Acknowledged";
  };
  const about = flood
    ? html`<p>Every alarm that is waiting when you confirm, also those that come until then.</p>`
    : chosen.map((alarm) => html`<div class="with-marker"><${Marker} priority=${alarm.priority} /><p>${headline(alarm)}</p></div>`);
  const label = flood ? "Acknowledge all alarms" : `Acknowledge ${count(chosen.length, "alarm")}`;
  return html`<button type="button" class="acts" onClick=${() => ask({ title: label, verb: "Acknowledge", done: (said) => said, about, send })}>${label}</button>`;
}
