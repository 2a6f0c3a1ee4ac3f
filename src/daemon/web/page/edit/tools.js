// What a click or a drag on the plan does.

/** @import {Point} from "../api.js" */
/** @import {Camera} from "../camera.js" */
/** @import {Kind, Sketch} from "./drawing.js" */
/** @typedef {Kind | "select" | "scale" | "shift" | "place" | "marks"} Tool */
import { input } from "../dom.js";
import { distance, sides } from "./drawing.js";

const REACH_PIXELS = 8;
const OUTLINE = "Click its corners, and then the first again. Ctrl-Z takes a corner back, and Escape starts over.";
/** @type {Record<Tool, string>} */
export const HINTS = {
  select: "Click a shape's edge to choose it. Then drag a corner to move it, or an edge to add one. Delete removes the shape.",
  scale: "Click two points of the plan whose distance you know.",
  shift: "Drag the plan until it lies under what is drawn.",
  floor: `The floor is where people can walk. ${OUTLINE}`,
  obstacle: `An obstacle is a pillar, a kiosk or a wall. ${OUTLINE}`,
  exit: `An exit is where people come and go. ${OUTLINE}`,
  zone: `People are counted in a zone. ${OUTLINE}`,
  line: "Crossings are counted at a line. Click its points, and then the last again.",
  coverage: `Choose one sensor, and draw where it sees everyone. ${OUTLINE}`,
  place: "Choose sensors, and drag their tracks into place. With Shift, dragging turns them.",
  marks: "Choose one camera. Click a point in its picture, and then the same point on the plan. Give four or more.",
};

export class Tools {
  /** @type {Tool} */
  tool = "select";
  /** @type {Point[]} */
  pending = [];
  /** Takes a click on the plan while marks are set. @type {(at: Point) => void} */
  mark = () => {};

  /** @param {Sketch} sketch @param {() => Camera} camera @param {(text: string) => void} complain */
  constructor(sketch, camera, complain) {
    this.sketch = sketch;
    this.complain = complain;
    this.reach = () => REACH_PIXELS / camera().scale;
  }

  /** @param {Tool} tool */
  choose(tool) {
    [this.tool, this.pending] = [tool, []];
    this.sketch.changed();
  }

  /** While a shape is being drawn, it is its last corner that goes. */
  undo() {
    this.sketch.travel(this.pending.pop() ? 0 : -1);
  }

  /** To a corner, or else to an edge, or else into line with the points before. @param {Point} at @param {Point | null} moving @returns {Point} */
  snapped(at, moving = null) {
    if (!input("snap").checked) {
      return at;
    }
    const shapes = this.sketch.drawing.shapes.filter(({ kind, rings }) => kind !== "coverage" && !rings.flat().some((point) => point === moving));
    const nearest = (/** @type {Point[]} */ points) => points
      .filter((point) => distance(point, at) < this.reach())
      .sort((one, other) => distance(one, at) - distance(other, at))[0];
    const found = nearest(shapes.flatMap(({ rings }) => rings.flat())) ?? nearest(shapes.flatMap((shape) => sides(shape, at)).map((side) => side.at)) ?? at;
    const aligned = (/** @type {number} */ axis) => this.pending.find((point) => Math.abs(point[axis] - found[axis]) < this.reach() / 2)?.[axis];
    return [aligned(0) ?? found[0], aligned(1) ?? found[1]];
  }

  /** @param {Point} at */
  click(at) {
    const { pending, sketch, tool } = this;
    if (tool === "select") {
      const index = sketch.drawing.shapes.findLastIndex((shape) => sides(shape, at).some((side) => distance(side.at, at) < this.reach()));
      sketch.shape = index < 0 ? null : index;
    } else if (tool === "scale") {
      this.pending = [...(pending.length < 2 ? pending : []), at];
    } else if (tool === "marks") {
      this.mark(this.snapped(at));
    } else if (tool !== "place" && tool !== "shift") {
      const end = tool === "line" ? pending.at(-1) : pending[0];
      if (end && distance(end, at) < this.reach()) {
        this.finish();
      } else {
        pending.push(this.snapped(at));
      }
    }
    sketch.commit();
  }

  /** Makes a shape of the points so far, if they are enough. */
  finish() {
    const { pending, sketch, tool: kind } = this;
    const { drawing } = sketch;
    const owner = sketch.chosenSensors()[0]?.id;
    if (kind === "select" || kind === "scale" || kind === "shift" || kind === "place" || kind === "marks" || pending.length < (kind === "line" ? 2 : 3)) {
      return;
    }
    if (kind === "coverage" && sketch.sensors.size !== 1) {
      return this.complain("A coverage is one sensor's. Choose only that one, and click the first corner again.");
    }
    const names = Array.from({ length: drawing.shapes.length + 1 }, (_, count) => `${kind}-${count + 1}`);
    const fresh = names.find((name) => drawing.shapes.every((shape) => shape.name !== name)) ?? "";
    const name = { floor: "", obstacle: "", coverage: owner, exit: fresh, zone: fresh, line: fresh }[kind];
    drawing.shapes = drawing.shapes.filter((shape) => kind !== "coverage" || shape.kind !== kind || shape.name !== name);
    [sketch.shape, this.pending] = [drawing.shapes.push({ kind, name, entry: null, rings: [pending], counters: [], limits: [] }) - 1, []];
  }

  /** @param {Point} start @param {PointerEvent} event @returns {((to: Point, isOver: boolean) => void) | null} */
  grab(start, event) {
    const { sketch } = this;
    const isPlacing = this.tool === "place" && sketch.sensors.size > 0;
    const drag = isPlacing ? this.grabSensors(start, event.shiftKey) : this.tool === "shift" ? this.grabPlan(start) : this.grabCorner(start);
    return drag && event.button === 0 ? (to, isOver) => {
      drag(to);
      if (isOver) {
        sketch.commit();
      }
    } : null;
  }

  /** @param {Point} start */
  grabPlan(start) {
    let from = start;
    return (/** @type {Point} */ to) => {
      this.sketch.movePlan(([x, y]) => [x + to[0] - from[0], y + to[1] - from[1]]);
      from = to;
    };
  }

  /** @param {Point} start @param {boolean} isTurning */
  grabSensors(start, isTurning) {
    const about = this.sketch.pivot();
    const bearing = (/** @type {Point} */ [x, y]) => (Math.atan2(y - about[1], x - about[0]) * 180) / Math.PI;
    let from = start;
    return (/** @type {Point} */ to) => {
      this.sketch.moveSensors(about, isTurning ? bearing(to) - bearing(from) : 0, isTurning ? [0, 0] : [to[0] - from[0], to[1] - from[1]]);
      from = to;
    };
  }

  /** A drag that begins on an edge adds a corner there. @param {Point} start */
  grabCorner(start) {
    const shape = this.tool === "select" ? this.sketch.drawing.shapes[this.sketch.shape ?? -1] : undefined;
    let corner = shape?.rings.flat().find((point) => distance(point, start) < this.reach());
    const side = shape && sides(shape, start).find(({ at }) => distance(at, start) < this.reach());
    return side ? (/** @type {Point} */ to) => {
      if (!corner && distance(to, start) > this.reach()) {
        corner = side.at;
        side.ring.splice(side.index + 1, 0, corner);
      }
      corner?.splice(0, 2, ...this.snapped(to, corner));
    } : null;
  }
}
