// The colours of curves. None of them is an alarm's colour.
import { html } from "../lib/ui.js";

const PENS = 7;

export const pen = (index) => ({ colour: `var(--pen-${index % PENS})`, dashed: Math.floor(index / PENS) % 2 === 1 });

/** A legend's sample. `shape` is line, dashed, dotted, strip, bars or spans. */
export const Key = ({ colour, dashed, shape = dashed ? "dashed" : "line" }) =>
  html`<span class=${`key key-${shape}`} style=${{ color: colour }} aria-hidden="true"></span>`;
