// The live page: it asks, one request after another, so a slow viewer only sees fewer answers.

/** @import {Current, Details, Path, People, Site, Status} from "./api.js" */
/** @import {Figures} from "./trust.js" */
import { Refusal, ask, hasToken, rememberToken } from "./api.js";
import { Camera } from "./camera.js";
import { Crowd } from "./crowd.js";
import { element, input, picture, say } from "./dom.js";
import { drawn, drawnAt, offerFloors } from "./floors.js";
import { FloorMap } from "./map.js";
import { showDevices, showEvents, showInPlaceOfPerson, showLines, showPerson, showStation } from "./panel.js";
import { Player } from "./player.js";
import { failures, showTrust, showVerdict } from "./trust.js";
import { WhatIf } from "./whatif.js";
import { setTimezone } from "./words.js";
import { showZones } from "./zones.js";

/** Milliseconds between questions. */
const [PEOPLE_MS, FIGURES_MS, SITE_MS] = [200, 1000, 2000];
/** A click picks someone within so many pixels, and a finger within more. */
const [CLICK_PIXELS, TAP_PIXELS] = [14, 28];
/** A path is asked for again once the time shown is so many seconds beyond it. */
const PATH_SECONDS = 5;

const known = {
  /** @type {Site | null} */
  site: null,
  /** @type {Status | null} */
  status: null,
  /** @type {Figures | null} */
  figures: null,
  /** @type {People} */
  people: { time: null, people: [] },
  /** @type {Current[]} */
  flow: [],
  /** @type {{id: number, details: Details | null, way: Path | null, time?: number | null} | null} */
  chosen: null,
};
const crowd = new Crowd();
const whatIf = new WhatIf(() => known.site);
const camera = new Camera(/** @type {HTMLCanvasElement} */ (element("map")), (at, isTouch) => {
  const reach = (isTouch ? TAP_PIXELS : CLICK_PIXELS) / camera.scale;
  return whatIf.isOpen() ? whatIf.click(at, reach) : choose(crowd.nearest(at, reach));
});
const map = new FloorMap(camera);
const player = new Player(writeLink);

/** @param {number | null} id */
function choose(id) {
  [known.chosen, map.path] = [id === null ? null : { id, details: null, way: null }, []];
  showInPlaceOfPerson(known.status?.paths ? "Click a person for their path, forecast and likely exits." : "");
}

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
  const status = fault instanceof Refusal ? fault.status : 0;
  element("login").hidden = status !== 401;
  element("refused").hidden = !hasToken();
  document.body.classList.toggle("lost", Boolean(fault));
  if (status === 401) {
    showVerdict("Locked", "past", "");
  } else if (fault) {
    const lost = "The connection to throng is lost. Nothing here is current. Trying again…";
    showVerdict("Not current", "bad", fault instanceof Refusal && status === 403 ? fault.message : lost);
  } else if (known.figures) {
    showTrust(known.figures, known.people, known.site?.floors.map(({ name }) => name) ?? []);
  }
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
    known.status = await ask("status");
    await followSite();
    choose(null);
    const { plan } = await ask("plan");
    map.backdrop = plan && { image: await picture(plan.picture), bounds: plan.bounds };
  }
  const time = player.tick();
  if (!known.status?.paths) {
    known.people = { time: time ?? (await ask("zones")).time, people: [] };
  } else if (time === null || time !== crowd.time) {
    known.people = await ask("people", time);
    crowd.take({ ...known.people, people: drawn(known.site, known.people.people, ({ floor }) => floor) }, performance.now());
  }
  await followPerson(time);
}

/** @param {number | null} time */
async function followPerson(time) {
  const { chosen, people } = known;
  if (!chosen || (time !== null && chosen.time === time)) {
    return;
  }
  const isThere = people.people.some(({ person }) => person === chosen.id);
  const details = isThere ? await ask(`people/${chosen.id}`, time).catch(() => null) : null;
  const isOutrun = isThere && (people.time ?? 0) - (chosen.way?.last ?? 0) > PATH_SECONDS;
  const way = !chosen.way || isOutrun ? await ask(`people/${chosen.id}/path`, time) : chosen.way;
  if (details && people.time && people.time > (way.last ?? 0)) {
    way.path.push([details.x, details.y]);
    way.floors.push(details.floor ?? null);
    way.last = people.time;
  }
  if (chosen === known.chosen) {
    Object.assign(chosen, { time, way, details: details && { ...details, forecasts: drawn(known.site, details.forecasts, () => details.floor) } });
    map.path = way.path.map((point, index) => drawnAt(known.site, way.floors[index], point));
    showPerson(chosen.id, details, way, time === null);
  }
}

async function followFigures() {
  const time = player.tick();
  if (!player.past) {
    return;
  }
  const isPresent = time === null;
  const [status, devices, events] = [await ask("status"), await ask("sensors", time), await ask("events", time)];
  known.figures = { isPresent, status, devices, events, floors: await ask("floors", time) };
  map.trouble = { raised: events.raised, failed: failures(devices) };
  showDevices(devices);
  showEvents(events);
  const counts = await ask("zones", time);
  showZones(counts, await ask("history", time), events);
  showLines(isPresent ? counts.lines : []);
  map.haze = isPresent ? await ask("haze") : null;
  const station = isPresent ? await ask("station") : null;
  map.ways = station?.links ?? [];
  showStation(station);
  writeLink();
}

/** Exits may be learned, and another time may have had another site file. */
async function followSite() {
  const time = player.past ? player.tick() : null;
  const [site, past] = [await ask("site", time), await ask("past", time)];
  setTimezone(site.timezone);
  player.learn(past);
  known.site = site;
  element("whatif").hidden = !past.live;
  offerFloors(site);
  say("name", site.name);
  document.title = `${site.name}: throng`;
  known.flow = input("flow").checked ? (await ask("flow")).currents : known.flow;
}

/** @param {number} now */
function paint(now) {
  requestAnimationFrame(paint);
  const [coverage, ellipses, trails, density, flow] = ["coverage", "ellipses", "trails", "density", "flow"].map((id) => input(id).checked);
  [element("density-key").hidden, element("flow-key").hidden] = [!density, !flow];
  player.draw(now);
  if (known.site) {
    crowd.glide(now);
    map.changes = whatIf.marks();
    map.draw(known.site, crowd, { coverage, ellipses, trails, density, flow }, known.flow, known.chosen?.details ?? null);
  }
}

element("closer").addEventListener("click", () => camera.zoom(1.5));
element("further").addEventListener("click", () => camera.zoom(1 / 1.5));
element("fit").addEventListener("click", () => (camera.follows = true));
element("floor").addEventListener("change", () => (camera.follows = true));
element("more").addEventListener("click", () => {
  element("more").ariaExpanded = String(camera.canvas.parentElement?.classList.toggle("opened"));
});
camera.canvas.addEventListener("keydown", ({ key }) => {
  const ids = [...crowd.walkers].filter(([, { at }]) => map.isInView(at)).map(([id]) => id);
  const place = ids.indexOf(known.chosen?.id ?? -1);
  const picks = /** @type {Record<string, number | undefined>} */ ({ n: ids[(place + 1) % ids.length], p: ids.at(Math.max(0, place) - 1) });
  if (key === "Escape" || key.toLowerCase() in picks) {
    choose(picks[key.toLowerCase()] ?? null);
  }
});
element("login").addEventListener("submit", (event) => {
  event.preventDefault();
  rememberToken(input("token").value);
  element("refused").hidden = true;
});
addEventListener("hashchange", readLink);
readLink();
repeat(PEOPLE_MS, followPeople, tell);
repeat(FIGURES_MS / 4, () => player.followTimeline());
repeat(FIGURES_MS, followFigures);
repeat(SITE_MS, async () => (known.site ? followSite() : undefined));
requestAnimationFrame(paint);
