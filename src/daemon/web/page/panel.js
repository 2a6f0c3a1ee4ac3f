// The figures beside the map. Whatever comes from the daemon is set as text, never as markup.

/** @import {Counts, Details, People, Sensor} from "./api.js" */

/** More rows than this are not read by anyone; the faulty come first. */
const MOST_SENSORS = 200;

/** @param {string} id */
export function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} tag @param {(string | Node)[]} children */
function make(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** @param {HTMLElement} table @param {string[]} heads @param {string[][]} rows @param {(row: string[]) => boolean} isFault */
function fillTable(table, heads, rows, isFault = () => false) {
  const lines = rows.map((row) => Object.assign(make("tr", ...row.map((cell) => make("td", cell))), { className: isFault(row) ? "fault" : "" }));
  table.replaceChildren(...(rows.length > 0 ? [make("tr", ...heads.map((head) => make("th", head))), ...lines] : []));
  return table;
}

/** @param {number | null | undefined} value @param {number} decimals */
function figure(value, decimals) {
  return value?.toFixed(decimals) ?? "–";
}

/** @param {People} answer */
export function showPeople({ time, people }) {
  const unseen = people.filter((person) => !person.observed).length;
  element("clock").textContent = time === null ? "No frames yet" : `${new Date(1000 * time).toISOString().slice(0, 19).replace("T", " ")} UTC`;
  element("heads").replaceChildren(make("b", String(people.length)), ` on the floor, ${unseen} unseen`);
}

/** @param {Counts} counts */
export function showCounts({ zones, lines }) {
  const horizon = zones[0]?.forecasts.at(-1)?.horizon;
  fillTable(element("zones"), ["Zone", "People", horizon ? `In ${horizon} s` : "", "Per m²", "m/s", "Dwell"], zones.map((zone) => [
    zone.zone,
    `${figure(zone.occupancy, 0)} (${figure(zone.occupancy_low, 0)}–${figure(zone.occupancy_high, 0)})`,
    figure(zone.forecasts.at(-1)?.occupancy, 0),
    `${figure(zone.density, 2)} ${zone.level_of_service}`,
    figure(zone.speed, 1),
    zone.dwell === null ? "–" : `${figure(zone.dwell, 0)} s`,
  ]), (row) => /[EF]$/.test(row[3]));
  fillTable(element("lines"), ["Line, since the start", "To its left", "To its right"], lines.map(({ line, left, right }) => [line, String(left), String(right)]));
}

/** @param {Sensor[]} sensors */
export function showSensors(sensors) {
  /** @param {string[]} row */
  const isFault = (row) => !["up", "idle"].includes(row[1]);
  const rows = sensors.map(({ sensor, state, rate, delay, clock_offset }) => [
    sensor, state, `${figure(rate, 1)} Hz`, `${figure(delay, 1)} s`, `${figure(clock_offset, 1)} s`,
  ]);
  rows.sort((a, b) => Number(isFault(b)) - Number(isFault(a)));
  fillTable(element("sensors"), ["Sensor", "State", "Rate", "Delay", "Clock"], rows.slice(0, MOST_SENSORS), isFault);
}

/** @param {Details | string} details or a sentence in their place */
export function showPerson(details) {
  if (typeof details === "string") {
    element("person").replaceChildren(make("p", details));
    return;
  }
  const { person, sensor, vx, vy, exits, forecasts } = details;
  const title = `Person ${person}: ${figure(Math.hypot(vx, vy), 1)} m/s, ${sensor === null ? "unseen" : `seen by ${sensor}`}`;
  element("person").replaceChildren(fillTable(make("table"), [title, ""], [
    ...exits.map(({ exit, probability }) => [`leaves by ${exit}`, `${figure(100 * probability, 0)}%`]),
    ...forecasts.map(({ horizon, x, y }) => [`in ${horizon} s`, `${figure(x, 1)}, ${figure(y, 1)}`]),
    ...(exits.length + forecasts.length === 0 ? [["no forecast", ""]] : []),
  ]));
}
