// Starting, pausing, noting and stopping a test, and the list of all tests.
import { ask, tell } from "../../components/action.js";
import { Card, Empty, Notice, Table } from "../../components/layout.js";
import { get, may, post } from "../../lib/api.js";
import { count, title } from "../../lib/format.js";
import { now } from "../../lib/live.js";
import { link, trendLink } from "../../lib/router.js";
import { dateTime, dayOf, iso, seconds, zoneName } from "../../lib/time.js";
import { classes, html } from "../../lib/ui.js";
import { askToSeal } from "./packages.js";

const VERBS = {
  note: { verb: "Add a note", comment: "Note", done: "Noted", role: "operator", about: "The note goes into the test's report." },
  pause: { verb: "Pause", comment: "Reason", done: "The test is paused", about: "An agreed stop: the time until you resume does not count." },
  resume: { verb: "Resume", done: "The test runs again", about: "The time counts again from now." },
  stop: { verb: "Stop the test", done: "The test is stopped", about: "This ends the test for good. To go on later, pause it instead." },
};

const pathOf = (name, verb) => `tests/${encodeURIComponent(name.trim())}/${verb}`;

/** The plan's tests first, then every other choice of them. */
function choicesOf(tests) {
  const planned = tests.filter((test) => test.planned);
  const every = tests.reduce((found, test) => [...found, ...found.map((set) => [...set, test])], [[]]);
  const sets = [planned, ...every.slice(1).sort((a, b) => a.length - b.length)].map((set) => set.map(({ name }) => name));
  return Object.fromEntries(sets.map((names) => [names.join(), title(names.join(" and ")) + (names.join() === sets[0].join() ? " (as in the plan)" : "")]));
}

function Starting({ plan, open }) {
  return html`${open.map(({ name, state, start }) => html`<${Notice} warning>It would overlap the test “${name}”, which began on ${dayOf(start)} and is ${state}. Both reports will say so.<//>`)}
    <p>${plan.tests.map(({ length }) => length).join(" ")}</p>
    <p>${plan.worth}</p>
    <p>Starting freezes the test plan and the calibrations, and keeps the test's data from being dropped.</p>`;
}

async function askToStart(systems, open) {
  let plan;
  try {
    plan = await get("test-plan");
  } catch (error) {
    tell(error.message);
    return;
  }
  const options = { "": "As in the plan", ...Object.fromEntries(systems.map(({ name }) => [name, name])) };
  ask({
    title: "Start a test",
    verb: "Start",
    about: html`<${Starting} plan=${plan} open=${open} />`,
    fields: [
      { name: "test", label: "Name of the test", value: `test_${dayOf(now()).replaceAll("-", "_")}`, required: true, pattern: ".*\\w.*", maxlength: 60 },
      { name: "tests", label: "The verdict rests on", options: choicesOf(plan.tests) },
      systems.length > 1 && { name: "system", label: "System", options },
    ],
    send: ({ test, tests, ...values }) => post(pathOf(test, "start"), { ...values, tests: tests.split(",") }),
    done: "The test has started",
  });
}

function VerbButton({ test, name }) {
  const { role = "engineer", ...action } = VERBS[name];
  const open = () => ask({ ...action, title: `${action.verb}: ${test.name}`, path: pathOf(test.name, name) });
  return test.verbs.includes(name) && may(role) && html`<button type="button" class=${classes("acts", name === "resume" && "primary")} onClick=${open}>${action.verb}</button>`;
}

export function TestButtons({ test, systems, open }) {
  if (!test) return may("engineer") && html`<button type="button" class="acts primary" onClick=${() => askToStart(systems, open)}>Start a test</button>`;
  return Object.keys(VERBS).map((name) => html`<${VerbButton} key=${name} test=${test} name=${name} />`);
}

export function TestLog({ test }) {
  const entries = [
    { time: test.start, what: "Started", by: test.by },
    ...test.pauses.flatMap(({ start, end, by, reason }) => [{ time: start, what: "Paused", by, text: reason }, ...(end ? [{ time: end, what: "Resumed" }] : [])]),
    ...test.notes.map((note) => ({ ...note, what: "Note" })),
  ];
  const columns = [
    { title: "Time", class: "time", cell: ({ time }) => dateTime(time) },
    { title: "What", cell: ({ what }) => what },
    { title: "By", cell: ({ by }) => by },
    { title: "Text", class: "wide comment", cell: ({ text }) => text },
  ];
  return html`<${Card} title="Notes and stops" flush>
    <${Table} label="Notes and stops" columns=${columns} rows=${entries.sort((a, b) => seconds(b.time) - seconds(a.time))} step=${20} stacked />
  <//>`;
}

export function TestList({ plant, tests }) {
  const trendOf = ({ system, start, end }) => {
    const { tags } = plant.systems.find(({ name }) => name === system) ?? plant.systems[0];
    return trendLink([tags.dni, tags.power, tags.efficiency], { from: iso(seconds(start)), to: end && iso(seconds(end)) });
  };
  const links = (test) =>
    html`${!test.end && html`<a class="button" href=${link("acceptance/live", { test: test.name })}>Live</a>`}
      <a class="button" href=${trendOf(test)}>Trend</a><a class="button" href=${link("acceptance/report", { of: test.name })}>Report</a>
      ${test.end && html`<${VerbButton} test=${test} name="note" />`}
      ${test.end && may("engineer") && html`<button type="button" class="acts" onClick=${() => askToSeal(test)}>Seal</button>`}`;
  const columns = [
    { title: "Test", class: "wide", cell: ({ name, system, by, tests: chosen, notes }) => html`<p><strong>${name}</strong><span class="note">${[system, chosen?.join(" and "), `started by ${by}`, notes.length && count(notes.length, "note", "notes")].filter(Boolean).join(" · ")}</span></p>` },
    { title: "State", cell: ({ state }) => title(state) },
    { title: "Start", class: "time", cell: ({ start }) => dateTime(start) },
    { title: "End", class: "time", cell: ({ end }) => end && dateTime(end) },
    { title: "Links", untitled: true, class: "actions", cell: links },
  ];
  return html`<${Card} title="Tests" note=${zoneName(now())} flush>
    ${tests.length ? html`<${Table} label="Tests" columns=${columns} rows=${tests} stacked />` : html`<${Empty} title="No test has been started" />`}
  <//>`;
}
