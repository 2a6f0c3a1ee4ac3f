// Both cases of a what-if side by side. It imports nothing, since it is also written into a page of its own.

/**
 * @typedef {[number, number][][]} Rings
 * @typedef {{heads: [number, number, number][][], frames: number[][]}} Case mean, low and high by zone; x and y by second
 * @typedef {{start: string, seconds: number, runs: number, stride: number, floor: Rings, exits: Rings, zones: string[],
 *   marks: {after: number, rings: Rings}[], summary: string[][], cautions: string[], cases: [Case, Case]}} Answer
 */

const [NAMES, COLOURS] = [["unchanged", "changed"], ["#0062a3", "#d55e00"]];
/** Milliseconds for a second, the pixels across a picture, and the metres round the floor. */
const [PACE_MS, PIXELS, BORDER] = [120, 900, 1];

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {string} className @param {(string | Node)[]} children
 */
function part(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** @param {HTMLCanvasElement} canvas @param {number} height */
function cleared(canvas, height) {
  return /** @type {CanvasRenderingContext2D} */ (Object.assign(canvas, { width: PIXELS, height }).getContext("2d"));
}

/** @param {CanvasRenderingContext2D} pen @param {number[][][]} lines */
function trace(pen, lines) {
  pen.beginPath();
  lines.forEach((line) => line.forEach(([x, y], index) => pen[index === 0 ? "moveTo" : "lineTo"](x, y)));
}

/** @param {HTMLCanvasElement} canvas @param {Answer} answer @param {number} which @param {number} second */
function drawFloor(canvas, { floor, exits, marks, cases }, which, second) {
  const [xs, ys] = [0, 1].map((axis) => floor.flat().map((point) => point[axis]).sort((a, b) => a - b));
  const [across, up] = [xs, ys].map((all) => all[all.length - 1] - all[0] + 2 * BORDER);
  const scale = Math.min(PIXELS / across, (0.7 * PIXELS) / up);
  const pixel = (/** @type {number[]} */ [x, y]) => [(x - xs[0] + BORDER) * scale, (ys[ys.length - 1] - y + BORDER) * scale];
  const pen = cleared(canvas, up * scale);
  /** @type {(rings: Rings, colour: string) => void} */
  const fill = (rings, colour) => {
    trace(pen, rings.map((ring) => ring.map(pixel)));
    Object.assign(pen, { fillStyle: colour }).fill("evenodd");
  };
  fill(floor, "#f1f3f5");
  pen.stroke();
  fill(exits, "#009e7380");
  marks.filter(({ after }) => which === 1 && after <= second).forEach(({ rings }) => fill(rings, "#b3261e"));
  const people = cases[which].frames[second] ?? [];
  pen.fillStyle = COLOURS[which];
  for (let index = 0; index < people.length; index += 2) {
    const [x, y] = pixel(people.slice(index, index + 2));
    pen.beginPath();
    pen.arc(x, y, Math.max(2, 0.2 * scale), 0, 2 * Math.PI);
    pen.fill();
  }
}

/** @param {HTMLCanvasElement} canvas @param {Answer} answer @param {number} zone @param {number} second */
function drawZone(canvas, { cases, seconds, stride }, zone, second) {
  const [pen, height] = [cleared(canvas, 290), 250];
  const top = Math.ceil(Math.max(1, ...cases.flatMap(({ heads }) => heads[zone].map((figures) => figures[2]))));
  cases.forEach(({ heads }, which) => {
    const along = (/** @type {number} */ figure) => heads[zone].map((all, index) => [(PIXELS * index * stride) / seconds, height * (1 - all[figure] / top)]);
    trace(pen, [[...along(1), ...along(2).reverse()]]);
    Object.assign(pen, { fillStyle: `${COLOURS[which]}30` }).fill();
    trace(pen, [along(0)]);
    Object.assign(pen, { strokeStyle: COLOURS[which], lineWidth: 4 }).stroke();
  });
  Object.assign(pen, { fillStyle: "#66707c", font: "28px system-ui, sans-serif" }).fillRect((PIXELS * second) / seconds - 1, 0, 2, height);
  pen.fillText(`scale: 0 to ${top} people`, 8, 26);
  pen.fillText("now", 0, height + 32);
  Object.assign(pen, { textAlign: "right" }).fillText(`in ${seconds} s`, PIXELS, height + 32);
}

/** @param {HTMLElement} root @param {Answer} answer */
export function showComparison(root, answer) {
  const { cases, zones, seconds, stride } = answer;
  const floors = cases.filter(({ frames }) => frames.length > 0).map(() => part("canvas", ""));
  const [charts, readings] = [zones.map(() => part("canvas", "")), zones.map(() => NAMES.map((name) => part("span", name)))];
  const [play, clock] = [part("button", "", "Pause"), part("output", "")];
  const slider = Object.assign(part("input", ""), { type: "range", max: String(seconds), value: "0", ariaLabel: "Seconds from the start" });
  const draw = () => {
    const second = slider.valueAsNumber;
    clock.value = second < cases[1].frames.length || floors.length === 0 ? `${second} s` : `${second} s, beyond what is played`;
    floors.forEach((canvas, which) => drawFloor(canvas, answer, which, second));
    charts.forEach((canvas, zone) => {
      drawZone(canvas, answer, zone, second);
      cases.map(({ heads }) => heads[zone][Math.floor(second / stride)].map(Math.round)).forEach(([mean, low, high], which) => {
        readings[zone][which].textContent = ` ${mean} (${low} to ${high})`;
      });
    });
  };
  const timer = setInterval(() => {
    if (!slider.isConnected) {
      clearInterval(timer);
    } else if (play.textContent === "Pause" && slider.checkVisibility()) {
      slider.valueAsNumber = (slider.valueAsNumber + 1) % (seconds + 1);
      draw();
    }
  }, PACE_MS);
  play.addEventListener("click", () => (play.textContent = play.textContent === "Pause" ? "Play" : "Pause"));
  slider.addEventListener("input", () => {
    play.textContent = "Play";
    draw();
  });
  root.replaceChildren(
    part("h1", "", `What if, from ${answer.start}`),
    part("p", "", `Brackets and bands hold nine in ten of ${answer.runs} runs, and the maps play one of them. This is no certified evacuation model.`),
    part("table", "", part("tr", "", part("th", ""), ...NAMES.map((name) => part("th", name, name))),
      ...answer.summary.map((line) => part("tr", "", ...line.map((cell) => part("td", "", cell))))),
    ...answer.cautions.map((text) => part("p", "caution", text)),
    part("div", "time", play, slider, clock),
    part("div", "beside maps", ...floors.map((canvas, which) => part("div", "", part("h2", NAMES[which], NAMES[which]), canvas))),
    part("div", "beside", ...charts.map((canvas, zone) => part("div", "", part("h2", "", `${zones[zone]}:`, ...readings[zone]), canvas))),
  );
  draw();
}
