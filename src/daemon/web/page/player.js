// Which time the page shows: the present, or an earlier one that stands or plays. It also draws the timeline.

/** @import {Past, Timeline} from "./api.js" */
import { element, input } from "./dom.js";
import { clock } from "./panel.js";
import { colours } from "./pen.js";

export class Player {
  /** @type {Past | null} */
  past = null;
  /** @type {Timeline | null} */
  timeline = null;
  /** In epoch seconds; null for the present. @type {number | null} */
  time = null;
  isPlaying = false;
  /** When the time was last moved on, in milliseconds. */
  moved = 0;

  /** @param {() => void} changed is told when the viewer changes the time */
  constructor(changed) {
    this.changed = changed;
    this.canvas = /** @type {HTMLCanvasElement} */ (element("timeline"));
    const step = (/** @type {number} */ ticks) => this.past?.last && this.seek((this.tick() ?? this.past.last) + ticks * this.past.step, false);
    element("back").addEventListener("click", () => step(-1));
    element("forth").addEventListener("click", () => step(1));
    element("play").addEventListener("click", () => {
      const isAtEnd = !this.past?.live && this.time === this.past?.last;
      this.seek(isAtEnd ? this.past?.first ?? null : this.time ?? this.past?.last ?? null, this.time !== null && !this.isPlaying);
    });
    element("live").addEventListener("click", () => this.seek(null, false));
    for (const kind of /** @type {const} */ (["pointerdown", "pointermove"])) {
      this.canvas.addEventListener(kind, ({ buttons, offsetX }) => {
        const { timeline } = this;
        if (buttons !== 0 && timeline) {
          this.seek(timeline.from + ((timeline.until - timeline.from) * offsetX) / this.canvas.clientWidth, this.isPlaying);
        }
      });
    }
  }

  /** @param {Past} past */
  learn(past) {
    this.past = past;
    this.time ??= past.live ? null : past.first;
    element("player").hidden = past.first === null;
    element("live").hidden = !past.live;
    element("hindsight").hidden = past.causal;
  }

  /** @param {number | null} time @param {boolean} isPlaying */
  seek(time, isPlaying) {
    this.time = time === null ? null : Math.min(this.past?.last ?? time, Math.max(this.past?.first ?? time, time));
    this.isPlaying = isPlaying;
    this.changed();
  }

  /** The tick that is shown. */
  tick() {
    const step = this.past?.step ?? 0.1;
    return this.time === null ? null : Number((Math.floor(this.time / step + 1e-4) * step).toFixed(6));
  }

  /** Moves the time on, and draws. @param {number} now */
  draw(now) {
    const { canvas, past, timeline } = this;
    if (this.isPlaying && this.time !== null && past?.last) {
      this.time += (Number(input("speed").value) * Math.min(500, now - this.moved)) / 1000;
      if (this.time >= past.last + (past.live ? 2 : 0)) {
        this.seek(past.live ? null : past.last, false);
      }
    }
    this.moved = now;
    element("play").textContent = this.isPlaying || this.time === null ? "Pause" : "Play";
    element("live").classList.toggle("on", this.time === null);
    const pen = canvas.getContext("2d");
    if (!timeline || !pen) {
      return;
    }
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    pen.scale(devicePixelRatio, devicePixelRatio);
    const x = (/** @type {number} */ time) => (width * (time - timeline.from)) / Math.max(1e-3, timeline.until - timeline.from);
    const [most, part, floor] = [Math.max(1, ...timeline.counts), width / timeline.counts.length, height - 14];
    pen.fillStyle = colours.coverage;
    timeline.counts.forEach((count, index) => pen.fillRect(index * part, floor, part + 0.5, (-floor * count) / most));
    pen.fillStyle = colours.fault;
    timeline.events.filter(({ state }) => state === "raised").forEach(({ time }) => pen.fillRect(x(time) - 1, 0, 2, floor));
    Object.assign(pen, { fillStyle: colours.ink, font: "11px system-ui, sans-serif" });
    pen.fillRect(Math.min(width - 2, x(this.time ?? timeline.until)), 0, 2, floor);
    pen.fillText(clock(timeline.from).slice(0, 19), 0, height - 2);
    Object.assign(pen, { textAlign: "center" }).fillText(`up to ${Math.round(most)} people`, width / 2, height - 2);
    Object.assign(pen, { textAlign: "right" }).fillText(clock(timeline.until).slice(0, 19), width, height - 2);
  }
}
