// Joins the parts of the page to the connection.

import { Envelope, Profile, Spectrum, Trend, Waterfall } from "./charts.js";
import { change, connect, stop } from "./connection.js";
import { Controls } from "./controls.js";
import { Diagram } from "./diagram.js";
import { byId, setText } from "./dom.js";
import { StreetMap } from "./map.js";
import { NetworkTables } from "./network.js";
import { Readouts, showStatus } from "./readouts.js";
import { quantity } from "./units.js";

const CONFIRM_MS = 3000;

const choice = { view: 0, rx: 0, tx: 0, span_s: null };
let [charts, panels, streetMap, shownLayout] = [[], [], null, ""];

const isPressed = (id) => byId(id).ariaPressed === "true";
const press = (id, state) => (byId(id).ariaPressed = String(state));

async function steer(node, settings, ramped) {
  const refusal = await change(node, settings, ramped && byId("ramp").value.trim());
  // The control beside it already says which node and parameter.
  return refusal.replace(`${node}: `, "").replace(`${Object.keys(settings)[0]}: `, "");
}

function choose(settings) {
  Object.assign(choice, settings);
  press("hold", false);
}

function offer(id, key, options, isShown) {
  const menu = byId(id);
  menu.replaceChildren(...options.map(([label]) => new Option(label)));
  menu.selectedIndex = Math.max(0, options.findIndex(([, value]) => value === choice[key]));
  menu.onchange = () => choose({ [key]: options[menu.selectedIndex][1] });
  byId(`${id}-choice`).hidden = !isShown;
}

/** A click on a box shows its controls, in a view that has it. */
function visit(layout, controls, node) {
  const { views } = layout;
  const own = views.findIndex((view) => view.channel === node);
  if (own >= 0 && layout.channel !== node) choose({ view: own });
  else if (views[layout.view].nodes.includes(node)) controls.reveal(node);
  else choose({ view: views.findIndex((view) => view.nodes.includes(node)) });
}

function build(layout) {
  if (choice.view >= layout.views.length) choice.view = layout.view;
  offer("view", "view", layout.views.map(({ label }, n) => [label, n]), layout.views.length > 1);
  ["rx", "tx"].forEach((end, side) => {
    const antennas = Array.from({ length: layout.antennas[side] }, (_, n) => [String(n), n]);
    offer(end, end, antennas, antennas.length > 1);
  });
  const spans = layout.spans_s.map((spanS) => [quantity(spanS, "s"), spanS]);
  offer("span", "span_s", [["Auto", null], ...spans], layout.channel);
  const main = document.querySelector("main");
  main.classList.toggle("channel", Boolean(layout.channel));
  main.classList.toggle("map", Boolean(layout.scene));
  const kinds = [Spectrum, Trend, ...(layout.channel ? [Waterfall, Profile, Envelope] : [])];
  charts = kinds.map((Kind) => new Kind(layout));
  streetMap = layout.scene && new StreetMap(layout, (...rest) => steer(layout.channel, ...rest));
  if (streetMap) charts.push(streetMap);
  const controls = new Controls(layout, steer, (view) => choose({ view }));
  const diagram = new Diagram(layout, (node) => visit(layout, controls, node));
  panels = [controls, diagram, new Readouts(layout), new NetworkTables()];
}

function onNews({ layout, routes }) {
  if (routes) return streetMap?.setRoutes(routes);
  if (!layout) return showStatus("The graph is empty", "");
  // The same view after a break in the connection keeps its history and its scales.
  const { knobs, ...rest } = layout;
  const key = JSON.stringify([rest, knobs.map(([, specs]) => specs.map((spec) => spec.name))]);
  if (key !== shownLayout) build(layout);
  shownLayout = key;
}

function onFrame(frame) {
  document.body.classList.remove("offline");
  byId("stop").disabled = !frame.running;
  for (const panel of panels) panel.update(frame);
  if (isPressed("hold")) return;
  for (const chart of charts) {
    chart.update(frame);
    chart.draw();
  }
}

function onLost() {
  document.body.classList.add("offline");
  showStatus("Reconnecting", "bad");
}

function arm(isArmed) {
  press("stop", isArmed);
  setText(byId("stop"), isArmed ? "Really stop?" : "Stop");
}

byId("hold").onclick = () => press("hold", !isPressed("hold"));
// Stopping strands the radios, so it takes two clicks.
byId("stop").onclick = () => {
  if (isPressed("stop")) stop();
  else setTimeout(() => arm(false), CONFIRM_MS);
  arm(!isPressed("stop"));
};
new ResizeObserver(() => charts.forEach((chart) => chart.draw())).observe(document.body);
connect({ choice: () => choice, onNews, onFrame, onLost });
