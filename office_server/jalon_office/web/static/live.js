// Keeps #live up to date as crews sync, and says so when it cannot.
"use strict";

(() => {
  const PAUSE = 2000;
  const PATIENCE = 10000;
  const live = document.getElementById("live");
  let shown = null;
  let timer = null;

  function warn(lost) {
    document.getElementById("lost-connection").hidden = lost !== "connection";
    document.getElementById("lost-session").hidden = lost !== "session";
    live.classList.toggle("behind", lost !== null);
  }

  function show(html) {
    if (html === shown) return;
    shown = html;
    const links = () => [...live.querySelectorAll("a")];
    const focused = links().indexOf(document.activeElement);
    const scrolled = live.querySelector(".scrolls")?.scrollLeft;
    live.innerHTML = html;
    localTimes(live);
    // The pager repeats the query that it was asked with.
    for (const link of live.querySelectorAll(".pager a")) link.search = link.search.replace("live=1&", "");
    links()[focused]?.focus({ preventScroll: true });
    live.querySelector(".scrolls")?.scrollTo(scrolled, 0);
  }

  async function look() {
    timer = null;
    try {
      const answer = await fetch(live.dataset.from, { redirect: "manual", signal: AbortSignal.timeout(PATIENCE) });
      if (answer.ok) show(await answer.text());
      warn(answer.ok ? null : answer.type === "opaqueredirect" ? "session" : "connection");
    } catch {
      warn("connection");
    }
    timer = setTimeout(look, document.hidden ? 15 * PAUSE : PAUSE);
  }

  document.addEventListener("visibilitychange", () => {
    if (document.hidden || timer === null) return;
    clearTimeout(timer);
    look();
  });
  timer = setTimeout(look, PAUSE / 4);
})();
