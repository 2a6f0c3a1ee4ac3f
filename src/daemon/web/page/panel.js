// The tables beside the map. Whatever comes from the daemon is set as text, never as markup.

/** @import {Counts, Details, Devices, Events, Path, Station} from "./api.js" */

import { classed, element, make } from "./dom.js";
import { duration, figure, localTime, timeOfDay } from "./words.js";

const SHOWN_EVENTS = 8;
const SHOWN_TRAINS = 4;
/** More rows than this are not read by anyone; the faulty come first. */
const MOST_SENSORS = 200;

/** @param {HTMLElement} table @param {string[]} heads @param {string[][]} rows @param {(row: string[]) => boolean} isFault */
function fillTable(table, heads, rows, isFault = () => false) {
  const lines = rows.map((row) => classed(make("tr", ...row.map((cell) => make("td", cell))), isFault(row) ? "fault" : ""));
  table.replaceChildren(...(rows.length > 0 ? [make("tr", ...heads.map((head) => make("th", head))), ...lines] : []));
  return table;
}

/** @param {Counts["lines"]} lines */
export function showLines(lines) {
  const rows = lines.map(({ line, left, right }) => [line, String(left), String(right)]);
  fillTable(element("lines"), ["Line, since the start", "To its left", "To its right"], rows);
}

/** @param {Station | null} station nothing for an earlier time */
export function showStation(station) {
  const now = station?.time ?? 0;
  fillTable(element("trains"), ["Next train", "At", "Due", "To alight"], (station?.trains ?? []).slice(0, SHOWN_TRAINS).map(({ trip, exit, arrival, alighting }) => [
    trip ?? "not announced", exit, arrival <= now ? "is in" : `in ${duration(arrival - now)}`, `about ${figure(alighting, 0)}`,
  ]));
  fillTable(element("links"), ["Link", "Toward", "On it", "Takes"], (station?.links ?? []).map(({ link, exit, occupancy, duration: seconds }) => [
    link, exit, figure(occupancy, 0), seconds === null ? "–" : duration(seconds),
  ]));
}

/** Those that are over. @param {Events} answer */
export function showEvents({ events }) {
  const rows = events.filter(({ state }) => state === "cleared").slice(-SHOWN_EVENTS).reverse().map(({ limit, time, duration: seconds, peak }) => {
    // An older table says only when it was raised.
    const start = seconds === null ? events.findLast((event) => event.limit === limit && event.time < time)?.time : time - seconds;
    const [from, lasted] = start === undefined ? ["–", "–"] : [localTime(start).slice(0, 16), duration(time - start)];
    return [limit, from, lasted, peak === null ? "–" : String(Number(peak.toPrecision(3)))];
  });
  fillTable(element("events"), ["Limit exceeded", "From", "For", "Peak"], rows);
}

/** @param {Devices} devices */
export function showDevices({ sensors, counters }) {
  const isFault = (/** @type {string[]} */ row) => !["up", "idle"].includes(row[1]);
  const worstFirst = (/** @type {string[][]} */ rows) => rows.sort((a, b) => Number(isFault(b)) - Number(isFault(a))).slice(0, MOST_SENSORS);
  fillTable(element("sensors"), ["Sensor", "State", "Rate", "Delay", "Clock"], worstFirst(sensors.map(({ sensor, state, rate, delay, clock_offset, moved }) => [
    sensor, moved && state === "up" ? `moved ${figure(moved, 1)} m` : state, `${figure(rate, 1)} Hz`, `${figure(delay, 1)} s`, `${figure(clock_offset, 1)} s`,
  ])), isFault);
  fillTable(element("counters"), ["Counter", "State", "Sends", "In", "Out"], worstFirst(counters.map(({ counter, state, period, total_in, total_out }) => [
    counter, state, period === null ? "each" : duration(period), String(total_in), String(total_out),
  ])), isFault);
}

/** @param {string} text */
export function showInPlaceOfPerson(text) {
  element("person").replaceChildren(...(text ? [make("p", text)] : []));
}

/** @param {number} id @param {Details | null} details nothing while they are not there @param {Path | null} way @param {boolean} isPresent */
export function showPerson(id, details, way, isPresent) {
  const stay = way?.first && way.last && !(isPresent && details) ? `was here from ${timeOfDay(way.first)} to ${timeOfDay(way.last)}` : "";
  if (!details) {
    return showInPlaceOfPerson(`Person ${id} is not on the floor at this time${stay ? `, and ${stay}` : ""}.`);
  }
  const { floor, sensor, in_sight, vx, vy, exits, forecasts } = details;
  const sight = sensor ? `seen by ${sensor}` : in_sight ? "in sight" : "unseen";
  element("person").replaceChildren(make("h2", `Person ${id}${floor ? `, ${floor}` : ""}: ${figure(Math.hypot(vx, vy), 1)} m/s, ${sight}`), ...[
    ...(stay ? [`This person ${stay}.`] : []),
    ...exits.map(({ exit, probability }) => `leaves by ${exit}: ${figure(100 * probability, 0)}%`),
    ...forecasts.map(({ horizon, x, y }) => `in ${horizon} s: at ${figure(x, 1)}, ${figure(y, 1)}`),
  ].map((text) => make("p", text)));
}
