// The job's features as the office sends them (queries/map_features.py), made ready to draw and to search.

import { SYMBOLS } from "./map-symbols.js";

const SAMPLE = 150;

export class MappedJob {
  constructor(features) {
    Object.assign(this, features);
    this.index = new Map(this.ids.map((id, at) => [id, at]));
    this.bySymbol = Object.fromEntries(Object.keys(SYMBOLS).map((name) => [name, []]));
    this.ids.forEach((_, at) => this.bySymbol[this.symbol(at)].push(at));
    this.behind = new Set(this.background);
    this.drawingOrder = [...this.background, ...Object.values(this.bySymbol).flat().filter((at) => !this.behind.has(at))];
    this.spacing = this.#usualSpacing();
  }

  symbol(at) {
    return this.verdicts[this.verdict[at]][0];
  }

  accepted(at) {
    return SYMBOLS[this.symbol(at)].tone === "good";
  }

  // No crew means all of them.
  isOf(at, crew) {
    return !crew || this.teams[this.team[at]].includes(crew);
  }

  // As typed if there is such a point; otherwise in any case.
  find(typed) {
    const id = typed.trim().normalize("NFC");
    if (this.index.has(id) || this.undetermined.includes(id)) return this.index.get(id) ?? -1;
    return this.ids.findIndex((other) => other.toLowerCase() === id.toLowerCase());
  }

  // Of all points, or only of those `among`.
  bounds(crew, among = this.ids.keys()) {
    const box = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
    for (const at of among) {
      if (!this.isOf(at, crew)) continue;
      box.west = Math.min(box.west, this.east[at]);
      box.east = Math.max(box.east, this.east[at]);
      box.south = Math.min(box.south, this.north[at]);
      box.north = Math.max(box.north, this.north[at]);
    }
    return box.west <= box.east ? box : null;
  }

  // The median distance to the nearest neighbour, which says at what scale there is room for what.
  #usualSpacing() {
    const { east, north } = this, nearest = [];
    for (let at = 0; at < east.length; at += Math.ceil(east.length / SAMPLE)) {
      let least = Infinity;
      for (let other = 0; other < east.length; other++) {
        const squared = (east[other] - east[at]) ** 2 + (north[other] - north[at]) ** 2;
        if (squared > 0.01 && squared < least) least = squared;
      }
      if (least < Infinity) nearest.push(Math.sqrt(least));
    }
    return nearest.sort((one, other) => one - other)[nearest.length >> 1] ?? 10;
  }
}
