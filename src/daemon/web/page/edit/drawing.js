// The site as it is drawn, with undo, and the geometry of moving things in it.

/**
 * @import {Edges, Point} from "../api.js"
 * @typedef {"floor" | "obstacle" | "exit" | "zone" | "line" | "coverage"} Kind
 * @typedef {{kind: Kind, name: string, entry: number | null, rings: Point[][], counters: string[]}} Shape
 * @typedef {{mirror: boolean, rotation: number, offset: Point, points: [number, number, number, number][]}} Calibration
 * @typedef {{id: string, placed: boolean, calibration: Calibration, size: Point | null}} Sensor
 * @typedef {{name: string, plan: Edges | null, shapes: Shape[], sensors: Sensor[]}} Drawing
 * @typedef {{sensor: string, tracks: Point[][]}} Tracks
 * @typedef {{file: string, version: string, drawing: Drawing, picture: string | null, tracks: Tracks[], cameras: string[]}} Opened
 * @typedef {{mistake: string | null, shapes: number[], cameras: (Tracks & {residuals: (number | null)[]})[]}} Checked
 */

export class Sketch {
  /** @type {Drawing} */
  drawing = { name: "", plan: null, shapes: [], sensors: [] };
  /** @type {Omit<Opened, "drawing">} */
  opened = { file: "", version: "", picture: null, tracks: [], cameras: [] };
  /** @type {Checked} */
  checked = { mistake: null, shapes: [], cameras: [] };
  /** @type {HTMLImageElement | null} */
  image = null;
  /** The place in the list of the shape that is chosen, and the ids of the sensors that are. @type {number | null} */
  shape = null;
  /** @type {Set<string>} */
  sensors = new Set();
  /** Every state since it was opened or saved, as JSON, and which is the present one. */
  states = [""];
  present = 0;

  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
  }

  /** @param {Opened} opened */
  open({ drawing, ...opened }) {
    Object.assign(this, { drawing, opened, states: [JSON.stringify(drawing)], present: 0, shape: null });
    this.changed();
  }

  /** Ends one step that undo can take back. */
  commit() {
    const state = JSON.stringify(this.drawing);
    if (state !== this.states[this.present]) {
      this.states = [...this.states.slice(0, ++this.present), state];
    }
    this.changed();
  }

  /** @param {number} steps negative to undo */
  travel(steps) {
    this.present = Math.max(0, Math.min(this.states.length - 1, this.present + steps));
    [this.drawing, this.shape] = [JSON.parse(this.states[this.present]), null];
    this.changed();
  }

  /** @param {number} index */
  remove(index) {
    this.drawing.shapes.splice(index, 1);
    this.shape = null;
    this.commit();
  }

  chosenSensors() {
    return this.drawing.sensors.filter(({ id }) => this.sensors.has(id));
  }

  /** @param {Sensor} sensor @returns {Point[][]} */
  tracksOf({ id, calibration: { mirror, rotation, offset } }) {
    const own = this.opened.tracks.find(({ sensor }) => sensor === id)?.tracks;
    const place = rigid([0, 0], rotation, offset, mirror);
    return own?.map((track) => track.map(place)) ?? this.checked.cameras.find(({ sensor }) => sensor === id)?.tracks ?? [];
  }

  /** The middle of the chosen sensors' tracks, about which they turn. @returns {Point} */
  pivot() {
    const points = this.chosenSensors().flatMap((sensor) => this.tracksOf(sensor).flat());
    const mean = (/** @type {number} */ axis) => points.reduce((sum, point) => sum + point[axis], 0) / Math.max(1, points.length);
    return [mean(0), mean(1)];
  }

  /** Moves the chosen sensors as one, with their coverage. @param {Point} about @param {number} degrees @param {Point} shift */
  moveSensors(about, degrees, shift, mirror = false) {
    const move = rigid(about, degrees, shift, mirror);
    for (const sensor of this.chosenSensors()) {
      const { calibration } = sensor;
      if (!this.opened.cameras.includes(sensor.id)) {
        calibration.offset = move(calibration.offset);
        calibration.rotation = (degrees + (mirror ? -1 : 1) * calibration.rotation) % 360;
        [calibration.mirror, sensor.placed] = [calibration.mirror !== mirror, true];
      } else if (calibration.points.length > 0) {
        calibration.points = calibration.points.map(([u, v, x, y]) => [u, v, ...move([x, y])]);
      } else {
        continue;
      }
      for (const shape of this.drawing.shapes.filter(({ kind, name }) => kind === "coverage" && name === sensor.id)) {
        shape.rings = shape.rings.map((ring) => ring.map(move));
      }
    }
  }

  /** Scales the plan about its corner, and with it what was drawn over it. Sensors measure for themselves. @param {number} factor */
  scale(factor) {
    const [left, bottom, right, top] = this.drawing.plan ?? [0, 0, 0, 0];
    /** @type {(point: Point) => Point} */
    const scaled = ([x, y]) => [left + (x - left) * factor, bottom + (y - bottom) * factor];
    this.drawing.plan &&= [left, bottom, ...scaled([right, top])];
    for (const shape of this.drawing.shapes.filter(({ kind }) => kind !== "coverage")) {
      shape.rings = shape.rings.map((ring) => ring.map(scaled));
    }
    this.commit();
  }
}

/**
 * Mirrors the y axis and turns anticlockwise, both about a point, and then shifts.
 * @param {Point} about @param {number} degrees @param {Point} shift @param {boolean} mirror @returns {(point: Point) => Point}
 */
function rigid(about, degrees, shift, mirror) {
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  return (point) => {
    const [x, y] = [point[0] - about[0], (point[1] - about[1]) * (mirror ? -1 : 1)];
    return [about[0] + cos * x - sin * y + shift[0], about[1] + sin * x + cos * y + shift[1]];
  };
}

/** @param {Point} one @param {Point} other */
export function distance(one, other) {
  return Math.hypot(one[0] - other[0], one[1] - other[1]);
}

/** Each side of a shape, with the point of it that is nearest. @param {Shape} shape @param {Point} point */
export function sides({ kind, rings }, point) {
  return rings.flatMap((ring) => ring.slice(0, kind === "line" ? -1 : undefined).map((from, index) => {
    const to = ring[(index + 1) % ring.length];
    const [x, y] = [to[0] - from[0], to[1] - from[1]];
    const share = Math.max(0, Math.min(1, ((point[0] - from[0]) * x + (point[1] - from[1]) * y) / (x * x + y * y || 1)));
    return { ring, index, at: /** @type {Point} */ ([from[0] + share * x, from[1] + share * y]) };
  }));
}

/** Sensors next to each other in the list get colours far apart. @param {number} index */
export function sensorColour(index) {
  return `hsl(${(210 + 137.5 * index) % 360} 75% 40%)`;
}
