import { html } from "../lib/ui.js";

const PATHS = {
  overview: "M3 3h6v8H3zM12 3h5v4h-5zM12 10h5v7h-5zM3 14h6v3H3z",
  alarms: "M4 14.5h12l-1.5-2.5V8a4.5 4.5 0 0 0-9 0v4zM8.5 17.2h3",
  trends: "M3 3v14h14M6 13l3-5 3 3 5-6",
  instruments: "M4.3 15.5a7.5 7.5 0 1 1 11.4 0zM10 12l3-4.5",
  acceptance: "M7 4H4.5v13.5h11V4H13M7 2.5h6v3H7zM7.2 11.5l2 2 3.6-4",
  performance: "M3 17h14M4.5 14V8M8.2 14V3.5M11.8 14V6.5M15.5 14v-4",
  sun: "M10 6.8a3.2 3.2 0 1 0 0 6.4 3.2 3.2 0 0 0 0-6.4M10 2v2M10 16v2M2 10h2M16 10h2M4.3 4.3l1.4 1.4M14.3 14.3l1.4 1.4M4.3 15.7l1.4-1.4M14.3 5.7l1.4-1.4",
  moon: "M16.5 11.8A7 7 0 0 1 8.2 3.5a7 7 0 1 0 8.3 8.3",
  sound: "M3 8v4h3l4 3.5v-11L6 8zM13 7.5a3.5 3.5 0 0 1 0 5M15.2 5.2a6.7 6.7 0 0 1 0 9.6",
  silent: "M3 8v4h3l4 3.5v-11L6 8zM13.5 8l4 4M17.5 8l-4 4",
  check: "M4.5 10.5l3.5 3.5 7.5-8",
  cross: "M5 5l10 10M15 5L5 15",
  dash: "M5 10h10",
  plus: "M4 10h12M10 4v12",
  wait: "M10 3a7 7 0 1 0 0 14 7 7 0 0 0 0-14M10 6.5V10l2.5 1.5",
  left: "M12 5l-5 5 5 5",
  right: "M8 5l5 5-5 5",
  download: "M10 3v10M6 9.5l4 4 4-4M4 17h12",
  link: "M8.5 11.5l3-3M9 6l1.5-1.5a3.5 3.5 0 0 1 5 5L14 11M11 14l-1.5 1.5a3.5 3.5 0 0 1-5-5L6 9",
  open: "M11 4h5v5M16 4l-7 7M14 12v4H4V6h4",
  warning: "M10 3l7.5 13.5h-15zM10 8.5v3.5M10 14.2v.1",
  leave: "M8 4H4v12h4M8 10h9M14 7l3 3-3 3",
};

export const Icon = ({ name }) => html`<svg class="icon" viewBox="0 0 20 20" aria-hidden="true"><path d=${PATHS[name]} /></svg>`;
