// The top of the page: whether it can be trusted, how many there are, and what is wrong.

/** @import {Devices, Events, Floors, People, Status} from "./api.js" */
/**
 * @typedef {{isPresent: boolean, status: Status, devices: Devices, events: Events, floors: Floors}} Figures
 * @typedef {{name: string, kind: "Sensor" | "Counter", state: string}} Failure
 */
import { classed, element, make, say } from "./dom.js";
import { clock, duration, figure, timeOfDay } from "./words.js";

/** So many failed sensors are named at the top. */
const NAMED = 6;
/** The engine is behind once it lags by so many seconds more than it waits. */
const BEHIND = 5;
/** A head count whose range is narrower than this is given as a plain number. */
const SURE = 3;
/** @type {Record<string, string>} */
const STATES = { silent: "is silent", frozen: "is frozen", unheard: "has not been heard" };

/** @param {Devices} devices @returns {Failure[]} */
export function failures({ sensors, counters }) {
  return [
    ...sensors.map(({ sensor, state }) => /** @type {Failure} */ ({ name: sensor, kind: "Sensor", state })),
    ...counters.map(({ counter, state }) => /** @type {Failure} */ ({ name: counter, kind: "Counter", state })),
  ].filter(({ state }) => state in STATES);
}

/** Whether nothing reports. @param {Figures} figures @param {People} crowd */
function isBlind({ devices }, { people }) {
  return failures(devices).length === devices.sensors.length + devices.counters.length && !people.some((person) => person.in_sight);
}

/** Why nothing on the page is current, if that is so. @param {Figures} figures @param {People} crowd */
function notice(figures, crowd) {
  const { isPresent, status } = figures;
  if (!isPresent) {
    return isBlind(figures, crowd) ? "There is no data for this moment." : "";
  }
  if (!status.connected) {
    return "throng has no connection to its broker, so no sensor reaches it. Nothing here is current.";
  }
  if (isBlind(figures, crowd)) {
    const since = status.silence === null ? "yet" : `for ${duration(status.silence)}`;
    return `No sensor has reported ${since}. How many are here now is not known.`;
  }
  return status.lag > BEHIND ? `throng is ${duration(status.lag)} behind its sensors.` : "";
}

/** @param {string} word @param {"good" | "partial" | "bad" | "past"} level @param {string} text */
export function showVerdict(word, level, text) {
  say("trust", word);
  say("notice", text);
  element("trust").className = level;
  Object.assign(element("notice"), { hidden: !text, className: level === "past" ? "plain" : "" });
  element("live").classList.toggle("on", level === "good" || level === "partial");
}

/** @param {Figures} figures @param {People} crowd @param {string[]} storeys the floors' names */
export function showTrust(figures, crowd, storeys) {
  const [text, blind, failed] = [notice(figures, crowd), isBlind(figures, crowd), failures(figures.devices).length];
  if (!figures.isPresent) {
    showVerdict("The past", "past", text);
  } else if (text) {
    showVerdict("Not current", "bad", text);
  } else {
    showVerdict(failed > 0 ? "Live, in part" : "Live", failed > 0 ? "partial" : "good", "");
  }
  document.body.classList.toggle("blind", blind);
  say("clock", crowd.time === null || (blind && figures.isPresent) ? "" : clock(crowd.time));
  element("heads").replaceChildren(...(blind ? ["Head count not known"] : heads(figures, crowd, storeys)));
  showAlarms(figures, blind && !figures.isPresent);
}

/** @param {Figures} figures @param {People} crowd @param {string[]} storeys */
function heads({ floors: { floors }, status }, { people }, storeys) {
  const where = storeys.length > 1 ? " in the station" : " on the floor";
  const onLinks = people.filter(({ floor }) => floor && !storeys.includes(floor)).length;
  const sum = (/** @type {"occupancy" | "unseen"} */ field) => floors.reduce((total, floor) => total + floor[field], onLinks);
  const all = sum("occupancy");
  const below = Math.hypot(...floors.map((floor) => floor.occupancy - floor.occupancy_low));
  const above = Math.hypot(...floors.map((floor) => floor.occupancy_high - floor.occupancy));
  if (status.paths && below + above < SURE && all - people.length < 1) {
    return [make("b", String(people.length)), `${where}, ${people.filter((person) => !person.in_sight).length} unseen`];
  }
  return [make("b", `about ${figure(all, 0)}`), `${where} (${figure(all - below, 0)} to ${figure(all + above, 0)}), ${figure(sum("unseen"), 0)} unseen`];
}

/** @param {Figures} figures @param {boolean} hasNoData */
function showAlarms({ isPresent, status, devices, events }, hasNoData) {
  const failed = failures(devices);
  const doubted = devices.sensors.filter(({ moved, doubt }) => moved ?? doubt);
  const all = hasNoData ? [] : [
    ...events.raised.map(({ limit, time }) => ["limit", `${limit}, since ${timeOfDay(time)}`]),
    ...(isPresent && !status.writable ? [["", "The tables cannot be written"]] : []),
    ...failed.slice(0, NAMED).map(({ kind, name, state }) => ["", `${kind} ${name} ${STATES[state]}`]),
    ...(failed.length > NAMED ? [["", `${failed.length - NAMED} more have failed`]] : []),
    ...doubted.slice(0, NAMED).map(({ sensor, moved }) => ["doubt", `Sensor ${sensor} ${moved ? "has moved" : "is in doubt"}`]),
  ];
  if (all.map(([, text]) => text).join("") !== element("alarms").textContent) {
    element("alarms").replaceChildren(...all.map(([kind, text]) => classed(make("li", text), kind)));
  }
}
