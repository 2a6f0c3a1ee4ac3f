// Draws the head count over time, with the limits that were exceeded and the times that have no data.

/** @import {Timeline} from "./api.js" */
import { colours } from "./pen.js";
import { localTime } from "./words.js";

const [NO_DATA, TEXT_PIXELS] = ["#d5d9de", 14];
/** A narrower timeline has no room for dates. */
const WIDE = 520;

/** @param {HTMLCanvasElement} canvas @param {Timeline} timeline @param {number} time */
export function drawTimeline(canvas, { from, until, counts, everybody, watched, events }, time) {
  const [width, height, pen] = [canvas.clientWidth, canvas.clientHeight, canvas.getContext("2d")];
  if (!pen) {
    return;
  }
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  const x = (/** @type {number} */ at) => (width * (at - from)) / Math.max(1e-3, until - from);
  // Head counts come less often than the parts of a short timeline, so each holds until the next.
  let held = /** @type {number | null} */ (null);
  const heads = counts.map((count, index) => (held = everybody[index] ?? (watched[index] ? held : null)) ?? count);
  const [most, part, floor] = [Math.max(1, ...heads), width / counts.length, height - TEXT_PIXELS];
  heads.forEach((count, index) => {
    const isKnown = watched[index] || (everybody[index] === null && count > 0);
    pen.fillStyle = isKnown ? colours.coverage : NO_DATA;
    pen.fillRect(index * part, floor, part + 0.5, isKnown ? Math.min(-1, (-floor * count) / most) : -floor);
  });
  pen.fillStyle = colours.fault;
  events.forEach((event, index) => {
    const end = event.state === "raised" ? events.slice(index + 1).find(({ limit }) => limit === event.limit)?.time ?? until : event.time;
    const start = event.time - (event.duration ?? 0);
    pen.fillRect(x(start), 0, Math.max(2, x(end) - x(start)), 4);
  });
  Object.assign(pen, { fillStyle: colours.ink, font: "11px system-ui, sans-serif" });
  pen.fillRect(Math.min(width - 2, x(time)), 0, 2, floor);
  const label = (/** @type {number} */ at) => localTime(at).slice(width < WIDE ? 5 : 0);
  pen.fillText(label(from), 0, height - 2);
  Object.assign(pen, { textAlign: "center" }).fillText(`up to ${Math.round(most)} people`, width / 2, height - 2);
  Object.assign(pen, { textAlign: "right" }).fillText(label(until), width, height - 2);
}
