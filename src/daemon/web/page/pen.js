// Paths, dots and labels, given in metres. It draws in pixels, since survey coordinates are beyond a canvas's precision.

/** @import {Edges, Point, Spread} from "./api.js" */
/** @import {Camera} from "./camera.js" */

/** A 90% ellipse reaches so many standard deviations. */
const REACH_90 = Math.sqrt(4.605);

const LINE_PIXELS = 14;

const style = getComputedStyle(document.documentElement);
export const colours = Object.fromEntries(
  ["ink", "floor", "coverage", "seen", "unseen", "forecast", "exit", "zone", "line", "flow", "fault"].map((name) => [
    name,
    style.getPropertyValue(`--${name}`),
  ]),
);

export class Pen {
  /** The labels of this frame: their middles and widths, in pixels. @type {[number, number, number][]} */
  labels = [];

  /** @param {Camera} camera */
  constructor(camera) {
    this.camera = camera;
    this.pen = /** @type {CanvasRenderingContext2D} */ (camera.canvas.getContext("2d"));
  }

  /** Begins a frame that shows these points, unless the viewer has moved the camera. @param {Point[]} points */
  clear(points) {
    const { camera, pen } = this;
    camera.frame(points);
    const [width, height] = [camera.width, camera.height].map((side) => Math.round(side * devicePixelRatio));
    if (camera.canvas.width !== width || camera.canvas.height !== height) {
      [camera.canvas.width, camera.canvas.height] = [width, height];
    }
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, camera.width, camera.height);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center" });
    this.labels = [];
  }

  /** @param {HTMLImageElement} image @param {Edges} edges @param {number} alpha */
  plan(image, [left, bottom, right, top], alpha) {
    const { camera } = this;
    this.pen.globalAlpha = alpha;
    this.pen.drawImage(image, camera.x(left), camera.y(top), (right - left) * camera.scale, (top - bottom) * camera.scale);
  }

  /** @param {Point} point */
  isInView([x, y]) {
    const { camera } = this;
    const slack = 3 * camera.scale;
    return Math.abs(camera.x(x) - camera.width / 2) < camera.width / 2 + slack
      && Math.abs(camera.y(y) - camera.height / 2) < camera.height / 2 + slack;
  }

  /** Adds lines to the open path. @param {Point[]} points */
  trace(points) {
    points.forEach(([x, y], index) => this.pen[index === 0 ? "moveTo" : "lineTo"](this.camera.x(x), this.camera.y(y)));
  }

  /** @param {Point[][]} rings */
  outline(rings) {
    this.pen.beginPath();
    rings.forEach((ring) => this.trace(ring));
  }

  /** @param {string} colour @param {number} alpha */
  fill(colour, alpha = 1) {
    Object.assign(this.pen, { fillStyle: colours[colour] ?? colour, globalAlpha: alpha }).fill("evenodd");
  }

  /** @param {string} colour @param {number} width @param {number} alpha @param {number[]} dashes */
  stroke(colour, width, alpha = 1, dashes = []) {
    this.pen.setLineDash(dashes);
    Object.assign(this.pen, { strokeStyle: colours[colour] ?? colour, lineWidth: width, globalAlpha: alpha }).stroke();
  }

  /**
   * It moves up or down to clear those before it, and is left out if it cannot.
   * @param {string} text @param {Point} at @param {string} colour @param {number} down
   */
  label(text, [x, y], colour, down = 4) {
    const [left, width] = [this.camera.x(x), this.pen.measureText(text).width + 4];
    const top = [0, 1, -1, 2, -2, 3, -3]
      .map((lines) => this.camera.y(y) + down + LINE_PIXELS * lines)
      .find((row) => this.labels.every((other) => Math.abs(other[1] - row) >= LINE_PIXELS || Math.abs(other[0] - left) >= (other[2] + width) / 2));
    if (top === undefined || !this.isInView([x, y])) {
      return;
    }
    this.labels.push([left, top, width]);
    this.pen.setLineDash([]);
    Object.assign(this.pen, { strokeStyle: colours.floor, lineWidth: 3, lineJoin: "round", globalAlpha: 0.85 }).strokeText(text, left, top);
    Object.assign(this.pen, { fillStyle: colours[colour] ?? colour, globalAlpha: 1 }).fillText(text, left, top);
  }

  /** Adds the 90% ellipse, unless the dot would hide it. @param {Point} at @param {Spread} spread @param {number} least */
  ellipse(at, { var_x, cov_xy, var_y }, least) {
    const [middle, apart] = [(var_x + var_y) / 2, Math.hypot((var_x - var_y) / 2, cov_xy)];
    const [long, short] = [middle + apart, middle - apart].map((variance) => REACH_90 * Math.sqrt(Math.max(0, variance)) * this.camera.scale);
    const [x, y, turn] = [this.camera.x(at[0]), this.camera.y(at[1]), -Math.atan2(2 * cov_xy, var_x - var_y) / 2];
    if (long > least) {
      this.pen.moveTo(x + long * Math.cos(turn), y + long * Math.sin(turn));
      this.pen.ellipse(x, y, long, short, turn, 0, 2 * Math.PI);
    }
  }

  /** @param {Point} at @param {number} radius */
  dot(at, radius) {
    const [x, y] = [this.camera.x(at[0]), this.camera.y(at[1])];
    this.pen.moveTo(x + radius, y);
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
}
