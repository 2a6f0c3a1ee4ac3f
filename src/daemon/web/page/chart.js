// A zone's head count as a small chart: the last ten minutes, and the forecast with its range.

/** @import {Point, Zone} from "./api.js" */
import { duration, figure, withRange } from "./words.js";

const [WIDTH, HEIGHT, MARGIN] = [340, 56, 3];
/** Seconds to each side of the present, which is in the middle. */
const REACH = 600;
/** The line breaks where it has no point for so many seconds. */
const GAP = 30;

/** @param {string} tag @param {Record<string, string | number>} attributes @param {string} text */
function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, String(value)));
  made.append(text);
  return made;
}

/** The root of time gives the next and the last minute room. @param {number} seconds */
function across(seconds) {
  return (WIDTH / 2) * (1 + Math.sign(seconds) * Math.sqrt(Math.abs(seconds) / REACH));
}

/**
 * @param {Zone} zone @param {Point[]} history seconds from now, and head counts
 * @param {number | null} pointer the share of the chart's width at which it is read
 */
export function zoneChart(zone, history, pointer) {
  /** @type {Point[]} */
  const past = [...history.filter(([seconds]) => seconds >= -REACH && seconds < 0), [0, zone.occupancy]];
  const ahead = [{ ...zone, horizon: 0 }, ...zone.forecasts.filter(({ horizon }) => horizon <= REACH)];
  const top = Math.ceil(Math.max(1, ...past.map(([, count]) => count), ...ahead.map((row) => row.occupancy_high)));
  const pixel = (/** @type {Point} */ [seconds, count]) => [across(seconds), HEIGHT - MARGIN - ((HEIGHT - 2 * MARGIN) * count) / top]
    .map((pixels) => pixels.toFixed(1)).join();
  const path = (/** @type {Point[]} */ points) => points.map(pixel).join(" ");
  /** @type {(field: "occupancy" | "occupancy_low" | "occupancy_high") => Point[]} */
  const along = (field) => ahead.map((row) => [row.horizon, row[field]]);
  const line = past.map((point, index) => `${index > 0 && point[0] - past[index - 1][0] < GAP ? "L" : "M"}${pixel(point)}`).join("");
  const chart = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT + 12}`, role: "img", "aria-label": `The head count of ${zone.zone}` });
  chart.append(
    shape("polygon", { class: "range", points: path([...along("occupancy_high"), ...along("occupancy_low").reverse()]) }),
    shape("polyline", { class: "axis", points: path([[-REACH, 0], [0, 0], [0, top], [0, 0], [REACH, 0]]) }),
    shape("path", { class: "past", d: line }),
    shape("polyline", { class: "ahead", points: path(along("occupancy")) }),
    shape("text", { x: 0, y: 10 }, `scale: 0 to ${top}`),
    ...[["−10 min", -REACH, "start"], ["−1", -60, "middle"], ["now", 0, "middle"], ["+1", 60, "middle"], ["+10 min", REACH, "end"]].map(
      ([text, seconds, anchor]) => shape("text", { x: across(Number(seconds)), y: HEIGHT + 10, "text-anchor": anchor }, String(text)),
    ),
  );
  if (pointer !== null) {
    const readings = [
      ...past.slice(0, -1).map(([seconds, count]) => ({ seconds, text: `${duration(-seconds)} before: ${figure(count, 0)}` })),
      ...ahead.map((row) => ({ seconds: row.horizon, text: `${row.horizon ? `in ${duration(row.horizon)}` : "now"}: ${withRange(row)}` })),
    ];
    const off = (/** @type {{seconds: number}} */ { seconds }) => Math.abs(across(seconds) - pointer * WIDTH);
    const { seconds, text } = readings.reduce((best, next) => (off(next) < off(best) ? next : best));
    chart.append(
      shape("polyline", { class: "cursor", points: path([[seconds, 0], [seconds, top]]) }),
      shape("text", { class: "readout", x: across(seconds) + (seconds > 0 ? -4 : 4), y: 24, "text-anchor": seconds > 0 ? "end" : "start" }, text),
    );
  }
  return chart;
}
