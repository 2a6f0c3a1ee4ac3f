// Paths, dots and labels, given in metres. It draws in pixels, since survey coordinates are beyond a canvas's precision.

/** @import {Point, Spread} from "./api.js" */
/** @import {Camera} from "./camera.js" */

/** A 90% ellipse reaches so many standard deviations. */
const REACH_90 = Math.sqrt(4.605);

const style = getComputedStyle(document.documentElement);
export const colours = Object.fromEntries(
  ["ink", "floor", "coverage", "seen", "unseen", "forecast", "exit", "zone", "line", "flow"].map((name) => [
    name,
    style.getPropertyValue(`--${name}`),
  ]),
);

export class Pen {
  /** @param {Camera} camera */
  constructor(camera) {
    this.camera = camera;
    this.pen = /** @type {CanvasRenderingContext2D} */ (camera.canvas.getContext("2d"));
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
    Object.assign(this.pen, { fillStyle: colours[colour], globalAlpha: alpha }).fill("evenodd");
  }

  /** @param {string} colour @param {number} width @param {number} alpha @param {number[]} dashes */
  stroke(colour, width, alpha = 1, dashes = []) {
    this.pen.setLineDash(dashes);
    Object.assign(this.pen, { strokeStyle: colours[colour], lineWidth: width, globalAlpha: alpha }).stroke();
  }

  /** @param {string} text @param {Point} at @param {string} colour @param {number} down */
  label(text, [x, y], colour, down = 4) {
    const [left, top] = [this.camera.x(x), this.camera.y(y) + down];
    this.pen.setLineDash([]);
    Object.assign(this.pen, { strokeStyle: colours.floor, lineWidth: 3, lineJoin: "round", globalAlpha: 0.85 }).strokeText(text, left, top);
    Object.assign(this.pen, { fillStyle: colours[colour], globalAlpha: 1 }).fillText(text, left, top);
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
