// The map's page: its controls, the card of the selected point, and following the office.

import { MappedJob } from "./map-job.js";
import { Painter } from "./map-painter.js";
import { SYMBOLS, TAPES, drawKey } from "./map-symbols.js";
import { View, followGestures } from "./map-view.js";

// Milliseconds: between questions to the office, until a late answer is owned up to, and until it is given up.
const PAUSE = 2000, PATIENCE = 10_000, LONGEST_WAIT = 120_000;
// Pixels between neighbours when the map goes to a point.
const CLOSE_UP = 70;

const element = (id) => document.getElementById(id);
const canvas = element("map"), card = element("card"), view = new View(() => painter.move());
const shown = { crew: "", selected: -1 }, painter = new Painter(canvas, view, shown, followView);
let job = null, stamp = "", placed = false, remembering = 0;

const pointPage = (id) => `${canvas.dataset.point}?${new URLSearchParams({ id })}`;

function followView() {
  if (!placed) return;
  element("crowded").hidden = !painter.crowded;
  placeCard();
  const most = 140 / view.scale, power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((step) => step === 1 || step * power <= most);
  element("scale").style.width = `${metres * view.scale}px`;
  element("scale").textContent = metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`;
  clearTimeout(remembering);
  remembering = setTimeout(remember, 300);
}

// The address holds the view, for the way back from a point's page and for passing it on.
function remember() {
  const query = new URLSearchParams();
  if (shown.selected >= 0) query.set("id", job.ids[shown.selected]);
  if (shown.crew) query.set("crew", shown.crew);
  const place = [view.east.toFixed(3), view.north.toFixed(3), view.scale.toPrecision(5)];
  history.replaceState(null, "", `${location.pathname}${query.size ? "?" : ""}${query}#${place}`);
}

function openAsAddressed() {
  const query = new URLSearchParams(location.search), place = location.hash.slice(1).split(",").map(Number);
  if (job.crews.includes(query.get("crew"))) shown.crew = query.get("crew");
  fit();
  const work = job.bounds(shown.crew, job.work);
  if (work) view.fit(work);
  if (query.has("id")) find(query.get("id"));
  if (place.length === 3 && place.every(Number.isFinite)) view.show(...place);
}

function fit() {
  const bounds = job && (job.bounds(shown.crew) ?? job.bounds(""));
  if (bounds) view.fit(bounds);
}

function select(at) {
  shown.selected = at;
  painter.redraw();
  if (at < 0) return;
  const [symbol, verdict] = job.verdicts[job.verdict[at]];
  Object.assign(card.querySelector(".id"), { textContent: job.ids[at], href: pointPage(job.ids[at]) });
  Object.assign(card.querySelector(".badge"), { textContent: verdict, className: `badge ${SYMBOLS[symbol].tone}` });
  const facts = [job.east[at].toFixed(3), job.north[at].toFixed(3), job.teams[job.team[at]].join(", ")];
  card.querySelectorAll("dd").forEach((fact, row) => (fact.textContent = facts[row]));
}

function placeCard() {
  const x = view.x(job.east[shown.selected]), y = view.y(job.north[shown.selected]);
  card.hidden = !(x >= 0 && x <= view.width && y >= 0 && y <= view.height);
  if (card.hidden) return;
  const { offsetWidth: width, offsetHeight: height } = card;
  const left = x + 18 + width < view.width ? x + 18 : Math.max(x - 18 - width, 0);
  const top = y + 14 + height < view.height ? y + 14 : Math.max(y - 14 - height, 0);
  card.style.transform = `translate(${Math.round(left)}px, ${Math.round(top)}px)`;
}

function goTo(at) {
  select(at);
  view.show(job.east[at], job.north[at], Math.max(view.scale, CLOSE_UP / job.spacing));
}

function find(id) {
  const at = job.find(id), notice = element("not-found"), link = notice.firstElementChild;
  notice.hidden = at >= 0;
  if (at >= 0) return goTo(at);
  select(-1);
  link.textContent = notice.dataset.text.replace("{id}", () => id);
  // Its page says what it lacks, or where it was merged to.
  link.href = pointPage(id);
}

function nextOpen() {
  const open = job.ids.map((_, at) => at).filter((at) => !job.accepted(at) && job.isOf(at, shown.crew));
  if (open.length) goTo(open.find((at) => at > shown.selected) ?? open[0]);
}

// Of points in one spot, the one drawn on top.
function pointAt({ x, y }, reach) {
  let found = -1, nearest = reach;
  for (const at of job?.drawingOrder ?? []) {
    const away = Math.hypot(view.x(job.east[at]) - x, view.y(job.north[at]) - y);
    if (away <= nearest + 0.5 && job.isOf(at, shown.crew) && (shown.accepted || !job.accepted(at))) [found, nearest] = [at, away];
  }
  return found;
}

function count() {
  const ofCrew = (at) => job.isOf(at, shown.crew), counts = { parcel: 0, "open-parcel": 0, projected: job.projected.length };
  for (const [name, points] of Object.entries(job.bySymbol)) counts[name] = points.filter(ofCrew).length;
  for (const name of Object.keys(TAPES)) {
    const byCrew = (job.tapes[name] ?? []).filter(([crew]) => !shown.crew || crew === shown.crew);
    counts[name] = byCrew.reduce((sum, [, ends]) => sum + ends.length / 2, 0);
  }
  for (const [, accepted] of job.parcels) counts[accepted ? "parcel" : "open-parcel"]++;
  for (const cell of document.querySelectorAll("[data-count]")) cell.textContent = counts[cell.dataset.count];
  element("next").hidden = !job.ids.some((_, at) => ofCrew(at) && !job.accepted(at));
}

function take(features) {
  const selected = job?.ids[shown.selected], crews = element("crew");
  job = painter.job = new MappedJob(features);
  if (!job.crews.includes(shown.crew)) shown.crew = "";
  select(job.index.get(selected) ?? -1);
  if (!placed && job.ids.length) {
    placed = true;
    openAsAddressed();
  }
  crews.replaceChildren(crews.options[0], ...job.crews.map((crew) => new Option(crew, crew)));
  crews.value = shown.crew;
  Object.assign(element("summary"), { textContent: job.summary, className: `banner ${job.complete ? "good" : "open"}` });
  element("empty").hidden = job.ids.length > 0;
  count();
}

async function follow() {
  const stale = element("stale"), late = setTimeout(() => (stale.hidden = !job), PATIENCE);
  try {
    const asking = { redirect: "manual", signal: AbortSignal.timeout(LONGEST_WAIT) };
    const answer = await fetch(`${canvas.dataset.features}?held=${stamp}`, asking);
    const loggedOut = answer.type === "opaqueredirect";
    if (answer.status === 200) {
      const sent = await answer.json();
      take(sent.features);
      stamp = sent.stamp;
    }
    element("logged-out").hidden = !loggedOut;
    stale.hidden = answer.ok || loggedOut;
  } catch (fault) {
    console.warn(fault);
    stale.hidden = false;
  }
  clearTimeout(late);
  // A hidden tab gets no frames, so it asks nothing until it is looked at again.
  setTimeout(() => requestAnimationFrame(follow), PAUSE);
}

const KEYS = {
  ArrowLeft: () => view.pan(80, 0),
  ArrowRight: () => view.pan(-80, 0),
  ArrowUp: () => view.pan(0, 80),
  ArrowDown: () => view.pan(0, -80),
  "+": () => view.zoom(1.5),
  "=": () => view.zoom(1.5),
  "-": () => view.zoom(1 / 1.5),
  0: fit,
  n: nextOpen,
  N: nextOpen,
  Escape: () => select(-1),
};

document.addEventListener("keydown", (key) => {
  const typing = key.target.matches("[type=search], select") || key.ctrlKey || key.metaKey || key.altKey;
  if (typing || !job || !Object.hasOwn(KEYS, key.key)) return;
  key.preventDefault();
  KEYS[key.key]();
});
followGestures(canvas, view, {
  click: (place, byFinger) => select(pointAt(place, byFinger ? 24 : 12)),
  hover: (place) => canvas.classList.toggle("over-point", pointAt(place, 12) >= 0),
});
for (const [id, key] of Object.entries({ "zoom-in": "+", "zoom-out": "-", fit: 0, next: "n" })) element(id).onclick = KEYS[key];
element("find").onsubmit = (submit) => {
  submit.preventDefault();
  if (job) find(new FormData(submit.target).get("id"));
};
element("crew").onchange = (change) => {
  shown.crew = change.target.value;
  count();
  painter.redraw();
};
for (const box of document.querySelectorAll("[data-layer]")) {
  box.onchange = () => {
    shown[box.dataset.layer] = box.checked;
    painter.redraw();
  };
  box.onchange();
}
document.querySelectorAll("[data-key]").forEach(drawKey);
painter.resize();
new ResizeObserver(() => painter.resize()).observe(canvas);
follow();
