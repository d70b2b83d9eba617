import { Field } from "../components/action.js";
import { Failure } from "../components/layout.js";
import { post, session, unattended } from "../lib/api.js";
import { html, useLayoutEffect, useRef, useState, useStore } from "../lib/ui.js";

export function Login() {
  const form = useRef();
  const [state, setState] = useState({});
  const ended = useStore(unattended);
  useLayoutEffect(() => {
    document.title = "Log in · heliodaq";
    form.current.elements.name.focus();
  }, []);

  async function submit(event) {
    event.preventDefault();
    if (state.busy) return;
    setState({ busy: true });
    try {
      session.set(await post("login", Object.fromEntries(new FormData(form.current))));
    } catch (error) {
      setState({ error });
      form.current.elements.password.select();
    }
  }

  return html`<main class="alone">
    <form class="card login" method="post" ref=${form} onSubmit=${submit}>
      <img src="static/icon.svg" alt="" width="44" height="44" />
      <h1>Log in to heliodaq</h1>
      ${ended &&
      html`<div class="outage" role="alert">
        <p><strong>The login has ended.</strong> This screen shows no alarms until somebody logs in.</p>
        <button type="button" onClick=${() => unattended.set(false)}>Dismiss</button>
      </div>`}
      <${Field} label="Name" name="name" autocomplete="username" autocapitalize="none" required />
      <${Field} label="Password" name="password" type="password" autocomplete="current-password" required />
      ${state.error && html`<${Failure} error=${state.error} />`}
      <button class="primary" aria-busy=${Boolean(state.busy)}>Log in</button>
    </form>
  </main>`;
}
