// Whether the system is steady, and why not.
import { Icon } from "../../components/icons.js";
import { Card } from "../../components/layout.js";
import { LimitBar, Quality } from "../../components/value.js";
import { meanings, number, quantity, title } from "../../lib/format.js";
import { useReadings } from "../../lib/live.js";
import { classes, html } from "../../lib/ui.js";

const TIGHTEST = 3;

export const listed = (names) => names.map((name, index) => (index ? title(name).replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase()) : title(name))).join(", ");

export const State = ({ reading, icon, unusual, text, children }) =>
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
