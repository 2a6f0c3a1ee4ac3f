// The editor: it opens the site file, has each change checked, and saves.

/** @import {Point} from "../api.js" */
/** @import {Opened} from "./drawing.js" */
/** @import {Tool} from "./tools.js" */
import { Refusal, request } from "../api.js";
import { Camera } from "../camera.js";
import { element, input, picture, say } from "../dom.js";
import { Board } from "./board.js";
import { Sketch, distance } from "./drawing.js";
import { followLinks, forget, keep, kept } from "./keeping.js";
import { showSensors, showShapes } from "./lists.js";
import { Marks } from "./marks.js";
import { HINTS, Tools } from "./tools.js";

const PATIENCE_MS = 30_000;
/** A new plan is taken to be so many metres wide until it is scaled, unless a floor is drawn. */
const FIRST_WIDTH = 50;
const RESTART = "Start throng edit again if it has stopped, and open the link that it prints. Your work stays here meanwhile.";

const sketch = new Sketch(() => {
  show();
  check().catch(complain);
});
/** @type {Tools} */
const tools = new Tools(sketch, () => camera, complain);
const camera = new Camera(/** @type {HTMLCanvasElement} */ (element("map")), (at) => tools.click(at), (at, event) => tools.grab(at, event));
const [board, marks] = [new Board(camera), new Marks(sketch, complain)];
const toolButtons = [...element("tools").querySelectorAll("button")].filter((button) => button.dataset.tool);
let checkedDraft = "";
/** Whether the browser holds this tab's work. */
let isKept = false;

/** @param {unknown} fault */
function complain(fault) {
  const isShutOut = fault instanceof TypeError || (fault instanceof Refusal && fault.status === 401);
  const text = isShutOut ? `throng edit does not answer this page. ${RESTART}` : fault instanceof Refusal ? fault.message : String(fault);
  Object.assign(element("mistake"), { textContent: fault ? text : "", hidden: !fault });
}

async function check() {
  const asked = JSON.stringify(sketch.draft());
  if (asked === checkedDraft) {
    return;
  }
  checkedDraft = asked;
  if (sketch.hasChanges() || isKept) {
    isKept = sketch.hasChanges();
    (isKept ? keep : forget)(sketch);
  }
  const checked = await request("check", asked, PATIENCE_MS);
  if (asked === checkedDraft) {
    sketch.checked = checked;
    complain(checked.mistake);
    show();
  }
}

function show() {
  const { drawing, opened, present, states, checked } = sketch;
  const isScaling = tools.tool === "scale" && tools.pending.length === 2;
  toolButtons.forEach((button) => button.classList.toggle("on", button.dataset.tool === tools.tool));
  say("legend", HINTS[tools.tool]);
  say("file", opened.file);
  say("status", opened.known === null || sketch.hasChanges() ? "Not saved" : "Saved");
  say("warnings", checked.warnings.join("\n"));
  if (isScaling && element("scaling").hidden) {
    input("traced").checked = sketch.isTraced();
  }
  [element("scaling").hidden, element("warnings").hidden] = [!isScaling, checked.warnings.length === 0];
  [input("undo").disabled, input("redo").disabled] = [present === 0 && tools.pending.length === 0, present === states.length - 1];
  input("name").value = document.activeElement === input("name") ? input("name").value : drawing.name;
  showSensors(sketch, () => board.fit(sketch));
  showShapes(sketch);
  marks.show(tools.tool === "marks");
}

/** @param {Opened} opened */
async function open(opened) {
  const image = opened.picture && (await picture(opened.picture).catch(() => null));
  if (image) {
    sketch.images.set(opened.drawing.picture, image);
  }
  sketch.open(opened);
}

async function choosePlan() {
  const [file, limits] = [input("plan").files?.[0], await request("limits")];
  input("plan").value = "";
  if (!file || file.size > limits.picture_bytes) {
    return complain(file && `That picture is larger than ${limits.picture_bytes / 1e6} MB.`);
  }
  const held = await request("picture", file, PATIENCE_MS);
  const image = await picture(held.picture).catch(() => Promise.reject("That picture is damaged."));
  const corners = sketch.drawing.shapes.filter(({ kind }) => kind === "floor").flatMap(({ rings }) => rings.flat());
  const [xs, ys] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
  const [left, bottom, right] = sketch.drawing.plan ?? (xs.length > 0 ? [Math.min(...xs), Math.min(...ys), Math.max(...xs)] : [0, 0, FIRST_WIDTH]);
  sketch.images.set(held.name, image);
  sketch.drawing.picture = held.name;
  sketch.drawing.plan = [left, bottom, right, bottom + ((right - left) * (image.naturalHeight || 1)) / (image.naturalWidth || 1)];
  sketch.commit();
  board.fit(sketch);
  tools.choose("scale");
}

/** The editor may have been started anew since a plan was chosen, so that is sent again. @param {"save" | "copy"} route */
async function send(route) {
  const draft = structuredClone(sketch.draft());
  const image = draft.drawing.picture === draft.saved.picture ? null : sketch.images.get(draft.drawing.picture);
  if (image) {
    await request("picture", Uint8Array.from(atob(image.src.split(",")[1]), (letter) => letter.charCodeAt(0)), PATIENCE_MS);
  }
  return { sent: draft.drawing, ...(await request(route, JSON.stringify(draft), PATIENCE_MS)) };
}

async function save() {
  const { sent, known, merged, clash } = await send("save");
  element("clash").hidden = !clash;
  if (clash) {
    complain(clash);
  } else if (merged) {
    await open(merged);
  } else {
    Object.assign(sketch.opened, { known, saved: sent });
    sketch.changed();
  }
}

/** @param {string} id @param {string} event @param {() => unknown} work */
function on(id, event, work) {
  element(id).addEventListener(event, (happened) => {
    happened.preventDefault();
    Promise.resolve().then(work).catch(complain);
  });
}

/** @param {number} degrees @param {boolean} mirror */
function turnSensors(degrees, mirror) {
  sketch.moveSensors(sketch.pivot(), degrees, [0, 0], mirror);
  sketch.commit();
}

async function start() {
  await open(await request("drawing", null, PATIENCE_MS));
  board.fit(sketch);
  const work = kept(sketch);
  element("found").hidden = !work;
  on("discard", "click", () => {
    element("found").hidden = true;
    forget(sketch);
  });
  on("restore", "click", () => {
    element("found").hidden = true;
    return work && open({ ...sketch.opened, ...work });
  });
}

tools.mark = (at) => marks.place(at);
toolButtons.forEach((button) => button.addEventListener("click", () => tools.choose(/** @type {Tool} */ (button.dataset.tool))));
on("save", "click", save);
on("copy", "click", async () => complain(`Your work is in ${(await send("copy")).copy}. Reload this page to see the other version.`));
on("undo", "click", () => tools.undo());
on("redo", "click", () => sketch.travel(1));
on("fit", "click", () => board.fit(sketch));
on("plan", "change", choosePlan);
on("mirror", "click", () => turnSensors(0, true));
on("turn", "click", () => turnSensors(Number(input("degrees").value), false));
on("name", "change", () => {
  sketch.drawing.name = input("name").value;
  sketch.commit();
});
on("group", "click", () => {
  sketch.sensors = new Set(sketch.drawing.sensors.filter(({ placed }) => placed).map(({ id }) => id));
  tools.choose("place");
});
on("scaling", "submit", () => {
  const [{ plan }, isTraced] = [sketch.drawing, input("traced").checked];
  const factor = Number(input("length").value) / distance(tools.pending[0], tools.pending[1]);
  /** @type {Point} */
  const about = isTraced && plan ? [plan[0], plan[1]] : tools.pending[0];
  sketch.scale(Number.isFinite(factor) ? factor : 1, about, isTraced);
  board.fit(sketch);
  tools.choose(isTraced ? "floor" : "shift");
});
addEventListener("keydown", (event) => {
  if (event.target instanceof HTMLInputElement && event.target.type !== "checkbox") {
    return;
  }
  if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z") {
    // The browser would also undo the last thing that was typed.
    event.preventDefault();
    return event.shiftKey ? sketch.travel(1) : tools.undo();
  }
  if (event.key === "Escape") {
    tools.choose(tools.tool);
  } else if (event.key === "Delete" && sketch.shape !== null && tools.tool === "select") {
    sketch.remove(sketch.shape);
  }
});
addEventListener("input", ({ target }) => {
  // A field that is being typed in is part of the drawing only once it is left.
  if (target instanceof HTMLInputElement && (target.id === "name" || element("shapes").contains(target))) {
    say("status", "Not saved");
  }
});
addEventListener("beforeunload", (event) => sketch.hasChanges() && event.preventDefault());

function paint() {
  requestAnimationFrame(paint);
  board.draw(sketch, tools.pending);
  // Where the view is, for whoever drives the page from outside.
  camera.canvas.dataset.view = [...camera.centre, camera.scale].join();
}

followLinks(() => {
  checkedDraft = "";
  (sketch.opened.file ? check() : start()).catch(complain);
});
start().catch(complain);
requestAnimationFrame(paint);
