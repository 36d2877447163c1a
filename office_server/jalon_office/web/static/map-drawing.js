// Draws one frame. What there is no room to read is left out; what is not accepted never is.

import { drawLabels } from "./map-labels.js";
import { OUTLINE, FULL_RADIUS, GROUND, INK, PARCELS, SYMBOLS, TAPES, drawEllipse, stampOf } from "./map-symbols.js";

// The pixels between neighbouring points from which each of these is drawn.
const ROOM_FOR = { parcelFills: 10, passedTapes: 16, labels: 24, ellipses: 34, wideTapes: 50 };
const FEW_POINTS = 150, MARGIN = 50, BACKGROUND_RADIUS = 3, FAINT = 0.16;

// `shown` holds the layers, the crew and the selected point. Tells how many points it drew, and whether room was short.
export function drawMap(pen, view, job, shown) {
  const density = pen.canvas.width / view.width;
  const x = job.east.map((east) => view.x(east)), y = job.north.map((north) => view.y(north));
  const inSight = (at) => x[at] > -MARGIN && x[at] < view.width + MARGIN && y[at] > -MARGIN && y[at] < view.height + MARGIN;
  const visible = Object.entries(job.bySymbol)
    .filter(([name]) => shown.accepted || SYMBOLS[name].tone !== "good")
    .map(([name, points]) => [name, points.filter((at) => inSight(at) && !job.behind.has(at))]);
  const behind = job.background.filter((at) => inSight(at) && (shown.accepted || !job.accepted(at)));
  const room = job.spacing * view.scale, points = job.drawingOrder.filter(inSight).length;
  // The cadastre's points say nothing of the room that the job's own have.
  const few = points - behind.length <= FEW_POINTS, radius = few && behind.length ? FULL_RADIUS : Math.min(room / 6, FULL_RADIUS);
  const frame = { pen, view, job, shown, x, y, visible, behind, radius, density, names: [], roomy: room >= ROOM_FOR.labels };

  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.fillStyle = GROUND;
  pen.fillRect(0, 0, view.width, view.height);
  const parcels = shown.parcels ? parcelsInSight(frame, job.parcels) : [], filled = few || room >= ROOM_FOR.parcelFills;
  if (filled) fillParcels(frame, parcels);
  // Many tapes run along a boundary, and show on both sides of its line.
  if (shown.tapes && (few || room >= ROOM_FOR.passedTapes)) drawTapes(frame, "passes", room >= ROOM_FOR.wideTapes);
  outlineParcels(frame, parcels, filled);
  drawOutlines(frame);
  if (shown.parcels) {
    const projected = parcelsInSight(frame, job.projected, PARCELS.projected);
    outlineParcels(frame, projected, true);
    frame.names.unshift(...projected.filter(({ whole }) => whole));
  }
  drawBackground(frame, Math.min(room / 6, BACKGROUND_RADIUS));
  if (shown.ellipses && room >= ROOM_FOR.ellipses) {
    for (const [at, ...ellipse] of job.ellipses) {
      const wanted = inSight(at) && job.isOf(at, shown.crew) && (shown.accepted || !job.accepted(at));
      if (wanted) drawEllipse(pen, x[at], y[at], ...ellipse);
    }
  }
  for (const outcome of shown.tapes ? ["fails", "blamed"] : []) drawTapes(frame, outcome, true);
  drawPoints(frame);
  if (shown.labels && (few || room >= ROOM_FOR.labels)) drawLabels(frame);
  if (shown.selected >= 0) {
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.beginPath();
    pen.arc(x[shown.selected], y[shown.selected], 11, 0, 2 * Math.PI);
    pen.stroke();
  }
  return { points, crowded: room < ROOM_FOR.ellipses };
}

// The cadastre's untouched corners: small, and under all others. Without room, their boundaries stand for them.
function drawBackground({ pen, job, x, y, behind, density }, radius) {
  pen.save();
  pen.resetTransform();
  pen.globalAlpha = 0.6;
  for (const at of radius < 1.5 ? [] : behind) {
    const stamp = stampOf(job.symbol(at), radius, density);
    pen.drawImage(stamp, Math.round(x[at] * density - stamp.width / 2), Math.round(y[at] * density - stamp.width / 2));
  }
  pen.restore();
}

function drawPoints({ pen, job, shown, x, y, visible, radius, density }) {
  pen.save();
  pen.resetTransform();
  for (const chosen of shown.crew ? [false, true] : [true]) {
    pen.globalAlpha = chosen ? 1 : FAINT;
    for (const [name, points] of visible) {
      const { tone, ink, least } = SYMBOLS[name], stamp = stampOf(name, radius, density);
      // At this size an accepted point has no shape to speak of.
      const dot = tone === "good" && radius <= least, size = dot ? Math.round(2 * density) : stamp.width;
      pen.fillStyle = ink;
      for (const at of points) {
        if (job.isOf(at, shown.crew) !== chosen) continue;
        const left = Math.round(x[at] * density - size / 2), top = Math.round(y[at] * density - size / 2);
        if (dot) pen.fillRect(left, top, size, size);
        else pen.drawImage(stamp, left, top);
      }
    }
  }
  pen.restore();
}

function drawTapes({ pen, view, job, shown, x, y }, outcome, wide) {
  const { ink, width, dashes } = TAPES[outcome];
  const beside = (one, other, size) => (one < 0 && other < 0) || (one > size && other > size);
  pen.save();
  Object.assign(pen, { strokeStyle: ink, lineWidth: wide ? width : 1 });
  pen.setLineDash(dashes);
  for (const [crew, ends] of job.tapes[outcome] ?? []) {
    pen.globalAlpha = !shown.crew || crew === shown.crew ? 1 : FAINT;
    for (let at = 0; at < ends.length; at += 2) {
      const start = ends[at], end = ends[at + 1];
      if (beside(x[start], x[end], view.width) || beside(y[start], y[end], view.height)) continue;
      // One path for all of them would be slower: its overlaps have to be worked out.
      pen.beginPath();
      pen.moveTo(x[start], y[start]);
      pen.lineTo(x[end], y[end]);
      pen.stroke();
    }
  }
  pen.restore();
}

function parcelsInSight({ view, x, y }, parcels, style) {
  const found = [];
  for (const [name, accepted, corners, ...holes] of parcels) {
    let left = Infinity, right = -Infinity, top = Infinity, bottom = -Infinity, curved = false, whole = true;
    for (const [at, radius] of corners) {
      whole &&= at !== null;
      curved ||= radius !== 0;
      if (at === null) continue;
      [left, right, top, bottom] = [Math.min(left, x[at]), Math.max(right, x[at]), Math.min(top, y[at]), Math.max(bottom, y[at])];
    }
    const bulge = curved ? Math.hypot(right - left, bottom - top) / 2 : 0;
    if (right < -bulge || left > view.width + bulge || bottom < -bulge || top > view.height + bulge) continue;
    const look = style ?? PARCELS[accepted ? "parcel" : "open-parcel"], path = boundary(corners, x, y, view.scale);
    for (const hole of holes) path.addPath(boundary(hole, x, y, view.scale));
    found.push({ name, look, path, whole, x: (left + right) / 2, y: (top + bottom) / 2, width: right - left });
  }
  return found;
}

function fillParcels({ pen, names }, parcels) {
  for (const parcel of parcels.filter(({ whole }) => whole)) {
    pen.fillStyle = parcel.look.fill;
    pen.fill(parcel.path, "evenodd");
    names.push(parcel);
  }
}

function outlineParcels({ pen }, parcels, dashed) {
  pen.save();
  for (const { path, look } of parcels) {
    Object.assign(pen, { strokeStyle: look.ink, lineWidth: look.width ?? 1 });
    pen.setLineDash(dashed ? look.dashes : []);
    pen.stroke(path);
  }
  pen.restore();
}

function drawOutlines({ pen, view, job, x, y }) {
  pen.save();
  Object.assign(pen, { lineWidth: OUTLINE.width, strokeStyle: OUTLINE.ink });
  for (const [accepted, closed, corners] of job.outlines) {
    pen.setLineDash(PARCELS[accepted ? "parcel" : "open-parcel"].dashes);
    // A corner without coordinates keeps an open line from closing.
    pen.stroke(boundary(closed ? corners : [...corners, [null, 0]], x, y, view.scale));
  }
  pen.restore();
}

// The sides whose ends both have coordinates. A positive radius curves right, by the minor arc.
function boundary(corners, x, y, scale) {
  const path = new Path2D();
  corners.forEach(([start, radius], side) => {
    const [end] = corners[(side + 1) % corners.length];
    if (start === null || end === null) return;
    if (side === 0 || corners[side - 1][0] === null) path.moveTo(x[start], y[start]);
    const dx = x[end] - x[start], dy = y[end] - y[start], chord = Math.hypot(dx, dy);
    if (!radius || !chord) return path.lineTo(x[end], y[end]);
    const r = Math.max(Math.abs(radius) * scale, chord / 2), off = Math.sign(radius) * Math.sqrt(r * r - chord * chord / 4) / chord;
    const cx = x[start] + dx / 2 - dy * off, cy = y[start] + dy / 2 + dx * off;
    path.arc(cx, cy, r, Math.atan2(y[start] - cy, x[start] - cx), Math.atan2(y[end] - cy, x[end] - cx), radius < 0);
  });
  return path;
}
