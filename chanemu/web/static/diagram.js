// The graph as boxes and arrows, in signal order from the left. Sizes are in twelfths of a rem.

import { byId } from "./dom.js";

const [BOX, ROW, GAP, LONGEST_NAME] = [24, 30, 30, 34];

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function shortened(name) {
  const half = LONGEST_NAME / 2;
  return name.length > LONGEST_NAME ? `${name.slice(0, half)}…${name.slice(1 - half)}` : name;
}

/** Put each node right of all that feed it, and on its first feeder's row if that is free. */
function arrange({ nodes, edges }) {
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = "12px system-ui, sans-serif";
  const places = new Map();
  const lastOnRow = [];
  const widths = [];
  for (const name of nodes) {
    const feeders = edges.filter(([, head]) => head === name).map(([tail]) => tail);
    const column = Math.max(-1, ...feeders.map((feeder) => places.get(feeder).column)) + 1;
    const isSpent = (last) =>
      feeders.length &&
      edges.every(([tail, head]) => tail !== last || places.has(head)) &&
      places.get(last).column < column - 1;
    const rows = [(last) => feeders.includes(last), isSpent].map((fits) => lastOnRow.findIndex(fits));
    const row = rows.find((free) => free >= 0) ?? lastOnRow.length;
    lastOnRow[row] = name;
    widths[column] = Math.max(widths[column] ?? 0, pen.measureText(shortened(name)).width + 22);
    places.set(name, { column, row });
  }
  for (const place of places.values()) {
    place.x = widths.slice(0, place.column).reduce((sum, width) => sum + width + GAP, 1);
    place.y = (place.row + 0.5) * ROW;
    place.width = widths[place.column];
  }
  return places;
}

function arrow(tail, head) {
  const [start, end] = [tail.x + tail.width, head.x - 1];
  // A branch leaves its row at once, and one that joins another stays on its own until the end.
  const turn = head.y > tail.y ? start : end - GAP + 1;
  const bend = `C${turn + 14} ${tail.y} ${turn + 8} ${head.y} ${turn + 22} ${head.y}`;
  return shape("path", { d: `M${start} ${tail.y}H${turn}${bend}H${end}m-5 -3.5l5 3.5l-5 3.5` });
}

export class Diagram {
  #boxes = new Map();

  constructor(layout, onClick) {
    const places = arrange(layout.diagram);
    const viewed = new Set(layout.views[layout.view].nodes);
    for (const [name, { x, y, width }] of places) {
      const roles = ["first", "last", "channel"].filter((role) => layout[role] === name);
      const box = shape(
        "g",
        { class: viewed.has(name) ? roles.join(" ") : "aside" },
        shape("title", {}, name),
        shape("rect", { x, y: y - BOX / 2, width, height: BOX, rx: 4 }),
        shape("text", { x: x + width / 2, y, "font-size": 12 }, shortened(name)),
      );
      box.onclick = () => onClick(name);
      this.#boxes.set(name, box);
    }
    const arrows = layout.diagram.edges.map((ends) => arrow(...ends.map((end) => places.get(end))));
    const width = Math.max(...[...places.values()].map((place) => place.x + place.width)) + 1;
    const height = Math.max(...[...places.values()].map((place) => place.y)) + ROW / 2;
    const picture = byId("diagram");
    picture.setAttribute("viewBox", `0 0 ${width} ${height}`);
    Object.assign(picture.style, { width: `${width / 12}rem`, height: `${height / 12}rem` });
    picture.replaceChildren(...arrows, ...this.#boxes.values());
  }

  update({ tables }) {
    for (const [name, state] of tables?.flatMap(([, ...rows]) => rows) ?? []) {
      this.#boxes.get(name)?.classList.toggle("off", state !== "on");
    }
  }
}
