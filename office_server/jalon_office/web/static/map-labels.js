// Names go where they cover no point and no other name. The points in trouble choose first.

import { GROUND, INK, SYMBOLS } from "./map-symbols.js";

const CELL = 4, HEIGHT = 12, FONT = "11px system-ui, sans-serif";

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

export function drawLabels({ pen, view, job, shown, x, y, visible, radius, density, names }) {
  const room = new Room(view), r = Math.max(radius, 3), gap = r + CELL + 1;
  for (const [, points] of visible) for (const at of points) room.take(x[at] - r, y[at] - r, 2 * r, 2 * r, true);
  pen.save();
  Object.assign(pen, { font: FONT, textBaseline: "middle", strokeStyle: GROUND, lineWidth: 3, lineJoin: "round" });
  for (const [name, points] of visible.toReversed()) {
    const { tone, ink } = SYMBOLS[name];
    pen.fillStyle = { good: INK, open: "#8a5300", bad: ink }[tone];
    for (const at of points) {
      if (!job.isOf(at, shown.crew)) continue;
      const id = job.ids[at];
      if (!widths.has(id)) widths.set(id, pen.measureText(id).width);
      const width = widths.get(id), right = x[at] + gap, left = x[at] - gap - width, above = y[at] - HEIGHT - 3, below = y[at] + 3;
      const spot = [[right, above], [right, below], [left, above], [left, below]].find((corner) => room.take(...corner, width, HEIGHT));
      if (!spot) continue;
      const [across, down] = [Math.round(spot[0]), Math.round(spot[1] + HEIGHT / 2)];
      // Red tapes run past these, and a halo on every label would be slow.
      if (tone === "bad") pen.strokeText(id, across, down);
      pen.fillText(id, across, down);
    }
  }
  Object.assign(pen, { font: "italic 600 13px system-ui, sans-serif", fillStyle: "#6b7468" });
  for (const parcel of names) {
    const { width } = pen.measureText(parcel.name), left = parcel.x - width / 2;
    if (width + 16 > parcel.width) continue;
    // The middle of a bent parcel's box may lie in its neighbour.
    const inside = (down) => [left - 3, left + width + 3].every((across) => pen.isPointInPath(parcel.path, across * density, down * density));
    const line = [0, -24, 24, -48, 48].map((step) => parcel.y + step).find((down) => inside(down) && room.take(left, down - 7, width, 14));
    if (line !== undefined) pen.fillText(parcel.name, left, line);
  }
  pen.restore();
}
