// A zone's head count as a small chart: the last ten minutes, and the forecast with its range.

/** @import {Point, Zone} from "./api.js" */

const [WIDTH, HEIGHT, MARGIN] = [340, 56, 3];
/** Seconds to each side of the present, which is in the middle. */
const REACH = 600;

/** @param {string} tag @param {Record<string, string | number>} attributes @param {string} text */
function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, String(value)));
  made.append(text);
  return made;
}

/** @param {Zone} zone @param {Point[]} past seconds from now, and head counts */
export function zoneChart(zone, past) {
  const ahead = [{ ...zone, horizon: 0 }, ...zone.forecasts.filter(({ horizon }) => horizon <= REACH)];
  const top = Math.ceil(Math.max(1, ...past.map(([, count]) => count), ...ahead.map((row) => row.occupancy_high)));
  /** The root of time gives the next and the last minute room. @param {Point[]} points */
  const path = (points) => points
    .map(([seconds, count]) => [
      (WIDTH / 2) * (1 + Math.sign(seconds) * Math.sqrt(Math.abs(seconds) / REACH)),
      HEIGHT - MARGIN - ((HEIGHT - 2 * MARGIN) * count) / top,
    ].map((pixels) => pixels.toFixed(1)).join())
    .join(" ");
  /** @type {(field: "occupancy" | "occupancy_low" | "occupancy_high") => Point[]} */
  const along = (field) => ahead.map((row) => [row.horizon, row[field]]);
  const chart = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT + 12}`, role: "img", "aria-label": `The head count of ${zone.zone}` });
  chart.append(
    shape("polygon", { class: "range", points: path([...along("occupancy_high"), ...along("occupancy_low").reverse()]) }),
    shape("polyline", { class: "axis", points: path([[-REACH, 0], [0, 0], [0, top], [0, 0], [REACH, 0]]) }),
    shape("polyline", { class: "past", points: path([...past.filter(([seconds]) => seconds >= -REACH), [0, zone.occupancy]]) }),
    shape("polyline", { class: "ahead", points: path(along("occupancy")) }),
    shape("text", { x: 0, y: 10 }, `${top} people`),
    ...[["−10 min", 0, "start"], ["−1", 0.342, "middle"], ["now", 0.5, "middle"], ["+1", 0.658, "middle"], ["+10 min", 1, "end"]].map(
      ([text, share, anchor]) => shape("text", { x: WIDTH * Number(share), y: HEIGHT + 10, "text-anchor": anchor }, String(text)),
    ),
  );
  return chart;
}
