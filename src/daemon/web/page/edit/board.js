// Draws the plan, the tracks and the shapes.

/** @import {Point} from "../api.js" */
/** @import {Shape, Sketch} from "./drawing.js" */
import { Pen } from "../pen.js";
import { sensorColour } from "./drawing.js";

const COLOURS = { floor: "ink", obstacle: "ink", exit: "exit", zone: "zone", line: "line", coverage: "coverage" };

export class Board extends Pen {
  /** What the whole view holds. It is set only when asked for, so that the view stays while things are drawn. @type {Point[]} */
  framed = [[0, 0], [40, 25]];

  /** @param {Sketch} sketch */
  fit(sketch) {
    const { plan, shapes, sensors } = sketch.drawing;
    /** @type {Point[]} */
    const corners = plan ? [[plan[0], plan[1]], [plan[2], plan[3]]] : [];
    const shown = sensors.filter(({ id, placed }) => placed || sketch.sensors.has(id) || !plan);
    const tracks = shown.flatMap((sensor) => sketch.tracksOf(sensor).flat());
    const points = [...corners, ...shapes.flatMap(({ rings }) => rings.flat()), ...tracks];
    this.framed = points.length > 1 ? points : this.framed;
    this.camera.follows = true;
  }

  /** @param {Sketch} sketch @param {Point[]} pending the corners of the shape that is being drawn */
  draw(sketch, pending) {
    const { drawing, image, checked } = sketch;
    this.clear(this.framed);
    if (image && drawing.plan) {
      this.plan(image, drawing.plan, 0.8);
    }
    drawing.sensors.forEach((sensor, index) => {
      const isChosen = sketch.sensors.has(sensor.id);
      const tracks = sensor.placed || isChosen || !drawing.plan ? sketch.tracksOf(sensor) : [];
      this.outline(tracks);
      tracks.filter((track) => track.length === 1).forEach(([point]) => this.dot(point, 0.7));
      this.stroke(sensorColour(index), 1, isChosen ? 0.7 : 0.3);
    });
    drawing.shapes.forEach((shape, index) => this.shape(shape, index === sketch.shape, checked.shapes.includes(index)));
    for (const { calibration } of sketch.chosenSensors()) {
      calibration.points.forEach(([, , x, y], index) => this.handles([[x, y]], "forecast", String(index + 1)));
    }
    this.outline([pending]);
    this.stroke("forecast", 2, 1, [5, 3]);
    this.handles(pending, "forecast");
  }

  /** @param {Shape} shape @param {boolean} isChosen @param {boolean} isWrong */
  shape({ kind, name, rings, counters }, isChosen, isWrong) {
    const [colour, points] = [isWrong ? "fault" : COLOURS[kind], rings.flat()];
    this.outline(rings.map((ring) => (kind === "line" ? ring : [...ring, ...ring.slice(0, 1)])));
    if (kind !== "line" && kind !== "floor") {
      this.fill(colour, { obstacle: 0.4, exit: 0.35, zone: 0.1, coverage: 0.05 }[kind]);
    }
    this.stroke(colour, isWrong ? 4 : 1.5 + Number(isChosen || kind === "floor"));
    if (name && points.length > 0) {
      const mean = (/** @type {number} */ axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length;
      this.label(name, [mean(0), mean(1)], colour);
      if (counters.length > 0) {
        this.label(`counted by ${counters.join(", ")}`, [mean(0), mean(1)], colour, 18);
      }
    }
    this.handles(isChosen ? points : [], colour);
  }

  /** @param {Point[]} points @param {string} colour @param {string} name */
  handles(points, colour, name = "") {
    this.pen.beginPath();
    points.forEach((point) => this.dot(point, 4));
    this.fill("floor");
    this.stroke(colour, 1.5);
    points.filter(() => name).forEach((point) => this.label(name, point, colour, -8));
  }
}
