// A combo box that finds any tag by its name, description or unit.
import { useApi, useSettled } from "../../lib/api.js";
import { number, scaleFor } from "../../lib/format.js";
import { html, useEffect, useState } from "../../lib/ui.js";

export function TagSearch({ chosen, full, onChoose }) {
  const [text, setText] = useState("");
  const [active, setActive] = useState(0);
  const [open, setOpen] = useState(false);
  const [entered, setEntered] = useState(false);
  const search = useSettled(text.trim(), 120);
  const { data, error, stale } = useApi(open ? "tags" : null, { search, limit: 50 }, { keep: true });
  const found = full ? [] : (data?.tags.filter((tag) => !chosen.includes(tag.name)) ?? []);
  const choose = (tag) => {
    onChoose(tag.name);
    setText("");
    setOpen(false);
  };

  // Enter may come before the answer for what was typed, and must not pick from the answer before.
  const current = data && !stale && search === text.trim();
  useEffect(() => {
    if (!entered || !current) return;
    setEntered(false);
    if (found[active]) choose(found[active]);
  }, [entered, current]);
  useEffect(() => {
    document.getElementById(`found-${active}`)?.scrollIntoView({ block: "nearest" });
  }, [active]);

  const onKeyDown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      setActive(open && found.length ? (active + step + found.length) % found.length : 0);
      setOpen(true);
    } else if (event.key === "Enter") setEntered(open);
    else if (event.key === "Escape") setOpen(false);
  };
  const onInput = (event) => {
    setText(event.target.value);
    setActive(0);
    setEntered(false);
    setOpen(true);
  };
  const rest = data && (data.total > data.tags.length ? `${number(data.total - data.tags.length)} more; type to narrow the search` : !found.length && "No tag fits");
  const remark = full ? "This trend is full; remove a tag first" : (error?.message ?? rest);
  return html`<div class="tag-search">
    <input type="search" role="combobox" aria-label="Add a tag" placeholder="Add a tag by name or description" autocomplete="off" maxlength="200" aria-autocomplete="list" aria-controls="found" aria-expanded=${open} aria-activedescendant=${open && found[active] ? `found-${active}` : null} value=${text} onInput=${onInput} onKeyDown=${onKeyDown} onClick=${() => setOpen(true)} onBlur=${() => setOpen(false)} />
    <div class="found" hidden=${!open} tabindex="-1" onMouseDown=${(event) => event.preventDefault()}>
      <ul id="found" role="listbox" aria-label="Tags">
        ${found.map(
          (tag, index) =>
            html`<li key=${tag.name} id=${`found-${index}`} role="option" aria-selected=${index === active} onClick=${() => choose(tag)}>
              <span class="name">${tag.name}</span><span class="note">${tag.description}</span><span class="unit">${scaleFor(tag.unit).symbol}</span>
            </li>`,
        )}
      </ul>
      <p class="note" role="status">${remark}</p>
    </div>
  </div>`;
}
