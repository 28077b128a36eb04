// A control for each live parameter. It follows the stream's own value unless somebody is at it.

import { byId, element, setText } from "./dom.js";
import { quantity, roundUp } from "./units.js";

// After a change, frames that were made before it may still be on their way.
const SETTLE_MS = 400;
const SLIDE_PERIOD_MS = 60;
// Up to this many fit a laptop's screen with none folded away.
const ROOM_KNOBS = 10;
const WORDS = new Map(
  Object.entries({ snr: "SNR", cir: "C/I", k: "K", p1db: "P1dB", am: "AM", pm: "PM", tx: "Tx", rx: "Rx" }),
);
let count = 0;

function titleOf(name) {
  const words = name.replace(/_(m_s|hz|s|db|dbm|m|rad|ppm)$/, "").split("_");
  const title = words.map((word) => WORDS.get(word) ?? word).join(" ");
  return title.charAt(0).toUpperCase() + title.slice(1);
}

function written(value, unit) {
  if (value === null) return "";
  if (Array.isArray(value)) return value.map((item) => written(item, unit)).join(", ");
  return typeof value === "number" ? quantity(value, unit, 6) : String(value);
}

class Knob {
  #busyUntil = 0;
  #sending = false;
  #next = null;

  /** `change(settings, ramped)` resolves to a refusal, or to "". */
  constructor(spec, change) {
    this.spec = spec;
    this.change = change;
    this.field = this.#makeField();
    Object.assign(this.field, { id: `knob-${count++}`, name: spec.name });
    this.refusal = element("output", { className: "refusal", role: "alert" });
    const title = titleOf(spec.name) + (spec.form === "place" ? " (m)" : "");
    const label = element("label", { htmlFor: this.field.id }, title);
    this.row = element("div", { className: "knob", title: `${spec.name}: ${spec.help}` }, label);
    this.row.classList.toggle("wide", spec.form === "place" || spec.form === "text");
    this.row.append(this.field, ...(spec.range ? [this.#makeSlider()] : []), this.refusal);
  }

  #makeField() {
    const { form, choices, optional } = this.spec;
    if (form === "switch") {
      const onchange = () => this.#send(this.field.checked, false);
      return element("input", { type: "checkbox", role: "switch", onchange });
    }
    if (form === "menu") {
      const onchange = () => this.#send(this.field.value, false);
      return element("select", { onchange }, ...choices.map((choice) => new Option(choice)));
    }
    const placeholder = optional ? "not set" : "";
    const field = element("input", { placeholder, spellcheck: false, autocomplete: "off" });
    field.oninput = () => (this.editing = true);
    field.onblur = () => this.editing && this.#enter();
    field.onkeydown = ({ key }) => {
      if (key === "Enter") this.#enter();
      if (key === "Escape") this.editing = false;
    };
    return field;
  }

  #enter() {
    this.editing = false;
    const text = this.field.value.trim().replaceAll("−", "-");
    // A bare number is in the unit on show, where that is not the parameter's own.
    const shownUnit = { "m/s": "km/h", rad: "deg" }[this.spec.unit];
    const typed = shownUnit && Number.isFinite(Number(text)) ? text + shownUnit : text;
    this.#send(text ? typed : null, true);
  }

  #makeSlider() {
    const { range, unit, whole } = this.spec;
    // The slider counts in the unit on show, so that its stops are round numbers.
    this.size = { "m/s": 1 / 3.6, rad: Math.PI / 180 }[unit] ?? 1;
    const [low, high] = range.map((limit) => limit / this.size);
    const step = whole ? 1 : roundUp((high - low || 1) / 400);
    const min = Math.ceil(low / step - 1e-9) * step;
    this.slider = element("input", { type: "range", min, max: high, step });
    this.slider.ariaLabel = `${titleOf(this.spec.name)} slider`;
    const value = () => Number((this.slider.valueAsNumber * this.size).toPrecision(12));
    this.slider.onpointerdown = () => (this.sliding = true);
    this.slider.onpointerup = this.slider.onpointercancel = () => (this.sliding = false);
    this.slider.oninput = () => {
      this.editing = false;
      this.field.value = written(value(), unit);
      if (!byId("ramp").value.trim()) this.#send(value(), false);
    };
    // A ramp starts once, when the slider is let go.
    this.slider.onchange = () => byId("ramp").value.trim() && this.#send(value(), true);
    const [first, last] = range.map((limit) => element("span", {}, quantity(limit, unit, 3)));
    return element("div", { className: "slider" }, first, this.slider, last);
  }

  /** One request at a time, and of those that wait only the newest. */
  async #send(value, ramped) {
    this.#next = [{ [this.spec.name]: value }, ramped];
    if (this.#sending) return;
    this.#sending = true;
    while (this.#next) {
      const request = this.#next;
      this.#next = null;
      const refusal = await this.change(...request);
      setText(this.refusal, refusal);
      this.field.ariaInvalid = String(Boolean(refusal));
      await new Promise((resolve) => setTimeout(resolve, SLIDE_PERIOD_MS));
    }
    this.#sending = false;
    this.#busyUntil = performance.now() + SETTLE_MS;
  }

  show(value) {
    if (this.editing || this.sliding || this.#sending || performance.now() < this.#busyUntil) return;
    const { field, slider, spec } = this;
    this.row.classList.toggle("unset", value === null);
    if (spec.form === "switch") return void (field.checked = value);
    const text = spec.form === "menu" ? String(value ?? "") : written(value, spec.unit);
    if (spec.form === "menu" && ![...field.options].some((option) => option.value === text)) {
      field.append(element("option", { disabled: true, value: text }, text));
    }
    if (field.value !== text) field.value = text;
    if (slider && typeof value === "number") slider.value = value / this.size;
    if (slider && value === null) slider.value = slider.min;
  }
}

export class Controls {
  #knobs = new Map();
  #cards = new Map();
  #switches = new Map();

  /** `change(node, settings, ramped)` resolves to a refusal, and `choose` takes a view's number. */
  constructor(layout, change, choose) {
    const open = layout.knobs.flatMap(([, specs]) => specs).length <= ROOM_KNOBS;
    for (const [node, specs] of layout.knobs) {
      if (!specs.length || node === layout.link) continue;
      const knobs = specs.map((spec) => new Knob(spec, (...request) => change(node, ...request)));
      const rows = (seldom) => knobs.filter((k) => k.spec.seldom === seldom).map((k) => k.row);
      const card = element("article", {}, element("h3", {}, node), ...rows(false));
      if (rows(true).length) {
        const summary = element("summary", {}, `${rows(true).length} more`);
        card.append(element("details", { open }, summary, ...rows(true)));
      }
      this.#knobs.set(node, knobs);
      this.#cards.set(node, card);
    }
    const none = element("article", {}, "Nothing here can change while it runs.");
    byId("controls").replaceChildren(...(this.#cards.size ? this.#cards.values() : [none]));
    layout.views.forEach(({ link }, view) => {
      if (!link || this.#switches.has(link)) return;
      const spec = { name: "enabled", form: "switch", help: "A link that is off passes nothing." };
      const knob = new Knob(spec, (...request) => change(link, ...request));
      const button = element("button", { onclick: () => choose(view) }, link);
      button.ariaPressed = String(link === layout.link);
      knob.field.ariaLabel = link;
      knob.row.firstChild.replaceWith(button);
      this.#switches.set(link, knob);
    });
    byId("links").hidden = !this.#switches.size;
    const rows = [...this.#switches.values()].map((knob) => knob.row);
    byId("links").replaceChildren(element("h3", {}, "Links"), ...rows);
  }

  update({ values, links, tables }) {
    for (const [node, settings] of values) {
      for (const knob of this.#knobs.get(node) ?? []) knob.show(settings[knob.spec.name]);
    }
    const states = new Map(tables?.[1]);
    for (const [link, knob] of this.#switches) {
      knob.show(links[link]);
      knob.row.classList.toggle("idle", states.get(link) === "idle");
    }
  }

  reveal(node) {
    for (const [name, card] of this.#cards) card.classList.toggle("found", name === node);
    this.#cards.get(node)?.scrollIntoView({ block: "nearest" });
  }
}
