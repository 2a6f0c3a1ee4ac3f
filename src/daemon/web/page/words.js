// Times and numbers as the page says them.

/** @import {Occupancy} from "./api.js" */

let zone = "UTC";

/** @param {string} name */
export function setTimezone(name) {
  zone = name;
}

/** The site's date and time of day. @param {number} time */
export function localTime(time) {
  // Swedish writes dates and times as ISO 8601 does.
  return new Date(1000 * time).toLocaleString("sv-SE", { timeZone: zone });
}

/** @param {number} time */
export function clock(time) {
  return `${localTime(time)} ${zone}`;
}

/** @param {number} time */
export function timeOfDay(time) {
  return localTime(time).slice(11);
}

/** When the site's clocks show this, in epoch seconds. @param {string} text */
export function fromLocalTime(text) {
  const shown = Date.parse(`${text}Z`) / 1000;
  const nearer = (/** @type {number} */ guess) => guess + shown - Date.parse(`${localTime(guess).replace(" ", "T")}Z`) / 1000;
  return Number.isFinite(shown) ? nearer(nearer(shown)) : null;
}

/** @param {number | null | undefined} value @param {number} decimals */
export function figure(value, decimals) {
  return value?.toFixed(decimals) ?? "–";
}

/** @param {number} seconds */
export function duration(seconds) {
  const [value, unit] = seconds < 59.5 ? [Math.round(seconds), "s"] : seconds < 7200 ? [seconds / 60, "min"] : [seconds / 3600, "h"];
  return `${Number(value.toFixed(value < 10 ? 1 : 0))} ${unit}`;
}

/** @param {Occupancy} count */
export function withRange({ occupancy, occupancy_low, occupancy_high }) {
  return `${figure(occupancy, 0)} (${figure(occupancy_low, 0)} to ${figure(occupancy_high, 0)})`;
}
