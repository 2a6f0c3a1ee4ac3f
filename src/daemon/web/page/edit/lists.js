// The lists of sensors and shapes beside the plan.

/** @import {Sketch} from "./drawing.js" */
import { classed, listed, make } from "../dom.js";
import { measure, sensorColour } from "./drawing.js";

/** @type {Record<string, [string, string][]>} */
const MEASURES = {
  zone: [["occupancy", "people"], ["density", "people per m²"], ["wait", "seconds of wait"]],
  line: [["flow", "people a minute"]],
};

/** What fills each field from the drawing. @type {WeakMap<Element, () => string>} */
const readers = new WeakMap();

/** @param {Sketch} sketch @param {() => void} fit brings into view a sensor that is not placed, and may lie anywhere */
export function showSensors(sketch, fit) {
  const { sensors } = sketch.drawing;
  const rows = listed("sensors", sensors.map(({ id }) => id), () => sensors.map(({ id }, index) => {
    const [box, swatch] = [Object.assign(make("input"), { type: "checkbox" }), make("i")];
    swatch.style.background = sensorColour(index);
    box.addEventListener("change", () => {
      sketch.sensors[box.checked ? "add" : "delete"](id);
      if (box.checked && !sketch.drawing.sensors[index].placed) {
        fit();
      }
      sketch.changed();
    });
    return make("li", make("label", box, swatch, id), make("small"));
  }));
  sensors.forEach(({ id, placed }, index) => {
    const remarks = [...(sketch.opened.cameras.includes(id) ? ["camera"] : []), ...(placed ? [] : ["not placed"])];
    Object.assign(rows[index].querySelector("input") ?? {}, { checked: sketch.sensors.has(id) });
    Object.assign(rows[index].querySelector("small") ?? {}, { textContent: remarks.join(", ") });
  });
}

/** @param {Sketch} sketch @param {number} index */
function shapeRow(sketch, index) {
  // Undo puts other objects in the drawing, so a row goes by its place.
  const shape = () => sketch.drawing.shapes[index];
  const { kind } = shape();
  /** @type {(made: HTMLInputElement | HTMLSelectElement, label: string, read: () => string, write: (text: string) => void) => HTMLElement} */
  const field = (made, label, read, write) => {
    readers.set(made, read);
    made.ariaLabel = label;
    made.addEventListener("change", () => {
      write(made.value);
      sketch.commit();
    });
    return made;
  };
  /** @type {(text: string, work: () => void) => HTMLElement} */
  const button = (text, work) => Object.assign(make("button", text), { onclick: () => {
    work();
    sketch.commit();
  } });
  const number = () => Object.assign(make("input"), { type: "number", min: "0", step: "any" });
  const limitRow = (/** @type {number} */ place) => {
    const limit = () => shape().limits[place];
    const choice = make("select", ...MEASURES[kind].map(([value, words]) => new Option(words, value)));
    const ahead = field(number(), "Seconds ahead", () => String(limit().horizon ?? ""), (text) => (limit().horizon = text ? Number(text) : null));
    return classed(make(
      "div",
      "Above",
      field(number(), "The limit", () => String(limit().above), (text) => (limit().above = Number(text))),
      field(choice, "The measure", () => limit().measure, (text) => (limit().measure = text)),
      ...(kind === "zone" ? ["in", ahead, "s"] : []),
      Object.assign(button("×", () => shape().limits.splice(place, 1)), { ariaLabel: "Remove this limit" }),
    ), "limit");
  };
  const name = field(make("input"), `The name of this ${kind}`, () => shape().name, (text) => (shape().name = text));
  const counters = Object.assign(make("input"), { className: "counters", placeholder: "The ids of its counters, if it has any" });
  field(counters, `The counters on this ${kind}`, () => shape().counters.join(", "), (text) => {
    shape().counters = text.split(",").map((id) => id.trim()).filter(Boolean);
  });
  return make(
    "li",
    button(kind, () => (sketch.shape = index)),
    ["exit", "zone", "line"].includes(kind) ? name : make("label", shape().name),
    make("small"),
    ...(kind in MEASURES ? [button("Add a limit", () => shape().limits.push({ entry: null, measure: MEASURES[kind][0][0], above: 50, horizon: null }))] : []),
    button("Remove", () => sketch.remove(index)),
    ...(["exit", "line"].includes(kind) ? [counters] : []),
    ...shape().limits.map((_, place) => limitRow(place)),
  );
}

/** @param {Sketch} sketch */
export function showShapes(sketch) {
  const { shapes } = sketch.drawing;
  const outline = shapes.map(({ kind, name, limits }) => [kind, kind === "coverage" && name, limits.length]);
  listed("shapes", outline, () => shapes.map((_, index) => shapeRow(sketch, index))).forEach((row, index) => {
    row.classList.toggle("chosen", index === sketch.shape);
    row.classList.toggle("fault", sketch.checked.shapes.includes(index));
    Object.assign(row.querySelector("small") ?? {}, { textContent: measure(shapes[index]) });
    for (const field of [...row.querySelectorAll("input, select")].filter((own) => own !== document.activeElement)) {
      Object.assign(field, { value: readers.get(field)?.() });
    }
  });
}
