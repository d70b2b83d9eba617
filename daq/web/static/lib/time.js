// Times are seconds since 1970, and are shown in the site's zone whatever the browser's own.
export const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const UNITS = { s: 1, min: MINUTE, h: HOUR, d: DAY };

let zone = { name: "UTC", fixed: 0 };
const offsets = new Map();

export function setZone(name) {
  const [, sign, hours, minutes] = /^(?:UTC)?([+-])(\d\d?):?(\d\d)?$/.exec(name) ?? [];
  offsets.clear();
  if (sign) {
    zone = { name: "", fixed: Number(`${sign}1`) * (hours * HOUR + (minutes ?? 0) * MINUTE) };
    return;
  }
  try {
    const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    zone = { name: /^(Etc\/|UTC$)/.test(name) ? "" : name, format };
  } catch {
    zone = { name: "", fixed: 0 }; // A zone newer than the browser: times are in UTC, and say so.
  }
}

function offsetAt(time) {
  if (!zone.format) return zone.fixed;
  const quarter = Math.floor(time / 900);
  if (!offsets.has(quarter)) {
    if (offsets.size > 20000) offsets.clear();
    const [, sign, hours, minutes] = /GMT([+-])(\d\d):(\d\d)/.exec(zone.format.format(quarter * 900000)) ?? [];
    offsets.set(quarter, sign ? Number(`${sign}1`) * (hours * HOUR + minutes * MINUTE) : 0);
  }
  return offsets.get(quarter);
}

/** Takes ISO 8601 or seconds. */
export const seconds = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);
export const iso = (time) => new Date(time * 1000).toISOString().replace(".000", "");

/** "2024-06-01T12:30:00" on the site's clock. */
export function wallTime(time) {
  return new Date((seconds(time) + offsetAt(seconds(time))) * 1000).toISOString().slice(0, 19);
}

const fromWallSeconds = (wall) => wall - offsetAt(wall - offsetAt(wall));
export const fromWallTime = (text) => fromWallSeconds(Date.parse(`${text}Z`) / 1000);

/** A time in a link: ISO 8601, on the site's clock unless it has an offset, or seconds since 1970. NaN if it is neither. */
export function parseTime(text = "") {
  // In a link, a plus sign that was not escaped arrives as a space.
  const [, day, time = "00:00", offset] = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[ +-]\d\d(?::?\d\d)?)?)?$/i.exec(text) ?? [];
  if (!day) return /^\d{9,10}(\.\d+)?$/.test(text) ? Number(text) : NaN;
  const wall = Date.parse(`${day}T${time}Z`) / 1000;
  if (!(wall > 0) || iso(Date.parse(day) / 1000).slice(0, 10) !== day) return NaN;
  if (!offset) return fromWallSeconds(wall);
  const [hours = 0, minutes = 0] = offset.match(/\d\d/g) ?? [];
  return wall - (offset[0] === "-" ? -1 : 1) * (hours * HOUR + minutes * MINUTE);
}

export const dayOf = (time) => wallTime(time).slice(0, 10);
export const midnight = (time) => fromWallTime(`${dayOf(time)}T00:00`);
export const clock = (time) => wallTime(time).slice(11);
export const hourMinute = (time) => clock(time).slice(0, 5);
export const dateTime = (time) => wallTime(time).replace("T", " ");

export function offsetName(time) {
  const offset = offsetAt(time);
  return offset ? `UTC${offset < 0 ? "−" : "+"}${iso(Math.abs(offset)).slice(11, 16)}` : "UTC";
}

export const zoneName = (time) => (zone.name ? `${zone.name}, ${offsetName(time)}` : offsetName(time));

/** "2 h 5 min": the two largest parts. */
export function duration(length) {
  const whole = Math.max(0, Math.round(length));
  const parts = [
    [Math.floor(whole / DAY), "d"],
    [Math.floor((whole % DAY) / HOUR), "h"],
    [Math.floor((whole % HOUR) / MINUTE), "min"],
    [whole % MINUTE, "s"],
  ];
  const first = parts.findIndex(([count]) => count);
  if (first < 0) return "0 s";
  const shown = parts.slice(first, first + 2).filter(([count]) => count);
  return shown.map((part) => part.join(" ")).join(" ");
}

/** Seconds in "15min", or undefined. */
export function parseLength(text) {
  const [, count, unit] = /^(\d+(?:\.\d+)?)(s|min|h|d)$/.exec(text ?? "") ?? [];
  return count > 0 ? count * UNITS[unit] : undefined;
}

export function lengthText(length) {
  const whole = Math.round(length);
  const [unit, size] = Object.entries(UNITS).findLast(([, each]) => whole % each === 0);
  return `${whole / size}${unit}`;
}

const STEPS = [1, 2, 5, 10, 15, 30].flatMap((count) => [count, count * MINUTE]);
STEPS.push(...[1, 2, 3, 6, 12].map((count) => count * HOUR), ...[1, 2, 7, 14].map((count) => count * DAY));
STEPS.sort((a, b) => a - b);

/** At most about `most` round times on the site's clock, each with its label. */
export function timeTicks(start, end, most) {
  const least = (end - start) / Math.max(most, 1);
  const step = STEPS.find((each) => each >= least);
  const ticks = step ? evenTicks(start, end, step) : monthTicks(start, end, least);
  return ticks.filter(({ time }, index) => time >= start && time <= end && time !== ticks[index - 1]?.time);
}

function evenTicks(start, end, step) {
  // Below an hour the steps are of real time, so the hour that is repeated in autumn has its ticks too.
  const short = step < HOUR;
  const ticks = [];
  const offset = offsetAt(start);
  for (let wall = Math.floor((start + offset) / step) * step; wall <= end + offset + HOUR; wall += step) {
    const time = short ? wall - offset : fromWallSeconds(wall);
    const text = wallTime(time);
    const date = `${Number(text.slice(8, 10))} ${MONTHS[text.slice(5, 7) - 1]}`;
    ticks.push({ time, label: step >= DAY || text.endsWith("00:00:00") ? date : text.slice(11, step < MINUTE ? 19 : 16) });
  }
  return ticks;
}

function monthTicks(start, end, least) {
  const step = [1, 2, 3, 6, 12, 24, 60].find((count) => count * 30 * DAY >= least) ?? 120;
  const year = Number(dayOf(start).slice(0, 4));
  const ticks = [];
  for (let month = 0; !(ticks.at(-1)?.time > end); month += step) {
    const label = month % 12 ? MONTHS[month % 12] : String(year + month / 12);
    ticks.push({ time: fromWallSeconds(Date.UTC(year, month) / 1000), label });
  }
  return ticks;
}
