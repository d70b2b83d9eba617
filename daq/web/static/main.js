import { Empty, Loading } from "./components/layout.js";
import { Shell } from "./components/shell.js";
import { session } from "./lib/api.js";
import { connection, keepConnected, plant } from "./lib/live.js";
import { html, render, useStore } from "./lib/ui.js";
import { Login } from "./pages/login.js";

function Dashboard() {
  const [user, described, link] = [useStore(session), useStore(plant), useStore(connection)];
  if (user && !user.role) return html`<${Login} />`;
  if (described) return html`<${Shell} />`;
  return html`<main class="alone">
    ${link.state === "lost"
      ? html`<${Empty} title="The daemon does not answer">This page keeps trying, and opens by itself.<//>`
      : html`<${Loading} what="Connecting" />`}
  </main>`;
}

render(html`<${Dashboard} />`, document.body);
keepConnected();
