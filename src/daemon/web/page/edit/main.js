// The editor: it opens the site file, has each change checked, and saves.

/** @import {Opened} from "./drawing.js" */
/** @import {Tool} from "./tools.js" */
import { Refusal, rememberToken, request } from "../api.js";
import { Camera } from "../camera.js";
import { element, input, picture } from "../dom.js";
import { Board } from "./board.js";
import { Sketch, distance } from "./drawing.js";
import { showSensors, showShapes } from "./lists.js";
import { Marks } from "./marks.js";
import { HINTS, Tools } from "./tools.js";

const PATIENCE_MS = 30_000;
/** A new plan is taken to be so many metres wide until it is scaled. */
const FIRST_WIDTH = 50;

const sketch = new Sketch(() => {
  show();
  check().catch(complain);
});
/** @type {Tools} */
const tools = new Tools(sketch, () => camera);
const camera = new Camera(/** @type {HTMLCanvasElement} */ (element("map")), (at) => tools.click(at), (at, event) => tools.grab(at, event));
const [board, marks] = [new Board(camera), new Marks(sketch, complain)];
const toolButtons = [...element("tools").querySelectorAll("button")].filter((button) => button.dataset.tool);
let checkedDraft = "";

function draft() {
  return JSON.stringify({ version: sketch.opened.version, drawing: sketch.drawing });
}

/** @param {unknown} fault */
function complain(fault) {
  const lost = fault instanceof TypeError ? "throng edit does not answer. Is it still running?" : String(fault);
  const text = fault instanceof Refusal ? (fault.status === 401 ? "Open the link that throng edit printed." : fault.message) : lost;
  Object.assign(element("mistake"), { textContent: fault ? text : "", hidden: !fault });
}

async function check() {
  const asked = draft();
  if (asked !== checkedDraft) {
    checkedDraft = asked;
    const checked = await request("check", asked, PATIENCE_MS);
    if (asked === checkedDraft) {
      sketch.checked = checked;
      complain(checked.mistake);
      show();
    }
  }
}

function show() {
  const { drawing, opened, present, states } = sketch;
  toolButtons.forEach((button) => button.classList.toggle("on", button.dataset.tool === tools.tool));
  [element("legend").textContent, element("file").textContent] = [HINTS[tools.tool], opened.file];
  element("status").textContent = present === 0 && opened.version ? "Saved" : "Not saved";
  element("scaling").hidden = tools.tool !== "scale" || tools.pending.length < 2;
  [input("undo").disabled, input("redo").disabled] = [present === 0, present === states.length - 1];
  input("name").value = document.activeElement === input("name") ? input("name").value : drawing.name;
  showSensors(sketch, () => board.fit(sketch));
  showShapes(sketch);
  marks.show(tools.tool === "marks");
}

/** @param {Opened} opened */
async function open(opened) {
  sketch.image = opened.picture ? await picture(opened.picture).catch(() => null) : null;
  sketch.open(opened);
}

async function choosePlan() {
  const [file, limits] = [input("plan").files?.[0], await request("limits")];
  if (!file || file.size > limits.picture_bytes) {
    return complain(file && `That picture is larger than ${limits.picture_bytes / 1e6} MB.`);
  }
  const image = await picture((await request("picture", file, PATIENCE_MS)).picture);
  const [left, bottom, right] = sketch.drawing.plan ?? [0, 0, FIRST_WIDTH];
  sketch.image = image;
  sketch.drawing.plan = [left, bottom, right, bottom + ((right - left) * (image.naturalHeight || 1)) / (image.naturalWidth || 1)];
  sketch.commit();
  board.fit(sketch);
  tools.choose("scale");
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

tools.mark = (at) => marks.place(at);
toolButtons.forEach((button) => button.addEventListener("click", () => tools.choose(/** @type {Tool} */ (button.dataset.tool))));
on("save", "click", async () => open(await request("save", draft(), PATIENCE_MS)));
on("undo", "click", () => sketch.travel(-1));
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
  const factor = Number(input("length").value) / distance(tools.pending[0], tools.pending[1]);
  sketch.scale(Number.isFinite(factor) ? factor : 1);
  board.fit(sketch);
  tools.choose("floor");
});
addEventListener("keydown", (event) => {
  if (event.target instanceof HTMLInputElement && event.target.type !== "checkbox") {
    return;
  }
  if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z") {
    sketch.travel(event.shiftKey ? 1 : -1);
  } else if (event.key === "Escape") {
    tools.choose(tools.tool);
  } else if (event.key === "Delete" && sketch.shape !== null) {
    sketch.remove(sketch.shape);
  }
});
addEventListener("beforeunload", (event) => sketch.present > 0 && event.preventDefault());

function paint() {
  requestAnimationFrame(paint);
  board.draw(sketch, tools.pending);
  // Where the view is, for whoever drives the page from outside.
  camera.canvas.dataset.view = [...camera.centre, camera.scale].join();
}

const token = new URLSearchParams(location.hash.slice(1)).get("token");
if (token) {
  rememberToken(token);
  history.replaceState(null, "", location.pathname);
}
request("drawing", null, PATIENCE_MS).then(open).then(() => board.fit(sketch), complain);
requestAnimationFrame(paint);
