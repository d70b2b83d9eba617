// What surrounds every page: navigation, the site's clock, the alarm banner and the user.
import { logOut, session } from "../lib/api.js";
import { number, title } from "../lib/format.js";
import { alarms, beat, connection, plant } from "../lib/live.js";
import { link, route } from "../lib/router.js";
import { sound, switchSound } from "../lib/sound.js";
import { switchTheme, theme } from "../lib/theme.js";
import { clock, dayOf, zoneName } from "../lib/time.js";
import { classes, html, useEffect, useErrorBoundary, useLayoutEffect, useRef, useStore } from "../lib/ui.js";
import { Acceptance } from "../pages/acceptance.js";
import { Alarms } from "../pages/alarms.js";
import { Instruments } from "../pages/instruments.js";
import { Overview } from "../pages/overview.js";
import { Performance } from "../pages/performance.js";
import { Trends } from "../pages/trends.js";
import { ActionDialog, tell } from "./action.js";
import { AlarmBanner, DaemonNotices } from "./banner.js";
import { Icon } from "./icons.js";
import { Empty, Failure, IconButton } from "./layout.js";

const PAGES = { overview: Overview, alarms: Alarms, trends: Trends, instruments: Instruments, acceptance: Acceptance, performance: Performance };
const STATES = { connecting: "Connecting", live: "Live", stalled: "Stalled", lost: "Offline" };

function Navigation({ page, site }) {
  const [message, { state }] = [useStore(alarms), useStore(connection)];
  const waiting = message ? message.states.unacknowledged + message.states.returned : 0;
  const mark = state !== "live" ? `${STATES[state]}: ` : waiting ? `(${waiting}) ` : "";
  useEffect(() => {
    document.title = `${mark}${title(page)} · ${site} · heliodaq`;
  }, [mark, page, site]);
  return html`<nav class="pages" aria-label="Pages">
    ${Object.keys(PAGES).map(
      (name) =>
        html`<a href=${link(name)} aria-current=${name === page ? "page" : null}>
          <${Icon} name=${name} /><span>${title(name)}</span>
          ${name === "alarms" && waiting > 0 && html`<span class="badge">${number(waiting)}<span class="unseen"> to acknowledge</span></span>`}
        </a>`,
    )}
  </nav>`;
}

function Clock() {
  const [last, { state }] = [useStore(beat), useStore(connection)];
  return html`<div class="clock">
    <p><span class=${classes("pulse", !last?.recorded && state)}>${last?.recorded && state === "live" ? "Recorded" : STATES[state]}</span><time>${last && state !== "lost" ? clock(last.time) : "--:--:--"}</time></p>
    ${last && html`<p class="note"><span class="date">${dayOf(last.time)} · </span>${zoneName(last.time)}</p>`}
  </div>`;
}

function Preferences() {
  const [user, loud, dark] = [useStore(session), useStore(sound) === "on", useStore(theme) === "dark"];
  return html`<div class="preferences">
    ${user.login_required && html`<p class="user">${user.name}<span class="note">${title(user.role)}</span></p>`}
    <${IconButton} icon=${loud ? "sound" : "silent"} label="Alarm sound" aria-pressed=${loud} onClick=${switchSound} />
    <${IconButton} icon=${dark ? "sun" : "moon"} label=${dark ? "Light theme" : "Dark theme"} onClick=${switchTheme} />
    ${user.login_required && html`<${IconButton} icon="leave" label="Log out" onClick=${() => logOut().catch((error) => tell(error.message))} />`}
  </div>`;
}

/** A fault in one page leaves the banner and the other pages working. */
function Page({ page, ...given }) {
  const [error, reset] = useErrorBoundary((caught) => reportError(caught));
  useEffect(() => route.listen(reset), []);
  // Pages ask for times before the daemon's now, which the first beat tells.
  if (useStore(connection).state === "connecting" && !beat.value) return null;
  if (error) return html`<${Failure} error=${new Error(`This page could not be drawn: ${error.message}`)} retry=${reset} />`;
  if (!Object.hasOwn(PAGES, page)) return html`<${Empty} title="There is no such page">Choose one from the menu.<//>`;
  return html`<${PAGES[page]} ...${given} />`;
}

export function Shell() {
  const [{ page, tab, query }, described, { state }] = [useStore(route), useStore(plant), useStore(connection)];
  useStore(session);
  const main = useRef();
  const shown = useRef(page);
  useLayoutEffect(() => {
    if (shown.current === page) return;
    shown.current = page;
    scrollTo(0, 0);
    main.current.focus({ preventScroll: true });
  }, [page]);
  return html`<div class="shell" data-connection=${state}>
    <button type="button" class="skip" onClick=${() => main.current.focus()}>Skip to the page</button>
    <header class="side">
      <div class="brand">
        <img src="static/icon.svg" alt="" width="30" height="30" />
        <p><strong>heliodaq</strong><span class="note">${described.site.name}</span></p>
      </div>
      <${Navigation} page=${page} site=${described.site.name} />
      <${Clock} />
      <${Preferences} />
    </header>
    <div class="body">
      <div class="top"><${AlarmBanner} /><${DaemonNotices} /></div>
      <main ref=${main} tabindex="-1" class="stack"><${Page} key=${page} page=${page} tab=${tab} query=${query} plant=${described} /></main>
    </div>
    <${ActionDialog} />
  </div>`;
}
