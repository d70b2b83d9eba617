// Requests to /api/v1, and who is making them.
import { sentence } from "./format.js";
import { queryText } from "./router.js";
import { Store, useEffect, useRef, useState, useStore } from "./ui.js";

const ROLES = ["viewer", "operator", "engineer"];

/** {login_required, name, role}; null until the daemon has said. */
export const session = new Store(null);
/** Counts the recoveries and the reloads of the plant. After one, nothing that was fetched can be trusted. */
export const epoch = new Store(0);

/** The login has ended without a logout here, so nobody may know that this screen shows no alarms. */
export const unattended = new Store(false);

let [loggedIn, leaving] = [false, false];
session.listen(({ role }) => {
  if (role || loggedIn) unattended.set(!role && !leaving);
  loggedIn = Boolean(role);
});

export const may = (role) => ROLES.indexOf(session.value?.role) >= ROLES.indexOf(role);
export const address = (path, query) => `api/v1/${path}${queryText(query)}`;

async function request(url, options) {
  let answer, body;
  try {
    answer = await fetch(url, options);
    body = await answer.json();
  } catch {
    const doubt = options.method === "POST" ? " It is not known whether this took effect." : "";
    throw new Error((answer ? `The answer could not be read (status ${answer.status}).` : "The daemon does not answer.") + doubt);
  }
  if (answer.ok) return body;
  if (answer.status === 401 && session.value?.role) session.set({ login_required: true, name: null, role: null });
  throw Object.assign(new Error(sentence(body.error ?? `status ${answer.status}`)), { status: answer.status });
}

export const get = (path, query, signal) => request(address(path, query), { signal });

export const upload = (path, query, file) => request(address(path, query), { method: "POST", headers: { "Content-Type": "application/zip" }, body: file });

export const post = (path, body = {}, seconds = 30) =>
  request(address(path), {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(seconds * 1000),
  });

export async function logOut() {
  leaving = true;
  try {
    session.set(await post("logout"));
  } finally {
    leaving = false;
  }
}

/**
 * Fetches `path`, unless it is null. Gives {data, error, stale, retry}.
 *
 * A new value of `refresh` fetches again, never more often than `pause` ms, and keeps the answer meanwhile. A new path
 * or query drops it, unless `keep` is set: then it stays, marked `stale`.
 */
export function useApi(path, query, { refresh, pause = 0, keep = false } = {}) {
  const url = path && address(path, query);
  const [state, setState] = useState({});
  const again = useRef();
  useEffect(() => {
    if (!url) return undefined;
    const stop = new AbortController();
    let [busy, wanted] = [false, false];
    again.current = async () => {
      wanted = true;
      if (busy) return;
      for (busy = true; wanted && !stop.signal.aborted; ) {
        wanted = false;
        const outcome = await request(url, { signal: stop.signal }).then(
          (data) => ({ data }),
          (error) => ({ error }),
        );
        if (!stop.signal.aborted) setState({ url, ...outcome });
        await new Promise((resume) => setTimeout(resume, pause));
      }
      busy = false;
    };
    return () => stop.abort();
  }, [url]);
  useEffect(() => void again.current?.(), [url, refresh, useStore(epoch)]);
  const stale = state.url !== url;
  const retry = () => {
    setState({});
    again.current();
  };
  return { data: stale && !(keep && url) ? undefined : state.data, error: stale ? undefined : state.error, stale, retry };
}

/** `value`, once it has stopped changing: for what is being typed. */
export function useSettled(value, milliseconds = 200) {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), milliseconds);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
