// The push stream: values, alarms and events, and whether the daemon is there at all.
import { address, epoch, get, session } from "./api.js";
import { seconds, setZone } from "./time.js";
import { Store, useLayoutEffect, useReducer, useStore } from "./ui.js";

const SILENCE_MS = 3500; // The daemon beats every second.
const GIVE_UP_MS = 10_000;
const RETRY_MS = 1000;
const LOGGED_OUT = 4401;
const MOST_TAGS = 20_000;

/** The plant's description. */
export const plant = new Store(null);
/** `state` is connecting, live, stalled or lost; `since` is the last time that it was live. */
export const connection = new Store({ state: "connecting" });
/** The last beat: {time, recorded, troubles}. */
export const beat = new Store(null);
/** The last `alarms` message. */
export const alarms = new Store(null);
/** The last scan: {time, readings by tag}. */
export const scan = new Store({ time: null, readings: new Map() });
const news = new Store(null);

const wanted = new Map();
let socket, subscribed, subscribing;
let infos = [];
let heardAt = performance.now();

/** The daemon's time, so a wrong clock on this computer does no harm. */
export const now = () => (beat.value ? beat.value.time + (beat.value.recorded ? 0 : (performance.now() - beat.value.heardAt) / 1000) : Date.now() / 1000);

/** Whether what was fetched about the moment `time` is too old to pass for the present, when `usual` seconds are no sign of trouble. */
export const isOld = (time, usual) => now() - seconds(time) > usual + 2 * plant.value.scan_seconds;

function setState(state) {
  const before = connection.value;
  if (before.state === state) return;
  connection.set({ state, since: before.state === "live" ? (scan.value.time ?? beat.value.time) : before.since });
  // Without the daemon no value is kept, so none can pass for a present one.
  if (state !== "live") scan.set({ time: null, readings: new Map() });
  else {
    subscribed = null;
    subscribe();
    if (before.state !== "connecting") epoch.set(epoch.value + 1);
  }
}

function subscribe() {
  const text = JSON.stringify({ subscribe: [...wanted.keys()].slice(0, MOST_TAGS).sort() });
  if (socket?.readyState !== WebSocket.OPEN || text === subscribed) return;
  subscribed = text;
  socket.send(text);
}

let describing = null;

function describe() {
  describing ??= (async () => {
    try {
      const user = await get("session", {}, AbortSignal.timeout(GIVE_UP_MS));
      if (JSON.stringify(user) !== JSON.stringify(session.value)) session.set(user);
      if (!user.role) return;
      const [described, before] = [await get("plant", {}, AbortSignal.timeout(3 * GIVE_UP_MS)), plant.value];
      if (described.revision === before?.revision) return;
      setZone(described.site.timezone);
      plant.set(described);
      if (before) epoch.set(epoch.value + 1);
    } finally {
      describing = null;
    }
  })();
  return describing;
}

const HANDLERS = {
  beat({ time, scanning, recorded, revision, troubles }) {
    beat.set({ time: seconds(time), heardAt, recorded, troubles });
    setState(scanning ? "live" : "stalled");
    // If this fails, the next beat tries again.
    if (revision !== plant.value?.revision) describe().catch(() => {});
  },
  subscribed({ tags }) {
    infos = tags;
  },
  values({ time, values, quality, reasons, causes, texts }) {
    if (connection.value.state !== "live") return;
    const entries = infos.map((info, i) => {
      const [cause, text] = [causes, texts].map((each) => (Object.hasOwn(each, info.name) ? each[info.name] : null));
      return [info.name, { info, unit: info.unit, value: values[i], quality: quality[i], reason: reasons[i], cause, text }];
    });
    scan.set({ time: seconds(time), readings: new Map(entries) });
  },
  alarms: (message) => alarms.set(message),
  events: ({ events, missed }) => news.set({ events, missed }),
};

/** Resolves when the stream has ended, with the code that closed it. */
function listen() {
  return new Promise((resolve) => {
    const url = new URL(address("stream"), location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const mine = (socket = new WebSocket(url));
    heardAt = performance.now();
    const watchdog = setInterval(() => {
      const silence = performance.now() - heardAt;
      if (silence > SILENCE_MS) setState("lost");
      if (silence > GIVE_UP_MS || !session.value.role) end(session.value.role ? null : LOGGED_OUT);
    }, 250);
    const end = (code) => {
      clearInterval(watchdog);
      mine.onclose = mine.onmessage = null;
      mine.close();
      resolve(code);
    };
    mine.onclose = (event) => end(event.code);
    mine.onmessage = ({ data }) => {
      heardAt = performance.now();
      const message = JSON.parse(data);
      HANDLERS[message.type]?.(message);
    };
  });
}

const nextLogin = () =>
  new Promise((resolve) => {
    const stop = session.listen(() => resolve(stop()));
    setTimeout(() => resolve(stop()), GIVE_UP_MS); // Someone may log in on another tab, or remove the users.
  });

export async function keepConnected() {
  for (;;) {
    try {
      await describe();
      if (!session.value.role) {
        setState("connecting");
        await nextLogin();
        continue;
      }
      if ((await listen()) === LOGGED_OUT) {
        setState("connecting");
        continue;
      }
    } catch {
      // The page says that the daemon is lost.
    }
    setState("lost");
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}

const ABSENT = { value: null, quality: "bad", unit: "", info: {} };

/**
 * Subscribes to tags while the component is shown, and draws it anew with each scan. Gives `read(tag)`, whose answer is
 * {value, quality, reason, cause, text, unit, info}; with `absent` while no value has come.
 */
export function useReadings(tags) {
  const names = tags.filter(Boolean);
  useLayoutEffect(() => {
    const change = (by) => {
      for (const name of names) {
        const users = (wanted.get(name) ?? 0) + by;
        if (users) wanted.set(name, users);
        else wanted.delete(name);
      }
      clearTimeout(subscribing);
      subscribing = setTimeout(subscribe);
    };
    change(1);
    return () => change(-1);
  }, [names.join()]);
  const { readings } = useStore(scan);
  return (tag) => readings.get(tag) ?? { ...ABSENT, absent: true };
}

/** A number that grows whenever an event or an action arrives whose kind begins with one of `kinds`. */
export function useNews(...kinds) {
  const [count, add] = useReducer((before) => before + 1, 0);
  useLayoutEffect(() => {
    const concerns = (entry) => kinds.some((kind) => entry.kind.startsWith(kind));
    return news.listen(({ events, missed }) => (missed || events.some(concerns)) && add());
  }, [kinds.join()]);
  return count;
}

/** A number that grows every `period` seconds while the daemon is there. */
export function useEvery(period) {
  const [count, add] = useReducer((before) => before + 1, 0);
  useLayoutEffect(() => {
    let last = performance.now();
    return beat.listen(({ heardAt: at }) => {
      if (at - last < period * 1000 - 300) return;
      last = at;
      add();
    });
  }, [period]);
  return count;
}
