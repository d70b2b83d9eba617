// The address after "#" holds the page and its view, so every view has a link.
import { Store } from "./ui.js";

function present() {
  const [path, query] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/);
  const [page, tab] = path.split("/");
  return { page: page || "overview", tab, query: Object.fromEntries(new URLSearchParams(query)) };
}

export const route = new Store(present());
addEventListener("hashchange", () => route.set(present()));

/** "?a=1&b=2", without the empty values. Commas and colons stay readable. */
export function queryText(query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && String(value) !== "");
  const text = String(new URLSearchParams(given)).replaceAll("%2C", ",").replaceAll("%3A", ":");
  return text && `?${text}`;
}

export const link = (path, query) => `#/${path}${queryText(query)}`;
export const tagLink = (tag) => link("instruments/tags", { tag });
export const trendLink = (tags, view = { last: "1h" }) => link("trends", { tags: tags.filter(Boolean), ...view });

/** Changes keys of this page's query. With `replace`, Back does not return to the view before. */
export function changeQuery(changes, { replace = false } = {}) {
  const { page, tab, query } = route.value;
  const address = link(tab ? `${page}/${tab}` : page, { ...query, ...changes });
  history[replace ? "replaceState" : "pushState"](null, "", address);
  route.set(present());
}
