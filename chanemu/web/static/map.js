// The scene from above. A click or a drag moves an end, a drag elsewhere pans, and the wheel zooms.

import { AMBER, BLUE, PAPER, QUIET, STRENGTHS, TEXT, shade } from "./colours.js";
import { byId, setText } from "./dom.js";
import { Steady, Surface } from "./plot.js";
import { fixed, roundUp } from "./units.js";

const ENDS = ["transmitter", "receiver"];
const RANGE_DB = 40;
const SHADES = ["#222b38", "#283241", "#2f3b4c", "#3a485c"];
const SHADE_STEP_M = 12;
const DRAG_PX = 4;

function trace(path, flat) {
  for (let n = 0; n < flat.length; n += 2) path[n ? "lineTo" : "moveTo"](flat[n], flat[n + 1]);
  return path;
}

export class StreetMap {
  #surface = new Surface(byId("map"));
  #ground = document.createElement("canvas");
  #blocks = SHADES.map(() => new Path2D());
  #top = new Steady();
  #routes = [];
  /** For each end, the route that a move took it off. */
  #left = [];
  #window = null;
  #press = null;

  /** `change(settings, ramped)` resolves to a refusal, or to "". */
  constructor(layout, change) {
    this.scene = layout.scene;
    this.change = change;
    for (const [heightM, ...rings] of this.scene.buildings) {
      const path = this.#blocks[Math.min(Math.floor(heightM / SHADE_STEP_M), SHADES.length - 1)];
      for (const ring of rings) trace(path, [...ring, ring[0], ring[1]]);
    }
    setText(byId("credit"), this.scene.credit);
    setText(byId("map-refusal"), "");
    byId("resume").hidden = true;
    byId("resume").onclick = () => this.#resume();
    byId("fit").onclick = () => this.#look(null);
    const { canvas } = this.#surface;
    canvas.onpointerdown = (event) => this.#down(event);
    canvas.onpointermove = (event) => this.#move(event);
    canvas.onpointerup = (event) => this.#up(event);
    canvas.onpointercancel = () => (this.#press = null);
    canvas.onwheel = (event) => this.#zoom(event);
  }

  setRoutes(routes) {
    if (!this.#routes.length && routes[0] && !routes[1]) byId("end").value = "0";
    this.#routes = routes;
  }

  update({ map }) {
    if (!map) return;
    this.now = map;
    this.#top.above(map.rays.at(-1)?.[0], 5);
  }

  #look(window) {
    this.#window = window;
    this.draw();
  }

  #fit() {
    const { width, height } = this.#surface;
    const lines = this.#routes.flatMap((route) => route?.line_m ?? []);
    const flat = [...lines, ...this.now.ends_m.flatMap((end) => end.slice(0, 2))];
    const [[west, east], [south, north]] = [0, 1].map((axis) => {
      const values = flat.filter((_, n) => n % 2 === axis);
      return [Math.min(...values), Math.max(...values)];
    });
    const scale = Math.min(width / (1.2 * (east - west) + 50), height / (1.2 * (north - south) + 50));
    return { east: (west + east) / 2, north: (south + north) / 2, scale };
  }

  #toScreen([east, north]) {
    const [{ width, height }, at] = [this.#surface, this.#window];
    return [width / 2 + (east - at.east) * at.scale, height / 2 - (north - at.north) * at.scale];
  }

  #toMap({ offsetX, offsetY }) {
    const [{ width, height }, at] = [this.#surface, this.#window];
    return [at.east + (offsetX - width / 2) / at.scale, at.north - (offsetY - height / 2) / at.scale];
  }

  #inMetres(pen) {
    const size = this.#window.scale * devicePixelRatio;
    const [x, y] = this.#toScreen([0, 0]).map((place) => place * devicePixelRatio);
    pen.setTransform(size, 0, 0, -size, x, y);
  }

  /** A city has many walls, so they are drawn again only when the window moves. */
  #drawGround() {
    const { width, height } = this.#surface.canvas;
    const key = JSON.stringify([width, height, this.#window]);
    if (key === this.groundKey) return;
    this.groundKey = key;
    const pen = Object.assign(this.#ground, { width, height }).getContext("2d");
    pen.fillStyle = PAPER;
    pen.fillRect(0, 0, width, height);
    this.#inMetres(pen);
    Object.assign(pen, { strokeStyle: "#46556a", lineWidth: 0.6 / this.#window.scale });
    this.#blocks.forEach((path, n) => {
      pen.fillStyle = SHADES[n];
      pen.fill(path, "evenodd");
      pen.stroke(path);
    });
    const size = 4 / this.#window.scale;
    pen.fillStyle = QUIET;
    for (const [east, north] of this.scene.scatterers_m) {
      pen.fillRect(east - size / 2, north - size / 2, size, size);
    }
  }

  draw() {
    const surface = this.#surface;
    if (!surface.begin() || !this.now) return;
    const { pen, rem, width, height } = surface;
    const { ends_m: ends, velocities_m_s: velocities, rays } = this.now;
    this.#window ??= this.#fit();
    this.#drawGround();
    pen.drawImage(this.#ground, 0, 0, width, height);
    const [pixel, top] = [rem / 12 / this.#window.scale, this.#top.value ?? 0];
    pen.save();
    this.#inMetres(pen);
    Object.assign(pen, { strokeStyle: `${BLUE}90`, lineWidth: 1.2 * pixel });
    pen.setLineDash([4 * pixel, 4 * pixel]);
    for (const route of this.#routes) if (route) pen.stroke(trace(new Path2D(), route.line_m));
    pen.setLineDash([]);
    for (const [level, ...corners] of rays) {
      const share = Math.max(0, 1 + (level - top) / RANGE_DB);
      pen.strokeStyle = shade(STRENGTHS, share);
      pen.globalAlpha = Math.min(1, 0.35 + share);
      pen.lineWidth = (0.6 + 1.4 * share ** 2) * pixel;
      pen.stroke(trace(new Path2D(), [...ends[0].slice(0, 2), ...corners, ...ends[1].slice(0, 2)]));
    }
    pen.restore();
    ends.forEach((end, n) => this.#drawEnd(n, this.#press?.end === n ? this.#press.place : end));
    this.#drawKeys(top);
    const apartM = Math.hypot(...ends[0].map((value, axis) => value - ends[1][axis]));
    const speed = Math.max(...velocities.map((velocity) => Math.hypot(...velocity))) * 3.6;
    surface.legend(`${fixed(apartM, 0)} m apart`, speed > 0 && `${fixed(speed, 0)} km/h`);
  }

  #drawEnd(end, place) {
    const { pen, rem } = this.#surface;
    const [x, y] = this.#toScreen(place);
    const size = 0.55 * rem;
    const mark = new Path2D();
    if (end) mark.arc(x, y, size, 0, 2 * Math.PI);
    else trace(mark, [x, y - 1.3 * size, x + 1.2 * size, y + size, x - 1.2 * size, y + size]);
    mark.closePath();
    Object.assign(pen, { fillStyle: end ? BLUE : AMBER, strokeStyle: PAPER, lineWidth: 4 });
    pen.stroke(mark);
    pen.fill(mark);
    Object.assign(pen, { textAlign: "left", textBaseline: "middle" });
    pen.strokeText(end ? "Rx" : "Tx", x + rem, y - 0.7 * rem);
    this.#surface.text(end ? "Rx" : "Tx", x + rem, y - 0.7 * rem, "left", TEXT);
  }

  #drawKeys(top) {
    const surface = this.#surface;
    const { pen, rem, height } = surface;
    const lengthM = roundUp((3 * rem) / this.#window.scale);
    const length = lengthM * this.#window.scale;
    pen.fillStyle = "#0e1218d8";
    pen.fillRect(0, 0, 4.8 * rem, 9.8 * rem);
    pen.fillRect(0, height - 2.5 * rem, length + 1.4 * rem, 2.5 * rem);
    pen.fillStyle = TEXT;
    pen.fillRect(0.7 * rem, height - 0.8 * rem, length, 2);
    surface.text(`${lengthM} m`, 0.7 * rem + length / 2, height - 1.55 * rem);
    surface.text("Path, dB", 0.6 * rem, 0.9 * rem, "left");
    surface.colourBar(STRENGTHS, top - RANGE_DB, top, 0.7 * rem, 2.2 * rem, 6.8 * rem);
  }

  #endAt({ offsetX, offsetY }) {
    return this.now.ends_m.findLastIndex((end) => {
      const [x, y] = this.#toScreen(end);
      return Math.hypot(x - offsetX, y - offsetY) < 1.2 * this.#surface.rem;
    });
  }

  #down(event) {
    if (!this.#window || event.button) return;
    this.#surface.canvas.setPointerCapture(event.pointerId);
    const { offsetX: x, offsetY: y } = event;
    this.#press = { x, y, end: this.#endAt(event), place: this.#toMap(event), dragged: false };
  }

  #move(event) {
    if (!this.#window) return;
    const press = this.#press;
    this.#surface.canvas.classList.toggle("grabbing", Boolean(press) || this.#endAt(event) >= 0);
    if (!press) return;
    press.dragged ||= Math.hypot(event.offsetX - press.x, event.offsetY - press.y) > DRAG_PX;
    if (press.end >= 0) press.place = this.#toMap(event);
    else if (press.dragged) this.#pin(press.place, event);
    this.draw();
  }

  #up(event) {
    const press = this.#press;
    this.#press = null;
    if (!press) return;
    if (press.end >= 0) byId("end").value = String(press.end);
    if (press.dragged === press.end >= 0) this.#place(Number(byId("end").value), this.#toMap(event));
  }

  #zoom(event) {
    if (!this.#window) return;
    event.preventDefault();
    const place = this.#toMap(event);
    const scale = this.#window.scale * (event.deltaY < 0 ? 1.2 : 1 / 1.2);
    this.#window.scale = Math.max(1e-3, Math.min(scale, 100));
    this.#pin(place, event);
    this.draw();
  }

  /** Shift the window so that a place lies under the pointer. */
  #pin(place, event) {
    const [east, north] = this.#toMap(event);
    this.#window.east += place[0] - east;
    this.#window.north += place[1] - north;
  }

  async #place(end, place) {
    const point = [...place.map((metres) => Number(metres.toFixed(1))), this.now.ends_m[end][2]];
    const route = this.#left[end] ?? this.#routes[end]?.setting;
    if (await this.#send({ [ENDS[end]]: point }, true)) this.#left[end] = route;
    byId("resume").hidden = !this.#left.some(Boolean);
  }

  async #resume() {
    const routes = ENDS.map((name, end) => [name, this.#left[end]]).filter(([, route]) => route);
    if (!(await this.#send(Object.fromEntries(routes), false))) return;
    this.#left = [];
    byId("resume").hidden = true;
  }

  async #send(settings, ramped) {
    const refusal = await this.change(settings, ramped);
    setText(byId("map-refusal"), refusal);
    return !refusal;
  }
}
