// The lists of sensors and shapes beside the plan.

/** @import {Shape, Sketch} from "./drawing.js" */
import { element, make } from "../dom.js";
import { sensorColour } from "./drawing.js";

/** @param {Sketch} sketch @param {() => void} fit brings into view a sensor that is not placed, and may lie anywhere */
export function showSensors(sketch, fit) {
  element("sensors").replaceChildren(...sketch.drawing.sensors.map(({ id, placed }, index) => {
    const [box, swatch] = [Object.assign(make("input"), { type: "checkbox", checked: sketch.sensors.has(id) }), make("i")];
    swatch.style.background = sensorColour(index);
    box.addEventListener("change", () => {
      sketch.sensors[box.checked ? "add" : "delete"](id);
      if (box.checked && !placed) {
        fit();
      }
      sketch.changed();
    });
    const remarks = [...(sketch.opened.cameras.includes(id) ? ["camera"] : []), ...(placed ? [] : ["not placed"])];
    return make("li", make("label", box, swatch, id), make("small", remarks.join(", ")));
  }));
}

/** @param {Shape} shape @param {Sketch} sketch */
function counterField(shape, sketch) {
  const field = Object.assign(make("input"), { value: shape.counters.join(", "), className: "counters" });
  Object.assign(field, { placeholder: "The ids of its counters, if it has any", ariaLabel: `The counters on this ${shape.kind}` });
  field.addEventListener("change", () => {
    shape.counters = field.value.split(",").map((id) => id.trim()).filter(Boolean);
    sketch.commit();
  });
  return field;
}

/** @param {Sketch} sketch */
export function showShapes(sketch) {
  const list = element("shapes");
  // Rebuilding the list would take the cursor out of a name that is being typed.
  if (document.activeElement instanceof HTMLInputElement && list.contains(document.activeElement)) {
    return;
  }
  list.replaceChildren(...sketch.drawing.shapes.map((shape, index) => {
    const name = Object.assign(make("input"), { value: shape.name, ariaLabel: `The name of this ${shape.kind}` });
    name.addEventListener("change", () => {
      shape.name = name.value;
      sketch.commit();
    });
    const [choose, remove] = [make("button", shape.kind), make("button", "Remove")];
    choose.addEventListener("click", () => {
      sketch.shape = index;
      sketch.changed();
    });
    remove.addEventListener("click", () => sketch.remove(index));
    const row = make("li", choose, ["exit", "zone", "line"].includes(shape.kind) ? name : make("label", shape.name), remove);
    if (["exit", "line"].includes(shape.kind)) {
      row.append(counterField(shape, sketch));
    }
    row.classList.toggle("chosen", index === sketch.shape);
    row.classList.toggle("fault", sketch.checked.shapes.includes(index));
    return row;
  }));
}
