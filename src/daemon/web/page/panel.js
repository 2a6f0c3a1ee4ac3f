// The figures beside the map. Whatever comes from the daemon is set as text, never as markup.

/** @import {Counter, Counts, Details, Events, History, People, Sensor, Station} from "./api.js" */

import { zoneChart } from "./chart.js";
import { element, make } from "./dom.js";

const SHOWN_EVENTS = 5;
const SHOWN_TRAINS = 4;
/** More rows than this are not read by anyone; the faulty come first. */
const MOST_SENSORS = 200;

let zone = "UTC";

/** @param {string} name */
export function setTimezone(name) {
  zone = name;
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

/** @param {number} time */
export function clock(time) {
  // Swedish writes dates and times as ISO 8601 does.
  return `${new Date(1000 * time).toLocaleString("sv-SE", { timeZone: zone })} ${zone}`;
}

/** @param {People} answer @param {number} rowless the expected number of further people @param {boolean} isStation */
export function showPeople({ time, people }, rowless, isStation) {
  const further = Math.round(rowless);
  const unseen = people.filter((person) => !person.in_sight).length + further;
  element("clock").textContent = time === null ? "No frames yet" : clock(time);
  element("heads").replaceChildren(make("b", `${further > 0 ? "about " : ""}${people.length + further}`), ` ${isStation ? "in the station" : "on the floor"}, ${unseen} unseen`);
}

/** @param {number} seconds */
function duration(seconds) {
  return seconds < 100 ? `${figure(seconds, 0)} s` : `${figure(seconds / 60, 1)} min`;
}

/** Crossings are counted only for the present. @param {Counts} counts @param {History} history @param {boolean} isPresent */
export function showCounts({ time, zones, lines }, history, isPresent) {
  element("zones").replaceChildren(...zones.map((zone) => {
    const past = history.zones.find((known) => known.zone === zone.zone)?.counts ?? [];
    const people = `${figure(zone.occupancy, 0)} (${figure(zone.occupancy_low, 0)}–${figure(zone.occupancy_high, 0)})`;
    const wait = zone.wait === null ? "–" : `${duration(zone.wait)} (${duration(zone.wait_low ?? 0)}–${duration(zone.wait_high ?? 0)})`;
    const row = [people, figure(zone.unseen, 0), `${figure(zone.density, 2)} ${zone.level_of_service}`, figure(zone.speed, 1), zone.dwell === null ? "–" : duration(zone.dwell), wait];
    return make(
      "section",
      make("h2", zone.zone),
      fillTable(make("table"), ["People", "Unseen", "Per m²", "m/s", "Dwell", "Wait"], [row], () => /[EF]/.test(zone.level_of_service)),
      zoneChart(zone, past.map(([then, count]) => [then - (time ?? then), count])),
    );
  }));
  fillTable(element("lines"), ["Line, since the start", "To its left", "To its right"], (isPresent ? lines : []).map(({ line, left, right }) => [line, String(left), String(right)]));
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

/** Those that are raised come first. @param {Events} answer */
export function showEvents({ raised, events }) {
  const over = events.filter(({ state }) => state === "cleared").slice(-SHOWN_EVENTS).reverse();
  const rows = [...raised, ...over].map(({ limit, state, time }) => [limit, state, clock(time).slice(11, 19)]);
  fillTable(element("events"), ["Limit", "State", "Since"], rows, (row) => row[1] === "raised");
}

/** @param {Sensor[]} sensors */
export function showSensors(sensors) {
  /** @param {string[]} row */
  const isFault = (row) => !["up", "idle"].includes(row[1]);
  const rows = sensors.map(({ sensor, state, rate, delay, clock_offset, moved }) => [
    sensor, moved && state === "up" ? `moved ${figure(moved, 1)} m` : state, `${figure(rate, 1)} Hz`, `${figure(delay, 1)} s`, `${figure(clock_offset, 1)} s`,
  ]);
  rows.sort((a, b) => Number(isFault(b)) - Number(isFault(a)));
  fillTable(element("sensors"), ["Sensor", "State", "Rate", "Delay", "Clock"], rows.slice(0, MOST_SENSORS), isFault);
}

/** @param {Counter[]} counters */
export function showCounters(counters) {
  const rows = counters.map(({ counter, state, period, total_in, total_out }) => [
    counter, state, period === null ? "each" : duration(period), String(total_in), String(total_out),
  ]);
  rows.sort((a, b) => Number(a[1] === "up") - Number(b[1] === "up"));
  fillTable(element("counters"), ["Counter", "State", "Sends", "In", "Out"], rows.slice(0, MOST_SENSORS), (row) => row[1] !== "up");
}

/** @param {Details | string} details or a sentence in their place */
export function showPerson(details) {
  if (typeof details === "string") {
    element("person").replaceChildren(make("p", details));
    return;
  }
  const { person, floor, sensor, vx, vy, exits, forecasts } = details;
  const title = `Person ${person}${floor ? `, ${floor}` : ""}: ${figure(Math.hypot(vx, vy), 1)} m/s, ${sensor === null ? "unseen" : `seen by ${sensor}`}`;
  element("person").replaceChildren(fillTable(make("table"), [title, ""], [
    ...exits.map(({ exit, probability }) => [`leaves by ${exit}`, `${figure(100 * probability, 0)}%`]),
    ...forecasts.map(({ horizon, x, y }) => [`in ${horizon} s`, `${figure(x, 1)}, ${figure(y, 1)}`]),
    ...(exits.length + forecasts.length === 0 ? [["no forecast", ""]] : []),
  ]));
}
