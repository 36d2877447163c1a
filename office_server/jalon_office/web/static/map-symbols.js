// How each thing looks, on the map and in its legend. No two differ by colour alone.

export const GROUND = "#fbfaf6", INK = "#1b2733";
const GREEN = "#1c7c45", NAVY = "#17456e", AMBER = "#c26a00", RED = "#d0190f", VIOLET = "#7a4fc0";
const TURN = 2 * Math.PI;

const ring = (pen, r) => pen.arc(0, 0, r, 0, TURN);
const through = (pen, r, ...corners) => {
  for (const [x, y] of corners) pen.lineTo(x * r, y * r);
  pen.closePath();
};
const triangle = (pen, r) => through(pen, r, [0, -1.45], [1.3, 0.85], [-1.3, 0.85]);
const diamond = (pen, r) => through(pen, r, [0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]);
const square = (pen, r) => pen.rect(-0.7 * r, -0.7 * r, 1.4 * r, 1.4 * r);
const half = (pen, r) => pen.arc(0, 0, r, TURN / 4, -TURN / 4);
const cross = (pen, r) => {
  for (const side of [r, -r]) {
    pen.moveTo(-r, side);
    pen.lineTo(r, -side);
  }
};

// In the order of drawing, so that an accepted point never hides one that is not. `least` is a radius in pixels.
export const SYMBOLS = {
  detail: { tone: "good", ink: GREEN, least: 1.5, filled: square },
  taped: { tone: "good", ink: GREEN, least: 1.5, filled: (pen, r) => ring(pen, 0.85 * r) },
  control: { tone: "good", ink: NAVY, least: 1.5, filled: triangle },
  missing: { tone: "good", ink: AMBER, least: 2.5, outline: cross },
  withheld: { tone: "open", ink: AMBER, least: 2.5, outline: diamond },
  floating: { tone: "open", ink: AMBER, least: 2.5, outline: ring, filled: half },
  unchecked: { tone: "open", ink: AMBER, least: 2.5, outline: ring },
  failed: { tone: "bad", ink: RED, least: 4, outline: cross, bold: 1.6 },
};
export const OUTLINE = { ink: "#8a5a2b", width: 1.5, dashes: [] };
export const FULL_RADIUS = 5;

export const TAPES = {
  passes: { ink: "#9bd0ae", width: 3, dashes: [] },
  fails: { ink: RED, width: 2, dashes: [] },
  blamed: { ink: RED, width: 2, dashes: [5, 4] },
};
export const PARCELS = {
  parcel: { ink: "#39434d", fill: "#edf3e4", dashes: [] },
  "open-parcel": { ink: "#39434d", fill: "#fcf0d8", dashes: [7, 3] },
  projected: { ink: RED, width: 3, dashes: [12, 3, 3, 3] },
};

// An ellipse has no unit, so it keeps its size on the screen.
const PIXELS_PER_TOLERANCE = 10, CLASS_4_LIMIT = 1.5, LONGEST_AXIS = 4.5;

function drawSymbol(pen, { ink, filled, outline, bold = 1 }, r) {
  const trace = (shape) => {
    pen.beginPath();
    shape(pen, r);
  };
  const width = bold * Math.max(1, r / 3);
  pen.lineCap = pen.lineJoin = "round";
  trace(outline ?? filled);
  Object.assign(pen, { strokeStyle: "#fff", fillStyle: "#fff", lineWidth: (outline ? width : 0) + r / 2.5 });
  pen.stroke();
  pen.fill();
  Object.assign(pen, { strokeStyle: ink, fillStyle: ink, lineWidth: width });
  if (outline) pen.stroke();
  if (!filled) return;
  trace(filled);
  pen.fill();
}

const stamps = new Map();

// A symbol drawn once, in device pixels: copying it is much quicker than tracing it.
export function stampOf(name, radius, density) {
  const r = Math.max(Math.round(radius * 2) / 2, SYMBOLS[name].least), key = `${name} ${r} ${density}`;
  if (!stamps.has(key)) {
    const middle = Math.ceil(1.7 * r * density), stamp = new OffscreenCanvas(2 * middle, 2 * middle);
    const pen = stamp.getContext("2d");
    pen.setTransform(density, 0, 0, density, middle, middle);
    drawSymbol(pen, SYMBOLS[name], r);
    stamps.set(key, stamp.transferToImageBitmap());
  }
  return stamps.get(key);
}

// One that is open, or too long to draw, becomes a band without ends. `major` is null if it is open.
export function drawEllipse(pen, x, y, major, minor, bearing) {
  const unit = PIXELS_PER_TOLERANCE, length = Math.min(major ?? Infinity, LONGEST_AXIS) * unit, width = minor * unit;
  pen.save();
  pen.translate(x, y);
  pen.rotate(bearing);
  Object.assign(pen, { strokeStyle: `${VIOLET}b0`, fillStyle: `${VIOLET}1a`, lineWidth: 1 });
  pen.beginPath();
  if (length < LONGEST_AXIS * unit) {
    pen.ellipse(0, 0, width, length, 0, 0, TURN);
    pen.fill();
  } else {
    pen.fillRect(-width, -length, 2 * width, 2 * length);
    for (const side of [width, -width]) {
      pen.moveTo(side, -length);
      pen.lineTo(side, length);
    }
  }
  pen.stroke();
  if (length > CLASS_4_LIMIT * unit) drawLimit(pen);
  pen.restore();
}

function drawLimit(pen) {
  pen.setLineDash([3, 3]);
  pen.strokeStyle = VIOLET;
  pen.beginPath();
  ring(pen, CLASS_4_LIMIT * PIXELS_PER_TOLERANCE);
  pen.stroke();
}

export function drawKey(canvas) {
  const name = canvas.dataset.key, pen = canvas.getContext("2d"), density = devicePixelRatio;
  canvas.width = canvas.clientWidth * density;
  canvas.height = canvas.clientHeight * density;
  pen.setTransform(density, 0, 0, density, canvas.width / 2, canvas.height / 2);
  if (name in SYMBOLS) return drawSymbol(pen, SYMBOLS[name], FULL_RADIUS);
  if (name === "ellipse") {
    drawEllipse(pen, 0, 0, 1.2, 0.7, 0.8);
    return drawLimit(pen);
  }
  const { ink, fill, dashes, width = 1 } = TAPES[name] ?? PARCELS[name] ?? OUTLINE;
  Object.assign(pen, { strokeStyle: ink, fillStyle: fill, lineWidth: width });
  pen.setLineDash(dashes);
  if (fill) {
    pen.rect(-12.5, -5.5, 25, 11);
    pen.fill();
  } else {
    pen.moveTo(-13, 0);
    pen.lineTo(13, 0);
  }
  pen.stroke();
}
