// The site as it is drawn, with undo, and the geometry of moving things in it.

/**
 * @import {Edges, Point} from "../api.js"
 * @typedef {"floor" | "obstacle" | "exit" | "zone" | "line" | "coverage"} Kind
 * @typedef {{entry: number | null, measure: string, above: number, horizon: number | null}} Limit
 * @typedef {{kind: Kind, name: string, entry: number | null, rings: Point[][], counters: string[], limits: Limit[]}} Shape
 * @typedef {{mirror: boolean, rotation: number, offset: Point, points: [number, number, number, number][]}} Calibration
 * @typedef {{id: string, placed: boolean, calibration: Calibration, size: Point | null}} Sensor
 * @typedef {{name: string, floor?: string | null, plan: Edges | null, picture: string | null, shapes: Shape[], sensors: Sensor[]}} Drawing
 * @typedef {{sensor: string, tracks: Point[][]}} Tracks
 * @typedef {{base: string, known: string | null, saved: Drawing, drawing: Drawing}} Draft
 * @typedef {Draft & {file: string, picture: string | null, tracks: Tracks[], cameras: string[]}} Opened
 * @typedef {{mistake: string | null, shapes: number[], warnings: string[], cameras: (Tracks & {residuals: (number | null)[]})[]}} Checked
 */

/** @type {Drawing} */
const BLANK = { name: "", plan: null, picture: null, shapes: [], sensors: [] };

export class Sketch {
  drawing = BLANK;
  /** @type {Omit<Opened, "drawing">} */
  opened = { file: "", base: "", known: null, saved: BLANK, picture: null, tracks: [], cameras: [] };
  /** @type {Checked} */
  checked = { mistake: null, shapes: [], warnings: [], cameras: [] };
  /** The plans, by the names of their files. @type {Map<string | null, HTMLImageElement>} */
  images = new Map();
  /** The place in the list of the shape that is chosen, and the ids of the sensors that are. @type {number | null} */
  shape = null;
  /** @type {Set<string>} */
  sensors = new Set();
  /** Every state since it was opened, as JSON, and which is the present one. */
  states = [""];
  present = 0;

  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
  }

  /** @param {Opened} opened */
  open({ drawing, ...opened }) {
    const states = [...new Set([opened.saved, drawing].map((state) => JSON.stringify(state)))];
    Object.assign(this, { drawing, opened, states, present: states.length - 1, shape: null });
    this.changed();
  }

  /** @returns {Draft} */
  draft() {
    const { base, known, saved } = this.opened;
    return { base, known, saved, drawing: this.drawing };
  }

  hasChanges() {
    return JSON.stringify(this.drawing) !== JSON.stringify(this.opened.saved);
  }

  /** Whether all that is drawn came after the plan, and so was traced from it. */
  isTraced() {
    const first = this.states.map((state) => /** @type {Drawing} */ (JSON.parse(state))).find(({ picture }) => picture === this.drawing.picture);
    return first?.shapes.length === 0 && first.sensors.every(({ calibration }) => calibration.points.length === 0);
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
    return middle(this.chosenSensors().flatMap((sensor) => this.tracksOf(sensor).flat()));
  }

  /** Moves the chosen sensors as one. @param {Point} about @param {number} degrees @param {Point} shift */
  moveSensors(about, degrees, shift, mirror = false) {
    this.chosenSensors().forEach((sensor) => this.moveSensor(sensor, rigid(about, degrees, shift, mirror), degrees, mirror));
  }

  /** With its coverage. @param {Sensor} sensor @param {(point: Point) => Point} move */
  moveSensor(sensor, move, degrees = 0, mirror = false) {
    const { calibration } = sensor;
    if (calibration.points.length > 0) {
      calibration.points = calibration.points.map(([u, v, x, y]) => [u, v, ...move([x, y])]);
    } else if (sensor.placed || !this.opened.cameras.includes(sensor.id)) {
      calibration.offset = move(calibration.offset);
      calibration.rotation = (degrees + (mirror ? -1 : 1) * calibration.rotation) % 360;
      [calibration.mirror, sensor.placed] = [calibration.mirror !== mirror, true];
    } else {
      return;
    }
    for (const shape of this.drawing.shapes.filter(({ kind, name }) => kind === "coverage" && name === sensor.id)) {
      shape.rings = shape.rings.map((ring) => ring.map(move));
    }
  }

  /** @param {(point: Point) => Point} move */
  movePlan(move) {
    const { plan } = this.drawing;
    this.drawing.plan = plan && [...move([plan[0], plan[1]]), ...move([plan[2], plan[3]])];
  }

  /**
   * Scales the plan about a point. What was traced from it goes along, the marks of cameras too. Other sensors measure
   * for themselves, so one that was placed on the plan keeps its size and follows its spot.
   * @param {number} factor @param {Point} about @param {boolean} isTraced
   */
  scale(factor, about, isTraced) {
    /** @type {(point: Point) => Point} */
    const scaled = ([x, y]) => [about[0] + (x - about[0]) * factor, about[1] + (y - about[1]) * factor];
    this.movePlan(scaled);
    for (const shape of this.drawing.shapes.filter(({ kind }) => isTraced && kind !== "coverage")) {
      shape.rings = shape.rings.map((ring) => ring.map(scaled));
    }
    for (const sensor of this.drawing.sensors.filter(() => isTraced)) {
      const { points, offset } = sensor.calibration;
      const [[x, y], [toX, toY]] = [middle(this.tracksOf(sensor).flat())].flatMap((at) => [at, scaled(at)]);
      if (points.length > 0 || offset.some((metres) => metres !== 0)) {
        this.moveSensor(sensor, points.length > 0 ? scaled : rigid([0, 0], 0, [toX - x, toY - y], false));
      }
    }
    this.commit();
  }
}

/** @param {Point[]} points @returns {Point} */
export function middle(points) {
  const mean = (/** @type {number} */ axis) => points.reduce((sum, point) => sum + point[axis], 0) / Math.max(1, points.length);
  return [mean(0), mean(1)];
}

/** A line's length, or else the area, with its unit. @param {Shape} shape */
export function measure({ kind, rings }) {
  const edges = rings.flatMap((ring) => ring.map((point, index) => [point, ring[(index + 1) % ring.length], ring[0]]));
  if (kind === "line") {
    return `${edges.slice(0, -1).reduce((sum, [from, to]) => sum + distance(from, to), 0).toFixed(2)} m`;
  }
  const twice = edges.reduce((sum, [from, to, [x, y]]) => sum + (from[0] - x) * (to[1] - y) - (to[0] - x) * (from[1] - y), 0);
  return `${Math.abs(twice / 2).toFixed(1)} m²`;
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
