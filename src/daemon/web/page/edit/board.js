// Draws the plan, the tracks and the shapes.

/** @import {Point} from "../api.js" */
/** @import {Shape, Sketch} from "./drawing.js" */
import { Pen } from "../pen.js";
import { distance, middle, sensorColour } from "./drawing.js";

const [ROOM_PIXELS, ARROW_PIXELS] = [50, 30];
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
    const { drawing, checked } = sketch;
    const image = sketch.images.get(drawing.picture);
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
    this.lengths(pending, "forecast");
  }

  /** Of each side that has room for it. @param {Point[]} points @param {string} colour */
  lengths(points, colour) {
    points.slice(1).map((to, index) => [points[index], to])
      .filter(([from, to]) => distance(from, to) * this.camera.scale > ROOM_PIXELS)
      .forEach(([from, to]) => this.label(`${distance(from, to).toFixed(2)} m`, middle([from, to]), colour, -6));
  }

  /** An arrow toward its right, which is direction 1 and a counter's way in. @param {Point[]} path @param {string} colour */
  direction([from, to], colour) {
    const [[x, y], metres] = [middle([from, to]), ARROW_PIXELS / this.camera.scale / (distance(from, to) || 1)];
    /** @type {(right: number, along: number) => Point} */
    const at = (right, along) => [
      x + ((to[1] - from[1]) * right + (to[0] - from[0]) * along) * metres,
      y + ((from[0] - to[0]) * right + (to[1] - from[1]) * along) * metres,
    ];
    this.outline([[at(0, 0), at(1, 0)], [at(0.7, -0.2), at(1, 0), at(0.7, 0.2)]]);
    this.stroke(colour, 2);
    this.label("1, in", at(1.7, 0), colour);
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
      this.label(name, middle(points), colour);
      if (counters.length > 0) {
        this.label(`counted by ${counters.join(", ")}`, middle(points), colour, 18);
      }
    }
    if (kind === "line" && points.length > 1) {
      this.direction(points, colour);
    }
    rings.filter(() => isChosen).forEach((ring) => this.lengths(kind === "line" ? ring : [...ring, ring[0]], colour));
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
