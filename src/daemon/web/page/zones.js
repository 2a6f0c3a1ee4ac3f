// A card for each zone: its head count, its forecast in words, and its chart.

/** @import {Counts, Events, History, Zone} from "./api.js" */
import { zoneChart } from "./chart.js";
import { classed, element, make } from "./dom.js";
import { duration, figure, withRange } from "./words.js";

/** The forecasts that are put into words are those nearest to so many seconds. */
const SPOKEN = [60, 300];
/** @type {Record<string, string>} */
const LEVELS = { A: "free", B: "nearly free", C: "restricted", D: "crowded", E: "shuffling", F: "jammed" };

/** @type {{zone: string, share: number} | null} */
let pointer = null;
let redraw = () => {};

/** Parts of a line, none of which breaks. @param {string[]} parts */
function line(parts) {
  return make("p", ...parts.flatMap((part, index) => [index > 0 ? " · " : "", classed(make("span", part), "figure")]));
}

/** @param {Zone} zone */
function spokenForecasts({ forecasts }) {
  const nearest = (/** @type {number} */ seconds) => forecasts.toSorted((a, b) => Math.abs(a.horizon - seconds) - Math.abs(b.horizon - seconds));
  return [...new Set(SPOKEN.flatMap((seconds) => nearest(seconds).slice(0, 1)))].map((row) => `in ${duration(row.horizon)}: ${withRange(row)}`);
}

/** @param {Zone} zone */
function details({ density, level_of_service, unseen, speed, wait, wait_low, wait_high }) {
  return [
    `${figure(density, 2)} per m², level ${level_of_service} (${LEVELS[level_of_service]})`,
    ...(unseen >= 0.5 ? [`${figure(unseen, 0)} unseen`] : []),
    ...(speed === null ? [] : [`${figure(speed, 1)} m/s`]),
    ...(wait === null ? [] : [`wait ${duration(wait)} (${duration(wait_low ?? 0)} to ${duration(wait_high ?? 0)})`]),
  ];
}

/** Those with a raised limit come first. @param {Counts} counts @param {History} history @param {Events} events */
export function showZones({ time, zones }, history, { raised }) {
  const isRaised = (/** @type {Zone} */ { zone }) => raised.some((event) => event.zone === zone);
  const card = (/** @type {Zone} */ zone) => {
    const past = history.zones.find((known) => known.zone === zone.zone)?.counts ?? [];
    const made = make(
      "section",
      make("h2", make("span", zone.zone), make("span", `${withRange(zone)} people`)),
      line(spokenForecasts(zone)),
      classed(line(details(zone)), "detail"),
      zoneChart(zone, past.map(([then, count]) => [then - (time ?? then), count]), pointer?.zone === zone.zone ? pointer.share : null),
    );
    made.dataset.zone = zone.zone;
    return classed(made, isRaised(zone) || /[EF]/.test(zone.level_of_service) ? "fault" : "");
  };
  const shown = time === null ? [] : zones.toSorted((a, b) => Number(isRaised(b)) - Number(isRaised(a)));
  redraw = () => element("zones").replaceChildren(...shown.map(card));
  element("zone-key").hidden = shown.length === 0;
  redraw();
}

for (const kind of /** @type {const} */ (["pointermove", "pointerdown", "pointerleave"])) {
  element("zones").addEventListener(kind, ({ target, clientX, pointerType }) => {
    const chart = target instanceof Element ? target.closest("svg") : null;
    const [box, zone] = [chart?.getBoundingClientRect(), chart?.closest("section")?.dataset.zone];
    // A finger leaves as soon as it is lifted, and what it has shown should stay.
    if ((chart || pointer) && !(kind === "pointerleave" && pointerType === "touch")) {
      pointer = box && zone !== undefined ? { zone, share: (clientX - box.left) / box.width } : null;
      redraw();
    }
  });
}
