// Draws the floor and everything on it.

/** @import {Current, Details, Edges, Haze, LimitEvent, Point, Shape, Site, Way} from "./api.js" */
/** @import {Crowd, Walker} from "./crowd.js" */
/** @import {Failure} from "./trust.js" */
/** @typedef {Record<"coverage" | "ellipses" | "trails" | "density" | "flow", boolean>} Layers */
import { chosenFloor } from "./floors.js";
import { Pen, colours } from "./pen.js";

const BODY_RADIUS = 0.2;
/** People per m² at the end of the colour scale. */
const DENSEST = 2;
/** The haze is at its thickest at so many people per m². */
const THICKEST = 0.5;
/** Metres over which a person's presence is spread. */
const BLUR = 0.8;
/** A path of many parts is slow to draw, so a crowd is drawn in so many at a time. */
const BATCH = 64;
/** The metres that are shown round a floor that is alone in view. */
const BORDER = 3;

export class FloorMap extends Pen {
  heat = document.createElement("canvas");
  /** What the heat was last worked out for. */
  heatKey = "";

  /** @type {{image: HTMLImageElement, bounds: Edges} | null} */
  backdrop = null;
  /** The whole way of the person who is chosen, with gaps where they were on a link. @type {(Point | null)[]} */
  path = [];
  /** The outlines of a what-if question's changes. @type {Point[][]} */
  changes = [];
  /** @type {Way[]} */
  ways = [];
  /** @type {{raised: LimitEvent[], failed: Failure[]}} */
  trouble = { raised: [], failed: [] };
  /** @type {Haze | null} */
  haze = null;
  /** One pixel for each of its squares. @type {{of: Haze, image: HTMLCanvasElement, bounds: Edges} | null} */
  mist = null;

  /** @param {Site} site @param {Crowd} crowd @param {Layers} layers @param {Current[]} flow @param {Details | null} chosen */
  draw(site, crowd, layers, flow, chosen) {
    const only = chosenFloor(site);
    this.clear((only ?? site.floor).flat());
    this.pen.save();
    if (only) {
      const { centre: [x, y], sides: [width, height] } = extent({ name: "", rings: only });
      const [left, top] = [this.camera.x(x - width / 2 - BORDER), this.camera.y(y + height / 2 + BORDER)];
      this.pen.beginPath();
      this.pen.rect(left, top, (width + 2 * BORDER) * this.camera.scale, (height + 2 * BORDER) * this.camera.scale);
      this.pen.clip();
    }
    const walkers = [...crowd.walkers.values()].filter(({ at }) => this.isInView(at));
    this.ground(site, layers.coverage);
    if (this.haze?.squares.length) {
      this.unseen(site, this.haze);
    }
    if (layers.density) {
      this.density(site, walkers, crowd.time);
    }
    if (layers.flow) {
      this.currents(flow);
    }
    this.troubles(site);
    this.storeys(site);
    this.marks(site, layers.coverage);
    this.outline(this.changes);
    this.changes.forEach(([first]) => this.dot(first, 2));
    this.stroke("forecast", 4);
    this.outline(pieces(this.path));
    this.stroke("forecast", 2.5);
    this.people(walkers.filter(({ estimate }) => estimate.in_sight), "seen", layers);
    this.people(walkers.filter(({ estimate }) => !estimate.in_sight), "unseen", layers);
    const walker = chosen && crowd.walkers.get(chosen.person);
    if (walker) {
      this.forecast(walker, chosen, site.exits);
    }
    this.pen.restore();
    this.ruler();
  }

  /** @param {Site} site @param {boolean} withCoverage */
  ground(site, withCoverage) {
    this.outline(site.floor);
    this.fill("floor");
    if (this.backdrop) {
      this.plan(this.backdrop.image, this.backdrop.bounds, 0.5);
    }
    this.pen.save();
    this.pen.clip("evenodd");
    for (const { rings } of withCoverage ? site.coverage : []) {
      this.outline(rings);
      this.fill("coverage", 0.14);
      this.stroke("coverage", 1, 0.6);
    }
    for (const { rings } of site.exits) {
      this.outline(rings);
      this.fill("exit", 0.45);
    }
    this.pen.restore();
    this.outline(site.floor);
    this.stroke("ink", 2);
  }

  /** Those who have no place of their own. The browser's smoothing blurs the squares. @param {Site} site @param {Haze} haze */
  unseen(site, haze) {
    const { camera, pen } = this;
    if (this.mist?.of !== haze) {
      const { side, squares } = haze;
      const [[left, right], [bottom, top]] = [0, 1].map((axis) => squares.map((square) => square[axis]))
        .map((all) => [Math.min(...all) - 1.5 * side, Math.max(...all) + 1.5 * side]);
      const [width, height] = [right - left, top - bottom].map((metres) => Math.round(metres / side));
      const image = Object.assign(document.createElement("canvas"), { width, height });
      const brush = Object.assign(image.getContext("2d") ?? pen, { fillStyle: colours.unseen });
      for (const [x, y, people] of squares) {
        brush.globalAlpha = Math.sqrt(Math.min(1, people / side ** 2 / THICKEST));
        brush.fillRect(Math.floor((x - left) / side), Math.floor((top - y) / side), 1, 1);
      }
      this.mist = { of: haze, image, bounds: [left, bottom, right, top] };
    }
    const { image, bounds: [left, bottom, right, top] } = this.mist;
    pen.save();
    this.outline(site.floor);
    pen.clip("evenodd");
    Object.assign(pen, { globalAlpha: 0.55, imageSmoothingQuality: "high" })
      .drawImage(image, camera.x(left), camera.y(top), (right - left) * camera.scale, (top - bottom) * camera.scale);
    pen.restore();
  }

  /** The zones and lines whose limits are raised, and what failed sensors and counters should be watching. @param {Site} site */
  troubles({ zones, lines, exits, coverage, counters }) {
    const paths = lines.map(({ name, path }) => ({ name, rings: [path] }));
    /** @type {(shapes: Shape[], name: string | null | undefined) => Shape[]} */
    const named = (shapes, name) => shapes.filter((shape) => shape.name === name);
    for (const { zone, line } of this.trouble.raised) {
      for (const shape of [...named(zones, zone), ...named(paths, line)]) {
        this.outline(shape.rings);
        this.fill("fault", zone ? 0.2 : 0);
        this.stroke("fault", 4);
        this.label("limit exceeded", extent(shape).centre, "fault", -12);
      }
    }
    for (const { kind, name, state } of this.trouble.failed) {
      const counter = counters.find((own) => own.name === name);
      for (const shape of kind === "Sensor" ? named(coverage, name) : [...named(exits, counter?.exit), ...named(paths, counter?.line)]) {
        this.outline(shape.rings);
        this.fill("ink", counter?.line ? 0 : 0.15);
        this.stroke("fault", 2, 1, [3, 3]);
        this.label(`${name}: ${state}`, extent(shape).centre, "fault");
      }
    }
  }

  /** The floors' names, and the links with those who are on them. @param {Site} site */
  storeys({ floors, exits }) {
    for (const floor of floors) {
      const { centre: [x, y], sides: [, height] } = extent(floor);
      this.label(floor.name, [x, y + height / 2], "ink", -6);
    }
    for (const link of new Set(this.ways.map((way) => way.link))) {
      const ways = this.ways.filter((way) => way.link === link);
      const ends = exits.filter(({ name }) => name === ways[0].entrance || name === ways[0].exit).map((exit) => extent(exit).centre);
      if (ends.length === 2) {
        const people = ways.reduce((sum, { occupancy }) => sum + occupancy, 0);
        this.outline([ends]);
        this.stroke("unseen", 1 + Math.sqrt(people), 0.35, [8, 5]);
        this.label(`${link}: ${people.toFixed(0)}`, [(ends[0][0] + ends[1][0]) / 2, (ends[0][1] + ends[1][1]) / 2], "ink");
      }
    }
  }

  /** Zones, lines and names. @param {Site} site @param {boolean} withCoverage */
  marks(site, withCoverage) {
    /** @type {(shapes: Shape[], colour: string, least: number) => void} */
    const name = (shapes, colour, least) => shapes
      .filter((shape) => extent(shape).size * this.camera.scale > least)
      .forEach((shape) => this.label(shape.name, extent(shape).centre, colour));
    this.outline(site.zones.flatMap((zone) => zone.rings));
    this.stroke("zone", 1.5, 1, [6, 4]);
    for (const { name, path } of site.lines) {
      this.outline([path]);
      this.stroke("line", 2, 0.8);
      const [[x, y], [toX, toY]] = path;
      const length = Math.hypot(toX - x, toY - y) || 1;
      const [right, along] = [12, 22].map((pixels) => pixels / this.camera.scale / length);
      this.label(name, path[0], "line", 16);
      [["L", -right], ["R", right]].forEach(([side, off]) => this.label(String(side), [
        x + (toX - x) * along + (toY - y) * Number(off),
        y + (toY - y) * along - (toX - x) * Number(off),
      ], "line"));
    }
    name(site.exits, "ink", 4);
    name(site.zones, "zone", 10);
    name(site.coverage.filter((own) => withCoverage && !this.trouble.failed.some((failed) => failed.name === own.name)), "coverage", 30);
  }

  /** @param {Walker[]} walkers @param {"seen" | "unseen"} kind @param {Layers} layers */
  people(walkers, kind, layers) {
    const radius = Math.min(6, Math.max(2, BODY_RADIUS * this.camera.scale));
    for (let first = 0; first < walkers.length; first += BATCH) {
      const some = walkers.slice(first, first + BATCH);
      this.pen.beginPath();
      for (const { at, trail, estimate } of some) {
        this.trace(layers.trails ? [...trail, at] : []);
        if (layers.ellipses) {
          this.ellipse(at, estimate, radius);
        }
      }
      this.stroke(kind, 1, kind === "seen" ? 0.4 : 0.6);
      if (kind === "seen") {
        Object.assign(this.pen, { fillStyle: colours.seen, globalAlpha: 1 });
        some.forEach(({ at }) => {
          this.pen.beginPath();
          this.dot(at, radius);
          this.pen.fill();
        });
      } else {
        this.pen.beginPath();
        some.forEach(({ at }) => this.dot(at, radius - 0.5));
        this.stroke(kind, Math.min(2, radius / 2));
      }
    }
  }

  /** @param {Walker} walker @param {Details} details @param {Shape[]} exits */
  forecast({ at }, details, exits) {
    this.pen.beginPath();
    this.dot(at, 10);
    this.trace([at, ...details.forecasts.map(({ x, y }) => /** @type {Point} */ ([x, y]))]);
    this.stroke("forecast", 2);
    for (const forecast of details.forecasts) {
      this.pen.beginPath();
      this.ellipse([forecast.x, forecast.y], forecast, 0);
      this.fill("forecast", 0.08);
      this.stroke("forecast", 1.5, 1, [4, 3]);
      this.label(`+${forecast.horizon} s`, [forecast.x, forecast.y], "forecast", -6);
    }
    for (const { exit, probability } of details.exits) {
      for (const shape of exits.filter(({ name }) => name === exit)) {
        this.outline(shape.rings);
        this.stroke("forecast", 1 + 3 * probability);
        this.label(`${Math.round(100 * probability)}%`, extent(shape).centre, "forecast", 26);
      }
    }
  }

  /** People per m², spread by a bell, on a grid over the view. @param {Site} site @param {Walker[]} walkers @param {number | null} time */
  density(site, walkers, time) {
    const { camera, heat, pen } = this;
    const pixels = Math.max(5, 0.4 * camera.scale);
    const key = [time, camera.centre, camera.scale, camera.width, camera.height].join();
    if (key !== this.heatKey) {
      this.heatKey = key;
      [heat.width, heat.height] = [Math.ceil(camera.width / pixels), Math.ceil(camera.height / pixels)];
      const sigma = Math.max(0.7, (BLUR * camera.scale) / pixels);
      const sums = spread(walkers.map(({ at }) => [camera.x(at[0]) / pixels, camera.y(at[1]) / pixels]), sigma, heat.width, heat.height);
      const image = new ImageData(heat.width, heat.height);
      sums.forEach((sum, cell) => {
        const share = Math.min(1, (sum * (camera.scale / pixels) ** 2) / DENSEST);
        image.data.set([255 - 35 * share * share, 220 - 200 * share, 0, 225 * Math.sqrt(share)], 4 * cell);
      });
      heat.getContext("2d")?.putImageData(image, 0, 0);
    }
    pen.save();
    this.outline(site.floor);
    pen.clip("evenodd");
    Object.assign(pen, { globalAlpha: 1 }).drawImage(heat, 0, 0, heat.width * pixels, heat.height * pixels);
    pen.restore();
  }

  /** @param {Current[]} flow */
  currents(flow) {
    const most = flow.reduce((most, { moves }) => Math.max(most, moves), 1);
    for (const { x, y, dx, dy, moves } of flow.filter(({ x, y }) => this.isInView([x, y]))) {
      // Each keeps to its right, so that two opposite currents both show.
      /** @type {(along: number, right: number) => Point} */
      const at = (along, right) => [x + dx * along + dy * (right + 0.25), y + dy * along - dx * (right + 0.25)];
      this.outline([[at(-0.75, 0), at(0.75, 0)], [at(0.3, -0.25), at(0.75, 0), at(0.3, 0.25)]]);
      this.stroke("flow", 1, 0.2 + 0.8 * Math.sqrt(moves / most));
    }
  }

  ruler() {
    const { camera } = this;
    const decade = 10 ** Math.floor(Math.log10(120 / camera.scale));
    const metres = decade * ([5, 2].find((times) => times * decade * camera.scale <= 120) ?? 1);
    const [x, y] = camera.place(camera.width - 20, 70);
    this.outline([[[x - metres, y], [x, y]]]);
    this.stroke("ink", 2);
    this.label(`${Number(metres.toPrecision(1))} m`, [x - metres / 2, y], "ink", -6);
  }
}

/** The unbroken parts of a path. @param {(Point | null)[]} path */
function pieces(path) {
  /** @type {Point[][]} */
  const all = [[]];
  path.forEach((point) => (point ? all[all.length - 1].push(point) : all.push([])));
  return all.filter((piece) => piece.length > 0);
}

/** The middle, the sides and the longer side of a shape's box. @param {Shape} shape @returns {{centre: Point, sides: Point, size: number}} */
function extent({ rings }) {
  const [xs, ys] = [0, 1].map((axis) => rings.flat().map((point) => point[axis]));
  const [left, right, bottom, top] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  return { centre: [(left + right) / 2, (bottom + top) / 2], sides: [right - left, top - bottom], size: Math.max(right - left, top - bottom) };
}

/** People per cell. @param {Point[]} points @param {number} sigma @param {number} columns @param {number} rows */
function spread(points, sigma, columns, rows) {
  const [sums, reach] = [new Float32Array(columns * rows), 3 * sigma];
  for (const [x, y] of points) {
    for (let row = Math.max(0, Math.floor(y - reach)); row < Math.min(rows, y + reach); row++) {
      for (let column = Math.max(0, Math.floor(x - reach)); column < Math.min(columns, x + reach); column++) {
        const squared = ((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2) / sigma ** 2;
        sums[row * columns + column] += Math.exp(-squared / 2) / (2 * Math.PI * sigma ** 2);
      }
    }
  }
  return sums;
}
