// The live page: it asks, one request after another, so a slow viewer only sees fewer answers.

/** @import {Current, Details, Site} from "./api.js" */
import { Refusal, ask, rememberToken } from "./api.js";
import { Camera } from "./camera.js";
import { Crowd } from "./crowd.js";
import { element, input, picture } from "./dom.js";
import { drawn, drawnAt, offerFloors } from "./floors.js";
import { FloorMap } from "./map.js";
import { clock, setTimezone, showCounters, showCounts, showEvents, showPeople, showPerson, showSensors, showStation } from "./panel.js";
import { Player } from "./player.js";

/** Milliseconds between questions. */
const [PEOPLE_MS, FIGURES_MS, SITE_MS] = [200, 1000, 2000];
const CLICK_PIXELS = 14;

/** @type {{site: Site | null, flow: Current[], chosen: number | null, details: Details | null, present: Set<number>}} */
const known = { site: null, flow: [], chosen: null, details: null, present: new Set() };
const crowd = new Crowd();
const camera = new Camera(/** @type {HTMLCanvasElement} */ (element("map")), (at) => {
  [known.chosen, known.details] = [crowd.nearest(at, CLICK_PIXELS / camera.scale), null];
  map.path = [];
  showPerson("Click a person for their path, forecast and likely exits.");
});
const map = new FloorMap(camera);
const player = new Player(writeLink);

/** The address holds the time and the view, so that it can be passed on. */
function writeLink() {
  const [time, view] = [player.tick(), [...camera.centre, camera.scale].map((value) => value.toFixed(2)).join()];
  const hash = [...(time === null ? [] : [`time=${time}`]), ...(camera.follows ? [] : [`view=${view}`])].join("&");
  if (hash !== location.hash.slice(1)) {
    history.replaceState(null, "", hash ? `#${hash}` : location.pathname);
  }
}

function readLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  const [time, [x, y, scale]] = [Number(link.get("time") ?? NaN), (link.get("view") ?? "").split(",").map(Number)];
  if (Number.isFinite(x + y + scale) && scale > 0) {
    Object.assign(camera, { centre: [x, y], scale, follows: false });
  }
  [player.time, player.isPlaying] = [Number.isFinite(time) ? time : null, false];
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
  if (!known.site) {
    await followSite();
    const { plan } = await ask("plan");
    map.backdrop = plan && { image: await picture(plan.picture), bounds: plan.bounds };
  }
  const time = player.tick();
  if (time === null || time !== crowd.time) {
    const people = await ask("people", time);
    crowd.take({ ...people, people: drawn(known.site, people.people, ({ floor }) => floor) }, performance.now());
    known.present = new Set(people.people.map(({ person }) => person));
    showPeople(people, time === null ? (map.haze?.people ?? 0) : 0, (known.site?.floors.length ?? 0) > 1);
  }
  await followPerson(time);
}

/** @param {number | null} time */
async function followPerson(time) {
  const { chosen } = known;
  if (chosen === null) {
    return;
  }
  const details = time === null && known.present.has(chosen) ? await ask(`people/${chosen}`).catch(() => null) : null;
  const way = map.path.length === 0 ? await ask(`people/${chosen}/path`, time) : null;
  if (chosen === known.chosen) {
    known.details = details && { ...details, forecasts: drawn(known.site, details.forecasts, () => details.floor) };
    map.path = way?.path.map((point, index) => drawnAt(known.site, way.floors[index], point)) ?? map.path;
    if (time === null) {
      showPerson(details ?? `Person ${chosen} is no longer on the floor.`);
    } else if (way?.first && way.last) {
      showPerson(`Person ${chosen} was here from ${clock(way.first).slice(11, 19)} to ${clock(way.last).slice(11, 19)}.`);
    }
  }
}

async function followFigures() {
  const time = player.tick();
  if (player.past) {
    showCounts(await ask("zones", time), await ask("history", time), time === null);
    showEvents(await ask("events", time));
    const { sensors, counters = [] } = await ask("sensors", time);
    showSensors(sensors);
    showCounters(counters);
    map.haze = time === null ? await ask("haze") : null;
    const station = time === null ? await ask("station") : null;
    map.ways = station?.links ?? [];
    showStation(station);
    writeLink();
  }
}

/** Exits may be learned, and another time may have had another site file. */
async function followSite() {
  const time = player.past ? player.tick() : null;
  const [site, past] = [await ask("site", time), await ask("past", time)];
  setTimezone(site.timezone);
  player.learn(past);
  known.site = site;
  offerFloors(site);
  element("name").textContent = site.name;
  document.title = `${site.name}: throng`;
  known.flow = input("flow").checked ? (await ask("flow")).currents : known.flow;
}

/** A day's head counts are dear, so they are asked for again only when a part of the timeline has passed. */
async function followTimeline() {
  const { past, time, timeline } = player;
  const shown = time ?? past?.last;
  const part = timeline ? (timeline.until - timeline.from) / timeline.counts.length : 0;
  const newest = Math.min(past?.last ?? 0, (shown ?? 0) + 3600);
  if (shown && (!timeline || newest > timeline.until + part || (shown <= timeline.from + part && timeline.from > (past?.first ?? 0)))) {
    player.timeline = await ask("timeline", shown);
  }
}

/** @param {number} now */
function paint(now) {
  requestAnimationFrame(paint);
  const [coverage, ellipses, trails, density, flow] = ["coverage", "ellipses", "trails", "density", "flow"].map((id) => input(id).checked);
  [element("density-key").hidden, element("flow-key").hidden] = [!density, !flow];
  player.draw(now);
  if (known.site) {
    crowd.glide(now);
    map.draw(known.site, crowd, { coverage, ellipses, trails, density, flow }, known.flow, known.details);
  }
}

element("closer").addEventListener("click", () => camera.zoom(1.5));
element("further").addEventListener("click", () => camera.zoom(1 / 1.5));
element("fit").addEventListener("click", () => (camera.follows = true));
element("floor").addEventListener("change", () => (camera.follows = true));
element("login").addEventListener("submit", (event) => {
  event.preventDefault();
  rememberToken(input("token").value);
});
addEventListener("hashchange", readLink);
readLink();
repeat(FIGURES_MS, followTimeline);
repeat(PEOPLE_MS, followPeople, tell);
repeat(FIGURES_MS, followFigures);
repeat(SITE_MS, async () => (known.site ? followSite() : undefined));
requestAnimationFrame(paint);
