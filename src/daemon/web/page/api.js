// What the daemon answers, and the asking.

/**
 * @typedef {[number, number]} Point
 * @typedef {{name: string, rings: Point[][]}} Shape
 * @typedef {{name: string, timezone: string, floor: Point[][], exits: Shape[], coverage: Shape[], zones: Shape[],
 *   lines: {name: string, path: Point[]}[], floors: (Shape & {offset: Point})[],
 *   counters: {name: string, exit?: string, line?: string}[], links: {name: string, ends: string[]}[]}} Site
 * @typedef {{x: number, y: number, var_x: number, cov_xy: number, var_y: number}} Spread
 * @typedef {Spread & {person: number, floor?: string, vx: number, vy: number, observed: boolean, in_sight: boolean}} Person
 * @typedef {{time: number | null, people: Person[]}} People
 * @typedef {Person & {sensor: string | null, forecasts: (Spread & {horizon: number})[],
 *   exits: {exit: string, probability: number}[]}} Details
 * @typedef {{occupancy: number, occupancy_low: number, occupancy_high: number}} Occupancy
 * @typedef {Occupancy & {zone: string, unseen: number, density: number, speed: number | null, level_of_service: string,
 *   dwell: number | null, wait: number | null, wait_low: number | null, wait_high: number | null,
 *   forecasts: (Occupancy & {horizon: number})[]}} Zone
 * @typedef {{time: number | null, zones: Zone[], lines: {line: string, left: number, right: number}[]}} Counts
 * @typedef {{sensor: string, state: string, rate: number, delay: number, clock_offset: number, moved: number | null,
 *   doubt: string | null}} Sensor
 * @typedef {{counter: string, state: string, period: number | null, total_in: number, total_out: number}} Counter
 * @typedef {{sensors: Sensor[], counters: Counter[]}} Devices
 * @typedef {{floors: (Occupancy & {floor: string | null, unseen: number})[]}} Floors
 * @typedef {{connected: boolean, writable: boolean, paths: boolean, lag: number, silence: number | null}} Status
 * @typedef {{people: number, side: number, squares: [number, number, number][]}} Haze
 * @typedef {{x: number, y: number, dx: number, dy: number, moves: number}} Current
 * @typedef {{zones: {zone: string, counts: Point[]}[]}} History
 * @typedef {{time: number, limit: string, state: string, zone: string | null, line: string | null, duration: number | null,
 *   peak: number | null}} LimitEvent
 * @typedef {{raised: LimitEvent[], events: LimitEvent[]}} Events
 * @typedef {{first: number | null, last: number | null, step: number, live: boolean, causal: boolean}} Past
 * @typedef {{from: number, until: number, counts: number[], everybody: (number | null)[], watched: boolean[],
 *   events: LimitEvent[]}} Timeline
 * @typedef {{person: number, first: number | null, last: number | null, path: Point[], floors: (string | null)[]}} Path
 * @typedef {{link: string, entrance: string, exit: string, occupancy: number, duration: number | null}} Way
 * @typedef {{time: number | null, links: Way[], trains: {exit: string, trip: string | null, arrival: number, alighting: number}[]}} Station
 * @typedef {[number, number, number, number]} Edges left, bottom, right and top
 * @typedef {{past: Past, timeline: Timeline, plan: {plan: {picture: string, bounds: Edges} | null}, history: History, events: Events,
 *   site: Site, people: People, zones: Counts, haze: Haze, station: Station, sensors: Devices, flow: {currents: Current[]},
 *   floors: Floors, status: Status}
 *   & Record<`people/${number}`, Details> & Record<`people/${number}/path`, Path>} Answers
 */

const PATIENCE_MS = 3000;

export class Refusal extends Error {
  /** @param {number} status @param {string} text */
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

/** @param {string} token */
export function rememberToken(token) {
  sessionStorage.setItem("token", token.trim());
}

export function hasToken() {
  return Boolean(sessionStorage.getItem("token"));
}

/** A header holds bytes, so a token is sent as its UTF-8. */
function authorization() {
  const bytes = new TextEncoder().encode(sessionStorage.getItem("token") ?? "").filter((byte) => byte >= 32 && byte !== 127);
  return bytes.length > 0 ? { Authorization: `Bearer ${String.fromCharCode(...bytes)}` } : undefined;
}

/**
 * @param {string} route @param {BodyInit | null} body @param {number} patience in milliseconds
 */
export async function request(route, body = null, patience = PATIENCE_MS, method = body ? "POST" : "GET") {
  const headers = { "Content-Type": "application/json", ...authorization() };
  const response = await fetch(`api/${route}`, { method, body, headers, signal: AbortSignal.timeout(patience) });
  if (!response.ok) {
    throw new Refusal(response.status, await response.text());
  }
  return response.json();
}

/**
 * @template {keyof Answers} Route
 * @param {Route} route @param {number | null} time an earlier one, in epoch seconds
 * @returns {Promise<Answers[Route]>}
 */
export function ask(route, time = null) {
  return request(time === null ? route : `${route}?time=${time}`, null, route === "plan" ? 10 * PATIENCE_MS : PATIENCE_MS);
}
