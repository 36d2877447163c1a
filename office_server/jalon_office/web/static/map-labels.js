// Names go where they cover no point and no other name. The points in trouble choose first.

import { GROUND, INK, PARCELS, SYMBOLS } from "./map-symbols.js";

const CELL = 4, HEIGHT = 12, FONT = "11px system-ui, sans-serif", QUIET = "#6b7468";
// An id that was made up from coordinates says nothing.
const UNNUMBERED = /^_[A-Z2-7]{9}$/;

// Which cells of the screen are taken.
class Room {
  constructor({ width, height }) {
    this.columns = Math.ceil(width / CELL);
    this.rows = Math.ceil(height / CELL);
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  // Takes the box if it is free and on the screen, or else if `anyway`.
  take(left, top, width, height, anyway = false) {
    const [first, last] = [Math.floor(left / CELL), Math.floor((left + width) / CELL)];
    const [upper, lower] = [Math.floor(top / CELL), Math.floor((top + height) / CELL)];
    if (first < 0 || upper < 0 || last >= this.columns || lower >= this.rows) return false;
    for (let row = upper; row <= lower && !anyway; row++) {
      for (let column = first; column <= last; column++) if (this.cells[row * this.columns + column]) return false;
    }
    for (let row = upper; row <= lower; row++) this.cells.fill(1, row * this.columns + first, row * this.columns + last + 1);
    return true;
  }
}

const widths = new Map();

export function drawLabels({ pen, view, job, shown, x, y, visible, behind, roomy, radius, density, names }) {
  const room = new Room(view), r = Math.max(radius, 3), gap = r + CELL + 1;
  for (const [, points] of visible) for (const at of points) room.take(x[at] - r, y[at] - r, 2 * r, 2 * r, true);
  pen.save();
  Object.assign(pen, { font: FONT, textBaseline: "middle", strokeStyle: GROUND, lineWidth: 3, lineJoin: "round" });
  const label = (at, ink, halo) => {
    const id = job.ids[at];
    if (!job.isOf(at, shown.crew) || UNNUMBERED.test(id)) return;
    if (!widths.has(id)) widths.set(id, pen.measureText(id).width);
    const width = widths.get(id), right = x[at] + gap, left = x[at] - gap - width, above = y[at] - HEIGHT - 3, below = y[at] + 3;
    const spot = [[right, above], [right, below], [left, above], [left, below]].find((corner) => room.take(...corner, width, HEIGHT));
    if (!spot) return;
    const [across, down] = [Math.round(spot[0]), Math.round(spot[1] + HEIGHT / 2)];
    pen.fillStyle = ink;
    if (halo) pen.strokeText(id, across, down);
    pen.fillText(id, across, down);
  };
  for (const [name, points] of visible.toReversed()) {
    const { tone, ink } = SYMBOLS[name];
    // Red tapes run past the bad ones, and a halo on every label would be slow.
    for (const at of points) label(at, { good: INK, open: "#8a5300", bad: ink }[tone], tone === "bad");
  }
  pen.font = "italic 600 13px system-ui, sans-serif";
  for (const parcel of names) {
    const projected = parcel.look === PARCELS.projected, name = projected ? `[${parcel.name}]` : parcel.name;
    const { width } = pen.measureText(name), left = parcel.x - width / 2;
    if (width + 16 > parcel.width) continue;
    // The middle of a bent parcel's box may lie in its neighbour, or in a hole.
    const inside = (down) => [left - 3, left + width + 3].every((across) => pen.isPointInPath(parcel.path, across * density, down * density, "evenodd"));
    const line = [0, -24, 24, -48, 48].map((step) => parcel.y + step).find((down) => inside(down) && room.take(left, down - 7, width, 14));
    pen.fillStyle = projected ? parcel.look.ink : QUIET;
    if (line !== undefined) pen.fillText(name, left, line);
  }
  pen.font = FONT;
  for (const at of roomy ? behind : []) label(at, QUIET, false);
  pen.restore();
}
