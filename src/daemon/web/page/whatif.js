// Putting a what-if question together on the map, and asking it.

/**
 * @import {Point, Shape, Site} from "./api.js"
 * @typedef {{words: string, change: object, rings: Point[][]}} Entry
 */
import { Refusal, request } from "./api.js";
import { showComparison } from "./comparison.js";
import { element, input, make, say } from "./dom.js";

/** A barrier is so many metres thick. */
const THICKNESS = 0.4;
const [POLL_MS, PATIENCE_MS] = [300, 30_000];
/** @type {Record<string, string>} */
const HINTS = {
  close: "Click an exit, or an end of a link, to close it.",
  block: "Click both ends of a barrier.",
  arrive: "Click the track or the exit by which they come.",
};

/** The metres from a point to a shape's box. @param {Shape} shape @param {Point} point */
function gap({ rings }, point) {
  const beyond = (/** @type {number} */ axis) => {
    const all = rings.flat().map((corner) => corner[axis]);
    return Math.max(0, Math.min(...all) - point[axis], point[axis] - Math.max(...all));
  };
  return Math.hypot(beyond(0), beyond(1));
}

/**
 * @template {Shape} Found
 * @param {Found[]} shapes @param {Point} point @returns {Found | undefined}
 */
function nearest(shapes, point) {
  return shapes.toSorted((a, b) => gap(a, point) - gap(b, point))[0];
}

export class WhatIf {
  /** @type {Entry[]} */
  entries = [];
  /** The first end of a barrier. @type {Point | null} */
  begun = null;

  /** @param {() => Site | null} site */
  constructor(site) {
    this.site = site;
    element("whatif").addEventListener("toggle", () => this.show());
    element("tool").addEventListener("change", () => {
      this.begun = null;
      this.show();
    });
    element("place").addEventListener("change", () => this.addAt(input("place").value));
    element("run").addEventListener("click", () => this.run());
    element("cancel").addEventListener("click", () => request("whatif", null, PATIENCE_MS, "DELETE"));
  }

  isOpen() {
    return element("whatif").hasAttribute("open");
  }

  /** What the map marks. */
  marks() {
    const point = this.begun && [[this.begun, this.begun]];
    return this.isOpen() ? [...this.entries.flatMap(({ rings }) => rings), ...(point ?? [])] : [];
  }

  /** @param {Point} at @param {number} reach in metres */
  click(at, reach) {
    const exit = nearest(this.site()?.exits ?? [], at);
    if (input("tool").value !== "block") {
      return exit && gap(exit, at) <= reach && this.addAt(exit.name);
    }
    const from = this.begun;
    this.begun = from ? null : at;
    return from ? this.addBarrier(from, at) : undefined;
  }

  /** @param {string} name of an exit */
  addAt(name) {
    const site = this.site();
    const link = site?.links.find(({ ends }) => ends.includes(name));
    const rings = (/** @type {string[]} */ names) => site?.exits.filter((exit) => names.includes(exit.name)).flatMap((exit) => exit.rings) ?? [];
    const people = input("people").valueAsNumber || 0;
    this.add(input("tool").value === "close"
      ? { words: `Close ${link?.name ?? name}`, change: { close: link?.name ?? name }, rings: rings(link?.ends ?? [name]) }
      : { words: `${people} arrive by ${name}`, change: { arrive: { exit: name, people, seconds: 30 } }, rings: rings([name]) });
  }

  /** @param {Point} from @param {Point} to */
  addBarrier(from, to) {
    const [floor, metres] = [nearest(this.site()?.floors ?? [], from), Math.hypot(to[0] - from[0], to[1] - from[1]) || 1];
    const [x, y] = [0, 1].map((axis) => ((to[axis] - from[axis]) * THICKNESS) / 2 / metres);
    /** @type {Point[]} */
    const ring = [[from[0] - x - y, from[1] - y + x], [from[0] - x + y, from[1] - y - x], [to[0] + x + y, to[1] + y - x], [to[0] + x - y, to[1] + y + x]];
    const own = [...ring, ring[0]].map((corner) => corner.map((value, axis) => (value - (floor?.offset[axis] ?? 0)).toFixed(3)).join(" "));
    this.add({ words: `A barrier of ${metres.toFixed(1)} m`, change: { block: `POLYGON ((${own.join(", ")}))`, floor: floor?.name }, rings: [[...ring, ring[0]]] });
  }

  /** @param {Entry} entry */
  add(entry) {
    this.entries.push(entry);
    this.show();
  }

  show() {
    const tool = input("tool").value;
    say("hint", HINTS[tool]);
    [element("load").hidden, element("place").hidden, input("run").disabled] = [tool !== "arrive", tool === "block", this.entries.length === 0];
    element("place").replaceChildren(new Option("or choose it here", ""), ...(this.site()?.exits ?? []).map(({ name }) => new Option(name, name)));
    element("changes").replaceChildren(...this.entries.map(({ words }, index) => make("li", `${words} `, Object.assign(make("button", "Remove"), {
      onclick: () => {
        this.entries.splice(index, 1);
        this.show();
      },
    }))));
  }

  async run() {
    const question = { changes: this.entries.map(({ change }) => change), seconds: Number(input("ahead").value) };
    [element("run").hidden, element("cancel").hidden] = [true, false];
    try {
      let job = await request("whatif", JSON.stringify(question), PATIENCE_MS);
      while (job.state === "running") {
        say("outcome", `Running: ${Math.round(100 * job.progress)}%`);
        await new Promise((wake) => setTimeout(wake, POLL_MS));
        job = await request("whatif", null, PATIENCE_MS);
      }
      say("outcome", job.reason ?? (job.answer ? "" : "Cancelled."));
      if (job.answer) {
        showComparison(element("comparison"), job.answer);
        /** @type {HTMLDialogElement} */ (element("answer")).showModal();
      }
    } catch (fault) {
      say("outcome", fault instanceof Refusal ? fault.message : "throng does not answer.");
    }
    [element("run").hidden, element("cancel").hidden] = [false, true];
  }
}
