// Decides when to draw. A full map of thousands of points takes too long for every frame of a gesture,
// so its picture is moved instead, and drawn anew when the hand rests or too little of the picture is left.

import { drawMap } from "./map-drawing.js";
import { GROUND } from "./map-symbols.js";

const MANY_POINTS = 400, RESTING_FRAMES = 5, LEAST_COVERED = 0.5, MOST_ENLARGED = 3;

export class Painter {
  #picture = new OffscreenCanvas(1, 1);
  #pictured = null;
  #frame = 0;
  #rested = 0;
  job = null;
  crowded = false;

  constructor(canvas, view, shown, painted) {
    Object.assign(this, { canvas, view, shown, painted, pen: canvas.getContext("2d", { alpha: false }) });
  }

  // Only the view has changed.
  move() {
    this.#rested = 0;
    this.#ask();
  }

  redraw() {
    this.#pictured = null;
    this.#ask();
  }

  // At once, as a canvas goes black when it changes size.
  resize() {
    const { canvas, view } = this;
    Object.assign(view, { width: canvas.clientWidth, height: canvas.clientHeight });
    canvas.width = this.#picture.width = Math.round(view.width * devicePixelRatio);
    canvas.height = this.#picture.height = Math.round(view.height * devicePixelRatio);
    this.#pictured = null;
    this.#paint();
  }

  #ask() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#paint();
    });
  }

  #paint() {
    const { canvas, view, job } = this, box = this.#pictureBox();
    if (!job || !canvas.width || !canvas.height) return this.#clear();
    if (box && this.#rested < RESTING_FRAMES) {
      this.#ask();
      if (this.#rested++) return;
      this.#clear();
      this.pen.imageSmoothingEnabled = false;
      this.pen.drawImage(this.#picture, ...box.map((pixels) => Math.round(pixels * canvas.width / view.width)));
    } else {
      const { points, crowded } = drawMap(this.pen, view, job, this.shown);
      this.crowded = crowded;
      this.#pictured = points > MANY_POINTS ? { east: view.east, north: view.north, scale: view.scale } : null;
      if (this.#pictured) this.#picture.getContext("2d", { alpha: false }).drawImage(canvas, 0, 0);
    }
    this.painted();
  }

  #clear() {
    this.pen.resetTransform();
    this.pen.fillStyle = GROUND;
    this.pen.fillRect(0, 0, this.canvas.width, this.canvas.height);
  }

  // Where the picture now lies on the screen, if it will still do.
  #pictureBox() {
    if (!this.#pictured) return null;
    const { view } = this, { east, north, scale } = this.#pictured, enlarged = view.scale / scale;
    const width = view.width * enlarged, height = view.height * enlarged;
    const left = view.x(east) - width / 2, top = view.y(north) - height / 2;
    const share = (start, length, size) => Math.max(Math.min(start + length, size) - Math.max(start, 0), 0) / size;
    const covered = share(left, width, view.width) * share(top, height, view.height);
    return covered >= LEAST_COVERED && enlarged <= MOST_ENLARGED ? [left, top, width, height] : null;
  }
}
