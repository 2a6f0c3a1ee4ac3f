// From metres to pixels, and the panning and zooming that change it.

/** @import {Point} from "./api.js" */

const MARGIN_PIXELS = 60;
/** A mouse that stays within so many pixels has clicked, and a finger within more. Until then nothing moves. */
const [CLICK_PIXELS, TAP_PIXELS] = [4, 12];

export class Camera {
  /** @type {Point} */
  centre = [0, 0];
  /** Pixels to a metre. */
  scale = 10;
  /** Until the viewer moves it, it keeps the whole floor in view. */
  follows = true;

  /** Where each finger or pointer is, in pixels. @type {Map<number, Point>} */
  pointers = new Map();

  /**
   * A press for which `grab` gives a function drags something else than the view.
   * @param {HTMLCanvasElement} canvas @param {(at: Point, isTouch: boolean) => void} click
   * @param {(at: Point, event: PointerEvent) => ((to: Point, isOver: boolean) => void) | null} grab
   */
  constructor(canvas, click, grab = () => null) {
    this.canvas = canvas;
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    let isDragging = false;
    /** @type {ReturnType<typeof grab>} */
    let drag = null;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      [isDragging, drag] = this.pointers.size === 1 ? [false, grab(this.place(event.offsetX, event.offsetY), event)] : [true, null];
    });
    canvas.addEventListener("pointermove", ({ pointerId, pointerType, offsetX, offsetY }) => {
      const from = this.pointers.get(pointerId);
      isDragging ||= from !== undefined && Math.hypot(offsetX - from[0], offsetY - from[1]) >= (pointerType === "mouse" ? CLICK_PIXELS : TAP_PIXELS);
      if (!from || !isDragging) {
        return;
      }
      if (drag) {
        this.pointers.set(pointerId, [offsetX, offsetY]);
        drag(this.place(offsetX, offsetY), false);
      } else {
        this.follow(pointerId, from, [offsetX, offsetY]);
      }
    });
    canvas.addEventListener("pointerup", (event) => {
      const pressed = this.pointers.get(event.pointerId);
      this.pointers.delete(event.pointerId);
      if (pressed && !isDragging) {
        click(this.place(...pressed), event.pointerType !== "mouse");
      } else {
        drag?.(this.place(event.offsetX, event.offsetY), true);
      }
      drag = null;
    });
    canvas.addEventListener("pointercancel", (event) => this.pointers.delete(event.pointerId));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode === 0 ? 0.0015 : 0.05)), this.place(event.offsetX, event.offsetY));
    }, { passive: false });
    canvas.addEventListener("keydown", ({ key }) => {
      const [right, down] = [["ArrowLeft", "ArrowRight"], ["ArrowUp", "ArrowDown"]].map(
        ([more, less]) => 40 * (Number(key === more) - Number(key === less)),
      );
      if (right !== 0 || down !== 0) {
        this.pan(right, down);
      } else if (["+", "=", "-"].includes(key)) {
        this.zoom(key === "-" ? 1 / 1.5 : 1.5);
      }
    });
  }

  /** One pointer pans. Two pinch, about the one that stays. @param {number} id @param {Point} from @param {Point} to */
  follow(id, from, to) {
    const other = [...this.pointers].find(([known]) => known !== id)?.[1];
    this.pointers.set(id, to);
    if (other) {
      const [before, after] = [from, to].map(([x, y]) => Math.max(1, Math.hypot(x - other[0], y - other[1])));
      this.zoom(after / before, this.place(...other));
    } else {
      this.pan(to[0] - from[0], to[1] - from[1]);
    }
  }

  /** Takes the canvas's present size. @param {Point[]} floor */
  frame(floor) {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (this.follows) {
      const [[left, right], [bottom, top]] = [0, 1].map((axis) => [
        floor.reduce((least, point) => Math.min(least, point[axis]), Infinity),
        floor.reduce((most, point) => Math.max(most, point[axis]), -Infinity),
      ]);
      this.centre = [(left + right) / 2, (bottom + top) / 2];
      const margin = Math.min(MARGIN_PIXELS, this.height / 7, this.width / 14);
      this.scale = Math.max(0.01, Math.min((this.width - margin) / (right - left), (this.height - 2 * margin) / (top - bottom)));
    }
  }

  /** @param {number} right @param {number} down */
  pan(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
    this.follows = false;
  }

  /** @param {number} factor @param {Point} about */
  zoom(factor, about = this.centre) {
    const scale = Math.min(500, Math.max(0.05, this.scale * factor));
    const kept = this.scale / scale;
    this.centre = [about[0] + (this.centre[0] - about[0]) * kept, about[1] + (this.centre[1] - about[1]) * kept];
    this.scale = scale;
    this.follows = false;
  }

  /** @param {number} metres */
  x(metres) {
    return this.width / 2 + (metres - this.centre[0]) * this.scale;
  }

  /** @param {number} metres */
  y(metres) {
    return this.height / 2 - (metres - this.centre[1]) * this.scale;
  }

  /** @param {number} x @param {number} y @returns {Point} */
  place(x, y) {
    return [this.centre[0] + (x - this.width / 2) / this.scale, this.centre[1] - (y - this.height / 2) / this.scale];
  }
}
