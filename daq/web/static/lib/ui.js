// The rendering library, and state that outlives a component. Templates never parse values as markup.
import htm from "../vendor/htm.js";
import { useLayoutEffect, useReducer, useRef, useState } from "../vendor/preact-hooks.js";
import { h } from "../vendor/preact.js";

export { render } from "../vendor/preact.js";
export * from "../vendor/preact-hooks.js";
export const html = htm.bind(h);

export class Store {
  #listeners = new Set();

  constructor(value) {
    this.value = value;
  }

  set(value) {
    if (value === this.value) return;
    this.value = value;
    for (const listener of [...this.#listeners]) listener(value);
  }

  /** Returns the function that stops listening. */
  listen(listener) {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useStore(store) {
  const [, redraw] = useReducer((count) => count + 1, 0);
  useLayoutEffect(() => store.listen(redraw), [store]);
  return store.value;
}

/** A choice that this browser remembers, if it may. */
export function preference(name, usual) {
  const store = new Store(usual);
  try {
    store.value = localStorage.getItem(`heliodaq.${name}`) ?? usual;
  } catch {
    return store;
  }
  store.listen((value) => localStorage.setItem(`heliodaq.${name}`, value));
  return store;
}

/** A ref to put on an element, and that element's width. */
export function useWidth() {
  const ref = useRef();
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const element = ref.current;
    const observer = new ResizeObserver(() => element.clientWidth && setWidth(element.clientWidth));
    observer.observe(element);
    setWidth(element.clientWidth);
    return () => observer.disconnect();
  }, []);
  return [ref, width];
}

export const classes = (...names) => names.filter(Boolean).join(" ");
