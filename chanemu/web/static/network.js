// A network's radios, and each direction of its links.

import { byId, element } from "./dom.js";

function table([head, ...rows]) {
  const line = (tag, cells) => cells.map((text) => element(tag, {}, text));
  const body = rows.map((row) => element("tr", { className: row[1] }, ...line("td", row)));
  const title = element("thead", {}, element("tr", {}, ...line("th", head)));
  return element("table", {}, title, element("tbody", {}, ...body));
}

export class NetworkTables {
  #shown = "";

  update({ tables }) {
    byId("network").hidden = !tables;
    const key = JSON.stringify(tables ?? []);
    if (key !== this.#shown) byId("network").replaceChildren(...(tables ?? []).map(table));
    this.#shown = key;
  }
}
