export const PAPER = "#0e1218";
export const RULE = "#2b3543";
export const GRID = "#1f2833";
export const TEXT = "#e8edf3";
export const QUIET = "#9aa8b8";
export const BLUE = "#4cc9f0";
export const AMBER = "#ffb454";
export const GREY = "#7d8b9d";

/** Return 256 colours, as red, green and blue, that run evenly through these. */
function ramp(...stops) {
  const rgb = stops.map((stop) => [16, 8, 0].map((shift) => (stop >> shift) & 255));
  return Array.from({ length: 256 }, (_, n) => {
    const place = (n / 256) * (rgb.length - 1);
    const [from, to] = rgb.slice(Math.floor(place));
    return from.map((value, part) => Math.round(value + (to[part] - value) * (place % 1)));
  });
}

// Both grow steadily lighter, so they read without colour vision too.
export const DEPTHS = ramp(0x080a1c, 0x1c1a52, 0x25408c, 0x1d6fa5, 0x1fa0ab, 0x62cf9b, 0xf4f1a1);
export const STRENGTHS = ramp(0x4b2a7b, 0x96307a, 0xd8505a, 0xf98e3a, 0xfff0a0);

export const shade = (colours, share) =>
  `rgb(${colours[Math.max(0, Math.min(255, Math.floor(share * 256)))]})`;
