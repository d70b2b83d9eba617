// Sealed packages: fetching them, and verifying one.
import { ask, Field } from "../../components/action.js";
import { Icon } from "../../components/icons.js";
import { Answer, Card, Empty, Facts, Failure, Notice, Table } from "../../components/layout.js";
import { address, may, post, upload, useApi } from "../../lib/api.js";
import { number, sentence, title } from "../../lib/format.js";
import { useNews } from "../../lib/live.js";
import { link } from "../../lib/router.js";
import { dateTime } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";

const SEALING_SECONDS = 1800;

export function askToSeal({ name }) {
  ask({
    title: `Seal: ${name}`,
    verb: "Seal",
    about: "This writes one file from which the other party can compute the test again. A long test takes some minutes.",
    send: async (values) => {
      await post(`tests/${encodeURIComponent(name)}/seal`, values, SEALING_SECONDS);
      location.href = link("acceptance/packages");
    },
    done: "The test is sealed",
  });
}

const COLUMNS = [
  { title: "Test and seal", class: "wide", cell: ({ test, seal }) => html`<p><strong>${test}</strong><span class="note seal">${seal}</span></p>` },
  { title: "Verdict", class: "time", cell: ({ verdict }) => verdict && title(verdict) },
  { title: "Sealed", class: "time", cell: ({ time }) => dateTime(time) },
  { title: "By", cell: ({ by }) => by },
  { title: "File", untitled: true, class: "actions", cell: ({ file }) => may("engineer") && html`<a class="button" href=${address(`packages/${file}`)} download>Download</a>` },
];

function Result({ found }) {
  const verdict = (one) => one && `${title(one.outcome)}. ${sentence(one.reason)}`;
  const corrected = found.corrections.length > 0;
  const facts = [
    ["Test", found.test && `${found.test}, sealed by ${found.by} at ${found.sealed} with ${found.software}`],
    ["Seal", html`<span class="seal">${found.seal}</span>`],
    ["Verdict as sealed", corrected && verdict(found.sealed_verdict)],
    ["Verdict as computed here", verdict(found.verdict)],
  ];
  const said = found.verified ? `No file was altered, and its ${number(found.rows)} rows were computed again.` : "It differs from what was sealed.";
  const notices = [
    ...found.differences,
    ...(found.seal_checked ? [] : ["No seal was given. Compare the one shown here with the one that you were given."]),
    ...found.corrections.map((text) => `A method has been corrected since: ${text}`),
    ...found.warnings,
  ];
  return html`<div class=${found.verified ? "verdict" : "verdict failed"} role="status">
      <${Icon} name=${found.verified ? "check" : "cross"} />
      <p><strong>${found.verified ? (corrected ? "Verified as sealed" : "Verified") : "Not verified"}</strong><span>${said}</span></p>
    </div>
    <${Facts} pairs=${facts} />
    ${notices.map((text) => html`<${Notice} warning>${text}<//>`)}`;
}

function Verify() {
  const [state, setState] = useState({});
  async function submit(event) {
    event.preventDefault();
    if (state.busy) return;
    const { file, seal } = Object.fromEntries(new FormData(event.target));
    setState({ busy: true });
    setState(await upload("packages/verify", { seal: seal.trim() || null }, file).then((found) => ({ found }), (error) => ({ error })));
  }
  return html`<${Card} title="Verify a package" note="It is computed again from its raw readings, and is not kept">
    <div class="stack">
      <form class="toolbar" onSubmit=${submit} onInput=${() => state.busy || setState({})}>
        <${Field} label="Package" name="file" type="file" accept=".zip" required />
        <${Field} label="Seal" hint="as you were given it" name="seal" size="40" maxlength="80" />
        <button class="primary" aria-busy=${Boolean(state.busy)}>Verify</button>
      </form>
      ${state.error && html`<${Failure} error=${state.error} />`}${state.found && html`<${Result} found=${state.found} />`}
    </div>
  <//>`;
}

export function Packages() {
  return html`<${Card} title="Sealed packages" note="Give the other party the seal apart from the file" flush>
      <${Answer} of=${useApi("packages", {}, { refresh: useNews("package") })}>
        ${(rows) => (rows.length ? html`<${Table} label="Sealed packages" columns=${COLUMNS} rows=${rows} stacked />` : html`<${Empty} title="None yet">Seal a stopped test in the list of tests.<//>`)}
      <//>
    <//>
    ${may("operator") && html`<${Verify} />`}`;
}
