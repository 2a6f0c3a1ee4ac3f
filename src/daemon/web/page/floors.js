// The floors of a station: where each lies in the drawing, and which of them is in view.

/** @import {Point, Site} from "./api.js" */
import { element } from "./dom.js";

/**
 * Where a point of a floor lies in the drawing. One on a link has no place there.
 * @param {Site | null} site @param {string | null | undefined} floor @param {Point} point @returns {Point | null}
 */
export function drawnAt(site, floor, [x, y]) {
  const offset = floor ? site?.floors.find(({ name }) => name === floor)?.offset : [0, 0];
  return offset ? [x + offset[0], y + offset[1]] : null;
}

/**
 * Those that have a place in the drawing, moved there.
 * @template {{x: number, y: number}} Row
 * @param {Site | null} site @param {Row[]} rows @param {(row: Row) => string | undefined} floorOf @returns {Row[]}
 */
export function drawn(site, rows, floorOf) {
  return rows.flatMap((row) => {
    const at = drawnAt(site, floorOf(row), [row.x, row.y]);
    return at ? [{ ...row, x: at[0], y: at[1] }] : [];
  });
}

function chooser() {
  return /** @type {HTMLSelectElement} */ (element("floor"));
}

/** @param {Site} site */
export function offerFloors({ floors }) {
  const names = floors.map(({ name }) => name);
  if (JSON.stringify(names) !== JSON.stringify([...chooser().options].slice(1).map(({ value }) => value))) {
    chooser().replaceChildren(new Option("All floors", ""), ...names.map((name) => new Option(name, name)));
  }
  chooser().hidden = names.length < 2;
}

/** The outline of the floor that is chosen; nothing if all are shown. @param {Site} site */
export function chosenFloor({ floors }) {
  return floors.find(({ name }) => name === chooser().value)?.rings ?? null;
}
