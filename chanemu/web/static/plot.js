// A canvas with labelled axes, sharp at any pixel density.

import { GRID, PAPER, QUIET, RULE, TEXT } from "./colours.js";
import { element, remPx } from "./dom.js";
import { fixed, prefixed, roundUp } from "./units.js";

// How long limits may stay a little too wide, and far too wide.
const [ROOMY_MS, EMPTY_MS] = [5000, 700];

/** Limits that widen at once, and narrow only after they have long been too wide. */
export class Steady {
  #roomySince = null;

  /** Move towards `wanted`; `direction` is 1 for an upper limit and -1 for a lower one. */
  follow(wanted, direction, slack) {
    if (!Number.isFinite(wanted)) return this.value;
    const spare = (this.value - wanted) * direction;
    const now = performance.now();
    if (!(spare >= 0)) this.value = wanted;
    if (!(spare > slack) || this.value === wanted) this.#roomySince = null;
    else if (this.#roomySince === null) [this.#roomySince, this.nearest] = [now, wanted];
    else {
      this.nearest = direction * Math.max(direction * this.nearest, direction * wanted);
      if (now - this.#roomySince > (spare > 2 * slack ? EMPTY_MS : ROOMY_MS)) {
        [this.value, this.#roomySince] = [this.nearest, null];
      }
    }
    return this.value;
  }

  above(levelDb, step = 10) {
    return this.follow(Math.ceil(levelDb / step) * step, 1, step - 1) ?? 0;
  }

  below(levelDb, step = 10) {
    return this.follow(Math.floor(levelDb / step) * step, -1, step - 1) ?? -100;
  }
}

export function extremes(...arrays) {
  let [least, most] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (const value of values ?? []) {
      if (!(value > -299)) continue; // unknown, or silence
      least = Math.min(least, value);
      most = Math.max(most, value);
    }
  }
  return [least, most];
}

export class Surface {
  constructor(section) {
    this.canvas = section.querySelector("canvas");
    this.caption = section.querySelector("p");
    this.pen = this.canvas.getContext("2d");
  }

  /** Clear the canvas, and say whether it can be seen. Drawing is in CSS pixels. */
  begin() {
    const { canvas, pen } = this;
    // Browsers put each edge on a whole pixel. Any other size would be stretched, and blur.
    const box = canvas.getBoundingClientRect();
    const pixel = (edge) => Math.round(box[edge] * devicePixelRatio);
    const [width, height] = [pixel("right") - pixel("left"), pixel("bottom") - pixel("top")];
    [this.width, this.height] = [width / devicePixelRatio, height / devicePixelRatio];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    this.rem = remPx();
    pen.font = `${0.88 * this.rem}px system-ui, sans-serif`;
    pen.lineJoin = "round";
    return width > 0 && height > 0;
  }

  text(words, x, y, align = "center", colour = QUIET) {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
    this.pen.fillText(words, x, y);
  }

  /** Each item is a text, or a text and the colour of its key. */
  legend(...items) {
    const shown = items.filter(Boolean);
    if (String(shown) === this.shownLegend) return;
    this.shownLegend = String(shown);
    const spans = shown.map((item) => {
      if (!Array.isArray(item)) return element("span", {}, item);
      const span = element("span", { className: "key" }, item[0]);
      span.style.setProperty("--key", item[1]);
      return span;
    });
    this.caption.replaceChildren(...spans);
  }

  /** Draw a bar of colours from `low` at the bottom to `high`, with labels on its right. */
  colourBar(colours, low, high, left, top, height) {
    const { pen, rem } = this;
    const gradient = pen.createLinearGradient(0, top + height, 0, top);
    for (let n = 0; n < 256; n += 15) gradient.addColorStop(n / 255, `rgb(${colours[n]})`);
    pen.fillStyle = gradient;
    pen.fillRect(left, top, 0.6 * rem, height);
    for (const [value, label] of ticks(low, high, Math.min(height / (1.5 * rem), 8))) {
      this.text(label, left + 0.9 * rem, top + (height * (high - value)) / (high - low), "left");
    }
  }
}

function ticks(from, to, room, size = 1) {
  const [low, high] = from < to ? [from, to] : [to, from];
  const step = roundUp((high - low) / Math.max(room, 2));
  const places = Math.max(0, -Math.floor(Math.log10(step / size) + 1e-9));
  const found = [];
  for (let n = Math.ceil(low / step - 1e-9); n <= high / step + 1e-9 && found.length < 99; n++) {
    found.push([n * step, fixed((n * step) / size, Math.min(places, 9))]);
  }
  return found;
}

/** Return the size of an axis's unit, and its name. */
function unitOf({ from, to, unit }) {
  const reach = Math.max(Math.abs(from), Math.abs(to));
  return unit === "s" || unit === "Hz" ? prefixed(reach, unit) : [1, unit];
}

export class Plot extends Surface {
  #pointer = null;

  /** `redraw` is called when the cursor moves. */
  constructor(section, redraw, rightRem = 1.2) {
    super(section);
    this.rightRem = rightRem;
    this.canvas.onpointermove = this.canvas.onpointerleave = (event) => {
      this.#pointer = event.type === "pointermove" ? [event.offsetX, event.offsetY] : null;
      redraw();
    };
  }

  x = (value) => this.left + ((value - this.across.from) / this.xRange) * this.wide;
  y = (value) => this.top + ((this.up.to - value) / (this.up.to - this.up.from)) * this.tall;

  /** Each axis has `from`, `to`, `name` and `unit`. `paint` draws within them. */
  draw(across, up, paint) {
    if (!this.begin()) return;
    const { pen, rem } = this;
    const [left, top] = [Math.round(4.3 * rem), Math.round(0.5 * rem)];
    const wide = Math.round(this.width - left - this.rightRem * rem);
    const tall = Math.round(this.height - top - 2.8 * rem);
    Object.assign(this, { across, up, left, top, wide, tall, xRange: across.to - across.from });
    pen.fillStyle = PAPER;
    pen.fillRect(left, top, wide, tall);
    this.#axes();
    pen.save();
    pen.beginPath();
    pen.rect(left, top, wide, tall);
    pen.clip();
    paint();
    pen.restore();
    Object.assign(pen, { strokeStyle: RULE, lineWidth: 1 });
    pen.strokeRect(left - 0.5, top - 0.5, wide + 1, tall + 1);
    this.#cursor();
  }

  #axes() {
    const { pen, rem, across, up, left, top, wide, tall } = this;
    const [[xSize, xUnit], [ySize, yUnit]] = [across, up].map(unitOf);
    for (const [value, label] of ticks(across.from, across.to, Math.min(wide / (3.6 * rem), 14), xSize)) {
      pen.fillStyle = GRID;
      pen.fillRect(Math.round(this.x(value)), top, 1, tall + 3);
      this.text(label, this.x(value), top + tall + 0.85 * rem);
    }
    for (const [value, label] of ticks(up.from, up.to, tall / (1.5 * rem), ySize)) {
      pen.fillStyle = GRID;
      pen.fillRect(left - 3, Math.round(this.y(value)), wide + 3, 1);
      this.text(label, left - 0.45 * rem, this.y(value), "right");
    }
    this.text(`${across.name} (${xUnit})`, left + wide / 2, top + tall + 2 * rem);
    pen.save();
    pen.translate(0.95 * rem, top + tall / 2);
    pen.rotate(-Math.PI / 2);
    this.text(`${up.name} (${yUnit})`, 0, 0);
    pen.restore();
  }

  #cursor() {
    if (!this.#pointer) return;
    const { pen, rem, left, top, wide, tall } = this;
    const shares = [(this.#pointer[0] - left) / wide, 1 - (this.#pointer[1] - top) / tall];
    if (shares.some((share) => share < 0 || share > 1)) return;
    pen.fillStyle = "#e8edf355";
    pen.fillRect(this.#pointer[0], top, 1, tall);
    pen.fillRect(left, this.#pointer[1], wide, 1);
    const words = [this.across, this.up].map((axis, n) => {
      const [size, unit] = unitOf(axis);
      const range = (axis.to - axis.from) / size;
      const places = Math.max(0, Math.min(9, 3 - Math.ceil(Math.log10(Math.abs(range)))));
      return `${fixed(axis.from / size + range * shares[n], places)} ${unit}`;
    });
    const width = pen.measureText(words.join(", ")).width + rem;
    pen.fillStyle = "#0e1218e0";
    pen.fillRect(left + wide - width, top, width, 1.6 * rem);
    this.text(words.join(", "), left + wide - 0.5 * rem, top + 0.8 * rem, "right", TEXT);
  }

  /** Join the levels, leaving a gap at any that is NaN. `place(n)` is across. */
  line(levels, place, colour, { width = 1.2, fill = false } = {}) {
    const { pen } = this;
    const floor = this.top + this.tall + 2;
    const path = new Path2D();
    let joined = false;
    levels.forEach((level, n) => {
      const known = !Number.isNaN(level);
      if (known) path[joined ? "lineTo" : "moveTo"](this.x(place(n)), Math.min(this.y(level), floor));
      joined = known;
    });
    Object.assign(pen, { strokeStyle: colour, lineWidth: (width * this.rem) / 12 });
    pen.stroke(path);
    if (!fill) return;
    path.lineTo(this.left + this.wide, floor);
    path.lineTo(this.left, floor);
    pen.fillStyle = `${colour}1c`;
    pen.fill(path);
  }

  notice(words) {
    this.text(words, this.left + this.wide / 2, this.top + this.tall / 2);
  }
}
