// Which part of the ground is shown, and the gestures that change it. East and north share one scale.

const FEWEST_PIXELS_PER_METRE = 1e-5, MOST_PIXELS_PER_METRE = 2000;
const CLICK_SLACK = 5;

export class View {
  east = 0;
  north = 0;
  scale = 1;
  width = 0;
  height = 0;

  constructor(changed) {
    this.changed = changed;
  }

  x(east) {
    return this.width / 2 + (east - this.east) * this.scale;
  }

  y(north) {
    return this.height / 2 - (north - this.north) * this.scale;
  }

  show(east, north, scale) {
    Object.assign(this, { east, north, scale: bounded(scale) });
    this.changed();
  }

  fit({ west, east, south, north }) {
    const room = (pixels, metres) => Math.max(pixels - 110, pixels / 2) / Math.max(metres, 10);
    this.show((west + east) / 2, (south + north) / 2, Math.min(room(this.width, east - west), room(this.height, north - south)));
  }

  pan(right, down) {
    this.show(this.east - right / this.scale, this.north + down / this.scale, this.scale);
  }

  // The ground under x, y stays there.
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = bounded(this.scale * factor), shift = 1 / this.scale - 1 / scale;
    this.show(this.east + (x - this.width / 2) * shift, this.north - (y - this.height / 2) * shift, scale);
  }
}

function bounded(scale) {
  return Math.min(Math.max(scale, FEWEST_PIXELS_PER_METRE), MOST_PIXELS_PER_METRE);
}

// One pointer drags, two pinch. `click` and `hover` get a place on the canvas.
export function followGestures(canvas, view, { click, hover }) {
  const held = new Map();
  let travelled = 0;
  const place = (event) => {
    const box = canvas.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  };
  const grip = () => {
    const [one, other = one] = held.values();
    return { x: (one.x + other.x) / 2, y: (one.y + other.y) / 2, span: Math.hypot(one.x - other.x, one.y - other.y) };
  };

  canvas.addEventListener("pointerdown", (down) => {
    if (down.button !== 0) return;
    canvas.setPointerCapture(down.pointerId);
    held.set(down.pointerId, place(down));
    travelled = held.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", (move) => {
    if (!held.has(move.pointerId)) return hover(place(move));
    const before = grip();
    held.set(move.pointerId, place(move));
    const now = grip();
    travelled += Math.hypot(now.x - before.x, now.y - before.y);
    view.pan(now.x - before.x, now.y - before.y);
    if (before.span && now.span) view.zoom(now.span / before.span, now.x, now.y);
  });
  canvas.addEventListener("pointerup", (up) => {
    if (held.delete(up.pointerId) && travelled < CLICK_SLACK) click(place(up), up.pointerType === "touch");
  });
  canvas.addEventListener("pointercancel", (cancel) => held.delete(cancel.pointerId));
  canvas.addEventListener("dblclick", (twice) => view.zoom(2, place(twice).x, place(twice).y));
  canvas.addEventListener("wheel", (wheel) => {
    wheel.preventDefault();
    // A pinch on a touchpad comes as small steps with Ctrl held.
    const pixels = wheel.deltaY * (wheel.deltaMode ? 33 : wheel.ctrlKey ? 4 : 1), { x, y } = place(wheel);
    view.zoom(2 ** (-Math.min(Math.max(pixels, -300), 300) / 300), x, y);
  }, { passive: false });
}
