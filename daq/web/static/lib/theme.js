// Light or dark: the system's choice, until the user makes one.
import { preference, Store } from "./ui.js";

const chosen = preference("theme", "");
const system = matchMedia("(prefers-color-scheme: dark)");

export const theme = new Store(null);
export const switchTheme = () => chosen.set(theme.value === "dark" ? "light" : "dark");

function apply() {
  const name = chosen.value || (system.matches ? "dark" : "light");
  document.documentElement.dataset.theme = name;
  theme.set(name);
}

chosen.listen(apply);
system.addEventListener("change", apply);
apply();
