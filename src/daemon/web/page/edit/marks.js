// A camera's marks: points that are clicked in a still picture, and then on the plan. The picture never leaves the browser.

/** @import {Point} from "../api.js" */
/** @import {Sketch} from "./drawing.js" */
import { element, input, make } from "../dom.js";
import { colours } from "../pen.js";

export class Marks {
  /** By camera. @type {Map<string, ImageBitmap>} */
  stills = new Map();
  /** The point of the picture that waits for its place. @type {Point | null} */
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
        sensor.size ??= sensor.calibration.points.length === 0 ? [still.width, still.height] : null;
        sketch.opened.cameras.push(sensor.id);
        sketch.opened.tracks = sketch.opened.tracks.filter((own) => own.sensor !== sensor.id);
        sketch.commit();
      }
    });
    this.canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      const scale = this.canvas.width / this.canvas.clientWidth;
      this.pending = [offsetX * scale, offsetY * scale];
      this.show(true);
    });
  }

  camera() {
    const chosen = this.sketch.chosenSensors();
    return chosen.length === 1 ? chosen[0] : null;
  }

  /** @param {Point} at */
  place(at) {
    const sensor = this.camera();
    if (sensor && this.pending) {
      sensor.placed = sensor.calibration.points.push([...this.pending, ...at]) >= 4;
      this.pending = null;
    }
  }

  /** @param {boolean} isInUse */
  show(isInUse) {
    const { canvas, sketch } = this;
    const sensor = isInUse ? this.camera() : null;
    const [still, pen] = [this.stills.get(sensor?.id ?? ""), canvas.getContext("2d")];
    [element("marking").hidden, canvas.hidden] = [!sensor, !still];
    if (!sensor) {
      return;
    }
    const { points } = sensor.calibration;
    const residuals = sketch.checked.cameras.find((camera) => camera.sensor === sensor.id)?.residuals ?? [];
    element("marks").replaceChildren(...points.map((_, index) => {
      const fit = points.length === 4 ? "four marks always fit" : `residual ${residuals[index]?.toFixed(2) ?? "–"} m`;
      const remove = make("button", "Remove");
      remove.addEventListener("click", () => {
        points.splice(index, 1);
        sensor.placed = points.length >= 4;
        sketch.commit();
      });
      return make("li", make("span", `Mark ${index + 1}: ${fit}`), remove);
    }));
    if (still && pen) {
      [canvas.width, canvas.height] = sensor.size ?? [still.width, still.height];
      pen.drawImage(still, 0, 0, canvas.width, canvas.height);
      const size = canvas.width / 40;
      Object.assign(pen, { fillStyle: colours.unseen, font: `bold ${1.4 * size}px system-ui, sans-serif` });
      [...points, ...(this.pending ? [this.pending] : [])].forEach(([x, y], index) => {
        pen.fillRect(x - size / 4, y - size / 4, size / 2, size / 2);
        pen.fillText(String(index + 1), x + size / 2, y - size / 2);
      });
    }
  }
}
