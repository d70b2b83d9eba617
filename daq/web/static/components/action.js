// The one dialog in which every action is confirmed. It stands apart from the pages, so no update disturbs it.
import { post, session } from "../lib/api.js";
import { duration, lengthText } from "../lib/time.js";
import { html, preference, Store, useEffect, useLayoutEffect, useRef, useState, useStore } from "../lib/ui.js";
import { Failure } from "./layout.js";

const asked = new Store(null);
const done = new Store(null);
const author = preference("author", "");

/**
 * Opens the dialog. An action has:
 * - `title`, `about` (what it concerns), `verb` (on the button) and `done` (said afterwards, or a function of the answer);
 * - `fields`, each {name, label, options or an input's attributes}, and `comment`: the label of a required comment;
 * - `text`, with which the comment starts;
 * - `path` to post the fields to, or `send(values)`.
 */
export const ask = (action) => asked.set(action);
export const tell = (text) => done.set({ text });

// What one user began to confirm must not wait for the next.
session.listen(() => {
  asked.set(null);
  done.set(null);
});

const LENGTHS = [0.25, 0.5, 1, 2, 4, 8, 12, 24, 72, 168, 720].map((hours) => hours * 3600);

/** The field for how long an action lasts. */
export function lengthField(longest, usual) {
  const lengths = [...LENGTHS.filter((length) => length < longest), longest];
  const options = Object.fromEntries(lengths.map((length) => [lengthText(length), duration(length)]));
  return { name: "for", label: "For", options, value: lengthText(Math.min(usual, longest)) };
}

export function Field({ label, options, value, hint, ...input }) {
  const choices = options && Object.entries(options).map(([each, text]) => html`<option value=${each} defaultSelected=${each === value}>${text}</option>`);
  return html`<label class="field">
    <span>${label}${hint && html` <small>${hint}</small>`}</span>
    ${choices ? html`<select ...${input}>${choices}</select>` : html`<input defaultValue=${value} autocomplete="off" ...${input} />`}
  </label>`;
}

function Form({ action }) {
  const dialog = useRef();
  const [state, setState] = useState({});
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current.showModal();
    dialog.current.querySelector("input:invalid, textarea")?.focus();
    // The button that opened it may have gone with the alarm that it belonged to.
    return () => setTimeout(() => (opener.isConnected ? opener : document.querySelector("main"))?.focus({ preventScroll: true }));
  }, []);

  async function submit(event) {
    event.preventDefault();
    if (state.busy) return;
    for (const field of event.target.querySelectorAll("textarea, input[name=by]")) field.value = field.value.trim();
    if (!event.target.reportValidity()) return;
    const values = Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value !== ""));
    if (values.by) author.set(values.by);
    setState({ busy: true });
    let answer;
    try {
      answer = await (action.send ? action.send(values) : post(action.path, values));
    } catch (error) {
      setState({ error });
      return;
    }
    if (asked.value === action) asked.set(null);
    tell(typeof action.done === "function" ? action.done(answer) : action.done);
  }

  const sendOnEnter = (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    event.target.form.requestSubmit();
  };
  return html`<dialog ref=${dialog} aria-labelledby="action-title" onClose=${() => asked.set(null)}>
    <form onSubmit=${submit}>
      <h2 id="action-title">${action.title}</h2>
      ${action.about && html`<div class="about">${action.about}</div>`}
      ${action.fields?.map((field) => field && html`<${Field} ...${field} />`)}
      ${!session.value.login_required && html`<${Field} label="Your name" name="by" value=${author.value} required maxlength="100" />`}
      <label class="field">
        <span>${action.comment ?? html`Comment <small>optional</small>`}</span>
        <textarea name="comment" rows="3" maxlength="2000" defaultValue=${action.text} required=${Boolean(action.comment)} onKeyDown=${sendOnEnter}></textarea>
      </label>
      ${state.error && html`<${Failure} error=${state.error} />`}
      <div class="buttons">
        <button type="button" onClick=${() => asked.set(null)}>Cancel</button>
        <button class="primary" aria-busy=${Boolean(state.busy)}>${action.verb}</button>
      </div>
    </form>
  </dialog>`;
}

export function ActionDialog() {
  const [action, told] = [useStore(asked), useStore(done)];
  useEffect(() => {
    const timer = setTimeout(() => done.set(null), 4000);
    return () => clearTimeout(timer);
  }, [told]);
  return html`${action && html`<${Form} key=${action} action=${action} />`}
    <div class="toast" role="status">${told && html`<p>${told.text}</p>`}</div>`;
}
