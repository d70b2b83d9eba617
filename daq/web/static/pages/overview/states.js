// Whether the system is steady, and whether it should be in stow: each with its reasons.
import { Icon } from "../../components/icons.js";
import { Card } from "../../components/layout.js";
import { LimitBar, Quality } from "../../components/value.js";
import { count, meanings, number, quantity, title, words } from "../../lib/format.js";
import { useReadings } from "../../lib/live.js";
import { duration } from "../../lib/time.js";
import { classes, html } from "../../lib/ui.js";

const TIGHTEST = 3;
const STOW_STATES = { stow_demanded: "Stow demanded", stowed_unexplained: "Stowed without a demand" };
const ORDINARY = ["tracking", "night", "low_sun", "no_demand"];

const listed = (names) => names.map((name, index) => (index ? title(name).replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase()) : title(name))).join(", ");

const State = ({ reading, icon, unusual, text, children }) =>
  html`<div class=${classes("state", unusual && "unusual")}>
    <${Icon} name=${reading.value === null ? "dash" : icon} />
    <div>
      <p class="state-name">${reading.value === null ? "Not known" : text} <${Quality} of=${reading} /></p>
      ${children}
    </div>
  </div>`;

export function SteadyState({ system: { tags, criteria } }) {
  const read = useReadings([tags.steady, tags.unsteady, tags.efficiency_steady, ...criteria.map((each) => each.tag)]);
  const [steady, efficiency] = [read(tags.steady), read(tags.efficiency_steady)];
  const reasons = meanings(read(tags.unsteady).info, read(tags.unsteady).value);
  const judged = criteria.map(({ name, tag }) => ({ name, used: 1 - (read(tag).value ?? NaN) })).filter(({ used }) => !Number.isNaN(used));
  const tightest = judged.toSorted((a, b) => b.used - a.used).slice(0, TIGHTEST);
  const why = listed(reasons.slice(0, 4)) + (reasons.length > 4 ? ` and ${reasons.length - 4} more` : "");
  return html`<${Card} title="Steady state">
    <${State} reading=${steady} icon=${steady.value ? "check" : "wait"} text=${steady.value ? "Steady" : "Not steady"}>
      <p class="note">${why || (efficiency.value !== null && `Steady efficiency today: ${quantity(efficiency.value, "fraction")}`)}</p>
    <//>
    ${tightest.length > 0 &&
    html`<ul class="readings bars" aria-label="The criteria nearest to their limits">
      ${tightest.map(
        ({ name, used }) =>
          html`<li><span>${title(name)}</span><${LimitBar} share=${used} broken=${used > 1} /><span class="note">${used > 1.995 ? `${number(used, used < 10 ? 1 : 0)} × limit` : `${number(used * 100)} % of limit`}</span></li>`,
      )}
    </ul>`}
  <//>`;
}

export function StowState({ stow: { name, field, rows, totals, rows_demanded: demanded }, named }) {
  const positions = Object.values(rows).map((row) => row.stowed);
  const times = Object.entries(totals).map(([cause, { time_today: tag }]) => [cause, tag]);
  const read = useReadings([field.state, field.causes, field.first_cause, demanded, ...positions, ...times.map(([, tag]) => tag)]);
  const said = (tag) => meanings(read(tag).info, read(tag).value);
  const [[state], causes, [first]] = [said(field.state), said(field.causes), said(field.first_cause)];
  const [asked, stowed] = [read(demanded).value, positions.filter((tag) => read(tag).value).length];
  const ordinary = ORDINARY.includes(state);
  const spells = times.filter(([, tag]) => read(tag).value >= 1);
  return html`<${Card} title=${named ? `Stow: ${name}` : "Stow"}>
    <${State} reading=${read(field.state)} icon=${state === "tracking" ? "sun" : ordinary ? "moon" : "warning"} unusual=${state && !ordinary} text=${STOW_STATES[state] ?? title(state)}>
      ${causes.length > 0 && html`<p>Cause: ${listed(causes)}${first !== "none" && String(causes) !== first && `. First: ${words(first)}`}</p>`}
      ${(asked > 0 || stowed > 0) && html`<p>Stow demanded of ${number(asked)} of ${count(positions.length, "row")}${positions.some(Boolean) && `; ${number(stowed)} in stow`}</p>`}
      ${state && html`<p class="note">${spells.length ? "Daylight lost to stow today:" : "No daylight lost to stow today"}</p>`}
    <//>
    ${spells.length > 0 &&
    html`<ul class="readings bars">
      ${spells.map(([cause, tag]) => html`<li><span>${title(cause)}</span><span></span><span class="note">${duration(read(tag).value)}</span></li>`)}
    </ul>`}
  <//>`;
}
