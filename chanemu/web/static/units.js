// Quantities as people read them. The server reads what they type.

const PREFIXES = ["p", "n", "µ", "m", "", "k", "M", "G", "T"];
const PREFIXED = new Set(["Hz", "s", "sps"]);

const signed = (text) => text.replace(/^-(?=[0.]*$)/, "").replace("-", "−");
export const fixed = (value, places) => signed(value.toFixed(places));
const short = (value, digits) => signed(String(Number(value.toPrecision(digits))));

/** Return the size and the name of the prefixed unit that suits a value. */
export function prefixed(value, unit) {
  const step = value ? Math.floor(Math.log10(Math.abs(value) * 1.0000001) / 3) : 0;
  const kept = Math.max(unit === "s" ? -4 : 0, Math.min(step, unit === "s" ? 0 : 4));
  return [10 ** (3 * kept), PREFIXES[kept + 4] + unit];
}

/** Return the number and the unit apart. */
export function parts(value, unit, digits = 4) {
  if (unit === "m/s") return [short(value * 3.6, digits), "km/h"];
  if (unit === "rad") return [short((value * 180) / Math.PI, digits), "deg"];
  const [size, name] = PREFIXED.has(unit) ? prefixed(value, unit) : [1, unit];
  return [short(value / size, digits), name];
}

export const quantity = (value, unit, digits) => parts(value, unit, digits).join(" ").trim();

/** Return the least of 1, 2 or 5 times a power of ten that is not below a value. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((step) => step * decade >= value * (1 - 1e-9));
}

export function clock(timeS) {
  const tenths = Math.floor(timeS * 10);
  const seconds = ((tenths % 600) / 10).toFixed(1).padStart(4, "0");
  const minutes = String(Math.floor(tenths / 600) % 60).padStart(2, "0");
  return `${Math.floor(tenths / 36000)}:${minutes}:${seconds}`;
}
