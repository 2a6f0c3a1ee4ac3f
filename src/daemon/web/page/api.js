// What the daemon answers, and the asking.

/**
 * @typedef {[number, number]} Point
 * @typedef {{name: string, rings: Point[][]}} Shape
 * @typedef {{name: string, floor: Point[][], exits: Shape[], coverage: Shape[], zones: Shape[],
 *   lines: {name: string, path: Point[]}[]}} Site
 * @typedef {{x: number, y: number, var_x: number, cov_xy: number, var_y: number}} Spread
 * @typedef {Spread & {person: number, vx: number, vy: number, observed: boolean}} Person
 * @typedef {{time: number | null, people: Person[]}} People
 * @typedef {Person & {sensor: string | null, forecasts: (Spread & {horizon: number})[],
 *   exits: {exit: string, probability: number}[]}} Details
 * @typedef {{occupancy: number, occupancy_low: number, occupancy_high: number}} Occupancy
 * @typedef {Occupancy & {zone: string, density: number, speed: number | null, level_of_service: string,
 *   dwell: number | null, wait: number | null, wait_low: number | null, wait_high: number | null,
 *   forecasts: (Occupancy & {horizon: number})[]}} Zone
 * @typedef {{time: number | null, zones: Zone[], lines: {line: string, left: number, right: number}[]}} Counts
 * @typedef {{sensor: string, state: string, rate: number, delay: number, clock_offset: number}} Sensor
 * @typedef {{x: number, y: number, dx: number, dy: number, moves: number}} Current
 * @typedef {{zones: {zone: string, counts: Point[]}[]}} History
 * @typedef {{time: number, limit: string, state: string, value: number | null}} LimitEvent
 * @typedef {{raised: LimitEvent[], events: LimitEvent[]}} Events
 * @typedef {{history: History, events: Events, site: Site, people: People, zones: Counts, sensors: {sensors: Sensor[]}, flow: {currents: Current[]}}
 *   & Record<`people/${number}`, Details>} Answers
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
  sessionStorage.setItem("token", token);
}

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @returns {Promise<Answers[Route]>}
 */
export async function ask(route) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(`api/${route}`, {
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (!response.ok) {
    throw new Refusal(response.status, await response.text());
  }
  return response.json();
}
