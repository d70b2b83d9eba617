import { Field } from "../components/action.js";
import { Failure } from "../components/layout.js";
import { post, session } from "../lib/api.js";
import { html, useLayoutEffect, useRef, useState } from "../lib/ui.js";

export function Login() {
  const form = useRef();
  const [state, setState] = useState({});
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
      <${Field} label="Name" name="name" autocomplete="username" autocapitalize="none" required />
      <${Field} label="Password" name="password" type="password" autocomplete="current-password" required />
      ${state.error && html`<${Failure} error=${state.error} />`}
      <button class="primary" aria-busy=${Boolean(state.busy)}>Log in</button>
    </form>
  </main>`;
}
