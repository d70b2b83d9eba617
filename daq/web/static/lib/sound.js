// The optional horn. It sounds while an alarm waits to be acknowledged, and while alarms cannot reach this page.
import { session, unattended } from "./api.js";
import { alarms, connection } from "./live.js";
import { preference, Store } from "./ui.js";

const BEEPS = { critical: 4, high: 3, medium: 2, low: 1 };

export const sound = preference("sound", "off");
/** Browsers play nothing until the page has been touched. */
export const audible = new Store(false);
let audio;

function beep(times, pitch) {
  for (let n = 0; n < times; n++) {
    const [tone, level, start] = [audio.createOscillator(), audio.createGain(), audio.currentTime + n * 0.22];
    tone.frequency.value = pitch;
    level.gain.setValueAtTime(0.25, start);
    level.gain.exponentialRampToValueAtTime(0.01, start + 0.17);
    tone.connect(level).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.17);
  }
}

function wake() {
  if (sound.value !== "on" || audio) return;
  audio = new AudioContext();
  audible.set(true);
}

export function switchSound() {
  sound.set(sound.value === "on" ? "off" : "on");
  wake();
  if (sound.value === "on") beep(1, 880);
}

addEventListener("click", wake);
addEventListener("keyup", wake);

setInterval(() => {
  if (sound.value !== "on" || !audio || !(session.value?.role || unattended.value)) return;
  const waiting = alarms.value?.alarms.find((alarm) => alarm.state === "unacknowledged");
  if (unattended.value || ["lost", "stalled"].includes(connection.value.state)) beep(2, 330);
  else if (waiting) beep(BEEPS[waiting.priority], 880);
}, 4000);
