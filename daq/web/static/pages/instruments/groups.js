// Redundant sensors: which of them count, which do not, and why.
import { Card, Empty, Search, useFirst } from "../../components/layout.js";
import { DeviationBar, Quality, TagLink, Value } from "../../components/value.js";
import { fits, meanings, median, quantity } from "../../lib/format.js";
import { useReadings } from "../../lib/live.js";
import { changeQuery, link, trendLink } from "../../lib/router.js";
import { html } from "../../lib/ui.js";

const RULES = {
  vote: "The first pair that agrees",
  median: "The median",
  mean: "The mean",
  trimmed: "The mean without the extremes",
  highest: "The highest",
  lowest: "The lowest",
  first: "The first with a reading",
  "along-flow": "Pressures along the flow",
};

const flagged = (tags, read) => tags.flatMap((tag) => meanings(read(tag).info, read(tag).value));

/** The name of the group in which each sensor is outvoted now, by tag. */
export function useOutvoted(groups) {
  const read = useReadings(groups.flatMap((group) => group.outvoted));
  return new Map(groups.flatMap((group) => flagged(group.outvoted, read).map((tag) => [tag, group.name])));
}

export const Outvoted = ({ in: group }) => group && html`<a class="quality uncertain" href=${link("instruments/groups", { search: group })}>outvoted in ${group}</a>`;

function Group({ group }) {
  const { name, rule, members, unit, tolerance_share: share, tolerance_amount: amount } = group;
  const read = useReadings([name, ...members, ...group.used, ...group.outvoted, group.disagree]);
  const [used, outvoted] = [flagged(group.used, read), flagged(group.outvoted, read)];
  const [shown, more] = useFirst(members.toSorted((a, b) => (members.length > 12 ? outvoted.includes(b) - outvoted.includes(a) : 0)), 12);
  // As in the choice itself, a substitute has no vote.
  const measured = (tag) => (read(tag).reason === "substituted" ? null : read(tag).value);
  const middle = median(members.map(measured).filter((value) => value !== null));
  const size = read(name).value ?? middle;
  const apart = (difference) => quantity(difference, unit === "degC" ? "delta_K" : unit, size);
  const tolerance = Math.max((share ?? 0) * Math.abs(middle), amount ?? 0);
  const member = (tag) => {
    const reading = read(tag);
    const difference = measured(tag) === null ? NaN : reading.value - middle;
    const out = outvoted.includes(tag);
    const role = out
      ? html`<span class="quality uncertain">outvoted${used.includes(tag) && ", but used"}</span>`
      : html`<span class="note">${reading.absent ? "" : used.includes(tag) ? "Used" : measured(tag) === null ? "Left out" : "Standing by"}</span>`;
    const why = out && reading.value !== null ? `${apart(Math.abs(difference))} ${difference > 0 ? "above" : "below"} the median of its group` : reading.cause;
    return html`<li key=${tag}>
      <${TagLink} tag=${tag} />
      ${tolerance > 0 ? html`<${DeviationBar} share=${difference / tolerance} broken=${out} />` : html`<span></span>`}
      <${Value} of=${reading} size=${size} bare />
      <span class="role">${role}</span>
      ${(why || (reading.quality !== "good" && !reading.absent)) && html`<p class="why note"><${Quality} of=${reading} /> ${why}</p>`}
    </li>`;
  };
  return html`<${Card} title=${html`<${TagLink} tag=${name} />`} note=${read(name).info.description} tools=${html`<a class="quiet-link" href=${trendLink([name, ...members.slice(0, 20)])} aria-label=${`Trend of the sensors of ${name}`}>Trend</a>`}>
    <div class="subhead">
      <p class="figure small"><${Value} of=${read(name)} /></p>
      <p class="note">${RULES[rule] ?? rule}${tolerance > 0 && `; tolerance ±${apart(tolerance)}`}</p>
    </div>
    <ul class="members">${shown.map(member)}</ul>
    ${more}
  <//>`;
}

export function Groups({ plant: { groups }, query }) {
  const many = groups.length > 12;
  const read = useReadings(many ? groups.flatMap(({ disagree, available }) => [disagree, available]) : []);
  const troubled = ({ disagree, available, members }) => read(disagree).value === 1 || (read(available).value ?? Infinity) < members.length;
  const found = groups.filter(({ name, members }) => fits(query.search, name, ...members)).sort((a, b) => troubled(b) - troubled(a));
  const [shown, more] = useFirst(found, 24);
  if (!groups.length) return html`<${Card}><${Empty} title="No redundant sensors">A signal with “select” in the plant file chooses between sensors.<//><//>`;
  return html`${(many || query.search) && html`<div class="toolbar"><${Search} label="Filter groups" value=${query.search} onChange=${(search) => changeQuery({ search }, { replace: true })} /></div>`}
    <div class="cards">${shown.map((group) => html`<${Group} key=${group.name} group=${group} />`)}</div>
    ${!found.length && html`<${Empty} title="No group fits the filter" />`} ${more}`;
}
