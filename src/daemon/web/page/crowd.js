// The people as they are drawn: gliding from one answer to the next, with a trail behind.

/** @import {People, Person, Point} from "./api.js" */
/** @typedef {{estimate: Person, from: Point, at: Point, trail: Point[]}} Walker */

const TRAIL_POINTS = 5;
/** Site seconds between the points of a trail. */
const TRAIL_STEP = 0.5;

export class Crowd {
  /** @type {Map<number, Walker>} */
  walkers = new Map();
  /** @type {number | null} */
  time = null;
  marked = 0;
  /** When the last answer came, and how long after the one before, in milliseconds. */
  arrived = 0;
  interval = 200;

  /** @param {People} answer @param {number} now */
  take({ time, people }, now) {
    if (time === null || time === this.time) {
      return;
    }
    const marks = Math.abs(time - this.marked) >= TRAIL_STEP;
    const before = time > (this.time ?? time) && time - this.marked < 20 * TRAIL_STEP ? this.walkers : new Map();
    this.walkers = new Map();
    for (const estimate of people) {
      /** @type {Point} */
      const place = [estimate.x, estimate.y];
      const { at, trail } = before.get(estimate.person) ?? { at: place, trail: [] };
      const kept = marks ? [...trail.slice(1 - TRAIL_POINTS), at] : trail;
      this.walkers.set(estimate.person, { estimate, from: at, at, trail: kept });
    }
    this.interval = Math.min(1000, now - this.arrived);
    [this.time, this.arrived, this.marked] = [time, now, marks ? time : this.marked];
  }

  /** @param {number} now */
  glide(now) {
    const share = Math.min(1, Math.max(0, (now - this.arrived) / this.interval));
    for (const walker of this.walkers.values()) {
      const { from, estimate } = walker;
      walker.at = [from[0] + (estimate.x - from[0]) * share, from[1] + (estimate.y - from[1]) * share];
    }
  }

  /** The id of whoever is nearest, within `reach` metres. @param {Point} point @param {number} reach */
  nearest([x, y], reach) {
    let [best, least] = [/** @type {number | null} */ (null), reach];
    for (const [id, { at }] of this.walkers) {
      const distance = Math.hypot(at[0] - x, at[1] - y);
      [best, least] = distance < least ? [id, distance] : [best, least];
    }
    return best;
  }
}
