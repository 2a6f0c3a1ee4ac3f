// A camera's marks: points that are clicked in a still picture, and then on the plan. The picture never leaves the browser.

/** @import {Point} from "../api.js" */
/** @import {Sensor, Sketch} from "./drawing.js" */
import { element, input, listed, make } from "../dom.js";
import { colours } from "../pen.js";

const LEAST_MARKS = 4;
/** Marks that all lie below this are shares of the picture, and not pixels. */
const SHARES = 1.5;

/** The far corner of the picture in the units of its marks, if that is known. @param {Sensor} sensor @returns {Point | null} */
function cornerOf({ size, calibration: { points } }) {
  return size ?? (points.length > 0 && points.every(([u, v]) => Math.max(u, v) <= SHARES) ? [1, 1] : null);
}

export class Marks {
  /** By camera. @type {Map<string, ImageBitmap>} */
  stills = new Map();
  /** The point of the picture that waits for its place, as shares of the picture. @type {Point | null} */
  pending = null;

  /** @param {Sketch} sketch @param {(text: string) => void} complain */
  constructor(sketch, complain) {
    this.sketch = sketch;
    this.canvas = /** @type {HTMLCanvasElement} */ (element("view"));
    input("still").addEventListener("change", async () => {
      const [file, sensor] = [input("still").files?.[0], this.camera()];
      const still = file && (await createImageBitmap(file).catch(() => complain("That is no PNG or JPEG picture.")));
      if (still && sensor) {
        this.stills.set(sensor.id, still);
        [input("width").valueAsNumber, input("height").valueAsNumber] = sensor.size ?? [still.width, still.height];
        sketch.opened.cameras.push(sensor.id);
        sketch.opened.tracks = sketch.opened.tracks.filter((own) => own.sensor !== sensor.id);
        sketch.commit();
      }
    });
    element("stream").addEventListener("submit", (event) => {
      event.preventDefault();
      this.resize([input("width").valueAsNumber, input("height").valueAsNumber]);
    });
    this.canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      this.pending = [offsetX / this.canvas.clientWidth, offsetY / this.canvas.clientHeight];
      this.show(true);
    });
  }

  camera() {
    const chosen = this.sketch.chosenSensors();
    return chosen.length === 1 ? chosen[0] : null;
  }

  /** The marks keep their places in the picture. @param {Point} size */
  resize(size) {
    const sensor = this.camera();
    if (sensor) {
      const [across, down] = (cornerOf(sensor) ?? size).map((side, axis) => size[axis] / side);
      sensor.calibration.points = sensor.calibration.points.map(([u, v, x, y]) => [u * across, v * down, x, y]);
      sensor.size = size;
      this.sketch.commit();
    }
  }

  /** @param {Point} at */
  place(at) {
    const sensor = this.camera();
    const corner = sensor && cornerOf(sensor);
    if (sensor && corner && this.pending) {
      const marks = sensor.calibration.points.push([this.pending[0] * corner[0], this.pending[1] * corner[1], ...at]);
      [sensor.placed, this.pending] = [sensor.placed || marks >= LEAST_MARKS, null];
    }
  }

  /** @param {boolean} isInUse */
  show(isInUse) {
    const { canvas, sketch } = this;
    const sensor = isInUse ? this.camera() : null;
    const [still, corner, pen] = [this.stills.get(sensor?.id ?? ""), sensor && cornerOf(sensor), canvas.getContext("2d")];
    [element("marking").hidden, element("stream").hidden, canvas.hidden] = [!sensor, !still || corner?.[0] === 1, !still || !corner];
    if (!sensor) {
      return;
    }
    const { points } = sensor.calibration;
    const residuals = sketch.checked.cameras.find((camera) => camera.sensor === sensor.id)?.residuals ?? [];
    const row = (/** @type {number} */ index) => make("li", make("span"), Object.assign(make("button", "Remove"), { onclick: () => {
      this.camera()?.calibration.points.splice(index, 1);
      sketch.commit();
    } }));
    listed("marks", points.length, () => points.map((_, index) => row(index))).forEach((item, index) => {
      const fit = points.length === LEAST_MARKS ? "four marks always fit" : `residual ${residuals[index]?.toFixed(2) ?? "–"} m`;
      item.children[0].textContent = `Mark ${index + 1}: ${fit}`;
    });
    if (still && corner && pen) {
      [canvas.width, canvas.height] = [still.width, still.height];
      pen.drawImage(still, 0, 0);
      const size = canvas.width / 40;
      Object.assign(pen, { fillStyle: colours.unseen, font: `bold ${1.4 * size}px system-ui, sans-serif` });
      [...points.map(([u, v]) => [u / corner[0], v / corner[1]]), ...(this.pending ? [this.pending] : [])].forEach(([across, down], index) => {
        const [x, y] = [across * still.width, down * still.height];
        pen.fillRect(x - size / 4, y - size / 4, size / 2, size / 2);
        pen.fillText(String(index + 1), x + size / 2, y - size / 2);
      });
    }
  }
}
