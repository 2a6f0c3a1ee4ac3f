// Which time the page shows: the present, or an earlier one that stands or plays.

/** @import {Past, Timeline} from "./api.js" */
import { request } from "./api.js";
import { element, input, say } from "./dom.js";
import { drawTimeline } from "./timeline.js";
import { clock, fromLocalTime, localTime } from "./words.js";

/** The share of the timeline by which each key moves. @type {Record<string, number>} */
const KEYS = { ArrowLeft: -0.01, ArrowRight: 0.01, PageDown: -0.1, PageUp: 0.1, Home: -1, End: 1 };
const PATIENCE_MS = 30_000;

export class Player {
  /** @type {Past | null} */
  past = null;
  /** @type {Timeline | null} */
  timeline = null;
  /** The seconds that were asked of it. */
  span = 0;
  /** In epoch seconds; null for the present. @type {number | null} */
  time = null;
  isPlaying = false;
  /** When the time was last moved on, in milliseconds. */
  moved = 0;
  /** What the timeline was last drawn for. @type {unknown[]} */
  drawn = [];

  /** @param {() => void} changed is told when the viewer changes the time */
  constructor(changed) {
    this.changed = changed;
    this.canvas = /** @type {HTMLCanvasElement} */ (element("timeline"));
    element("back").addEventListener("click", () => this.jump(-(this.past?.step ?? 0), false));
    element("forth").addEventListener("click", () => this.jump(this.past?.step ?? 0, false));
    for (const button of element("controls").querySelectorAll("button[data-jump]")) {
      button.addEventListener("click", () => this.jump(Number(button.getAttribute("data-jump")), this.isPlaying));
    }
    element("play").addEventListener("click", () => {
      const isAtEnd = !this.past?.live && this.time === this.past?.last;
      this.seek(isAtEnd ? this.past?.first ?? null : this.time ?? this.past?.last ?? null, this.time !== null && !this.isPlaying);
    });
    element("live").addEventListener("click", () => this.seek(null, false));
    element("when").addEventListener("change", () => this.seek(fromLocalTime(input("when").value) ?? this.time, false));
    for (const kind of /** @type {const} */ (["pointerdown", "pointermove"])) {
      this.canvas.addEventListener(kind, ({ buttons, offsetX }) => {
        const { timeline } = this;
        if (buttons !== 0 && timeline) {
          this.seek(timeline.from + ((timeline.until - timeline.from) * offsetX) / this.canvas.clientWidth, this.isPlaying);
        }
      });
    }
    this.canvas.addEventListener("keydown", (event) => {
      if (event.key in KEYS && this.timeline) {
        event.preventDefault();
        this.jump(KEYS[event.key] * (this.timeline.until - this.timeline.from), this.isPlaying);
      } else if (["+", "=", "-"].includes(event.key)) {
        const choice = /** @type {HTMLSelectElement} */ (element("span"));
        choice.selectedIndex = Math.max(0, Math.min(choice.length - 1, choice.selectedIndex + (event.key === "-" ? 1 : -1)));
      }
    });
  }

  /** @param {Past} past */
  learn(past) {
    this.past = past;
    this.time ??= past.live ? null : past.first;
    element("player").hidden = past.first === null;
    element("live").hidden = !past.live;
    element("hindsight").hidden = past.causal;
  }

  /** @param {number} seconds @param {boolean} isPlaying */
  jump(seconds, isPlaying) {
    if (this.past?.last) {
      this.seek((this.tick() ?? this.past.last) + seconds, isPlaying);
    }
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

  /** A day's head counts are dear, so they are asked for again only when the timeline no longer fits the time. */
  async followTimeline() {
    const { past, timeline } = this;
    const [shown, span] = [this.time ?? past?.last, Number(input("span").value)];
    if (!shown || !past?.first || !past.last) {
      return;
    }
    const part = timeline ? (timeline.until - timeline.from) / timeline.counts.length : 0;
    const lacksEnd = timeline && Math.min(past.last, shown + span / 24) > timeline.until + part;
    const lacksStart = timeline && shown <= timeline.from + part && timeline.from > past.first;
    if (!timeline || lacksEnd || lacksStart || span !== this.span) {
      [this.timeline, this.span] = [await request(`timeline?time=${shown}&seconds=${span}`, null, PATIENCE_MS), span];
    }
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
    say("play", this.isPlaying || this.time === null ? "Pause" : "Play");
    const [time, key] = [this.time ?? timeline?.until, [this.time, timeline, canvas.clientWidth]];
    if (timeline && time && key.some((part, index) => part !== this.drawn[index])) {
      this.drawn = key;
      drawTimeline(canvas, timeline, time);
      Object.assign(canvas, { ariaValueMin: timeline.from, ariaValueMax: timeline.until, ariaValueNow: time, ariaValueText: clock(time) });
      if (document.activeElement !== input("when")) {
        input("when").value = localTime(time).replace(" ", "T");
      }
    }
  }
}
