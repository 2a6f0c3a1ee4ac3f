// The live page: it asks, one request after another, so a slow viewer only sees fewer answers.

/** @import {Current, Details, Site} from "./api.js" */
import { Refusal, ask, rememberToken } from "./api.js";
import { Camera } from "./camera.js";
import { Crowd } from "./crowd.js";
import { FloorMap } from "./map.js";
import { element, showCounts, showEvents, showPeople, showPerson, showSensors } from "./panel.js";

/** Milliseconds between questions. */
const [PEOPLE_MS, FIGURES_MS, SITE_MS] = [200, 1000, 2000];
const CLICK_PIXELS = 14;

/** @type {{site: Site | null, flow: Current[], chosen: number | null, details: Details | null}} */
const known = { site: null, flow: [], chosen: null, details: null };
const crowd = new Crowd();
const camera = new Camera(/** @type {HTMLCanvasElement} */ (element("map")), (at) => {
  [known.chosen, known.details] = [crowd.nearest(at, CLICK_PIXELS / camera.scale), null];
  showPerson("Click a person for their forecast and likely exits.");
});
const map = new FloorMap(camera);

/** @param {string} id */
function input(id) {
  return /** @type {HTMLInputElement} */ (element(id));
}

/** @param {unknown} fault nothing, while the daemon answers */
function tell(fault) {
  const needsToken = fault instanceof Refusal && fault.status === 401;
  const lost = "The connection to throng is lost. Nothing here is current. Trying again…";
  element("login").hidden = !needsToken;
  element("notice").hidden = !fault || needsToken;
  element("notice").textContent = fault instanceof Refusal && fault.status === 403 ? fault.message : lost;
  document.body.classList.toggle("lost", Boolean(fault));
}

/** @param {number} period @param {() => Promise<void>} work @param {(fault: unknown) => void} report */
async function repeat(period, work, report = () => {}) {
  for (;;) {
    const began = performance.now();
    if (!document.hidden) {
      await work().then(() => report(null), report);
    }
    await new Promise((wake) => setTimeout(wake, Math.max(20, period - (performance.now() - began))));
  }
}

async function followPeople() {
  known.site ??= await ask("site");
  const people = await ask("people");
  crowd.take(people, performance.now());
  showPeople(people);
  const { chosen } = known;
  const details = chosen !== null && crowd.walkers.has(chosen) ? await ask(`people/${chosen}`).catch(() => null) : null;
  if (chosen !== null && chosen === known.chosen) {
    known.details = details;
    showPerson(details ?? `Person ${chosen} is no longer on the floor.`);
  }
}

async function followFigures() {
  showCounts(await ask("zones"), await ask("history"));
  showEvents(await ask("events"));
  showSensors((await ask("sensors")).sensors);
}

/** Exits may be learned, and a restarted daemon may have another site file. */
async function followSite() {
  known.site = await ask("site");
  element("name").textContent = known.site.name;
  document.title = `${known.site.name}: throng`;
  known.flow = input("flow").checked ? (await ask("flow")).currents : known.flow;
}

/** @param {number} now */
function paint(now) {
  requestAnimationFrame(paint);
  const [coverage, ellipses, trails, density, flow] = ["coverage", "ellipses", "trails", "density", "flow"].map((id) => input(id).checked);
  [element("density-key").hidden, element("flow-key").hidden] = [!density, !flow];
  if (known.site) {
    crowd.glide(now);
    map.draw(known.site, crowd, { coverage, ellipses, trails, density, flow }, known.flow, known.details);
  }
}

element("closer").addEventListener("click", () => camera.zoom(1.5));
element("further").addEventListener("click", () => camera.zoom(1 / 1.5));
element("fit").addEventListener("click", () => (camera.follows = true));
element("login").addEventListener("submit", (event) => {
  event.preventDefault();
  rememberToken(input("token").value);
});
repeat(PEOPLE_MS, followPeople, tell);
repeat(FIGURES_MS, followFigures);
repeat(SITE_MS, followSite);
requestAnimationFrame(paint);
