"use strict";
// Shows one panel at a time, draws it when it is first shown, and fits it to the screen or paper.

const panels = [...document.querySelectorAll("article")];
const tabs = [...document.querySelectorAll("nav button")];
const drawn = new Map(); // by panel: its charts, and its replay if it has one
let shown = panels[0];
let unfolded = [];

// A table too wide for its place becomes a block for each row, so that no column is hidden.
function fitTable(frame) {
  frame.classList.remove("stacked");
  if (frame.scrollWidth <= frame.clientWidth + 1) return;
  const titles = [...frame.querySelectorAll("th")].map((cell) => cell.textContent);
  for (const cell of frame.querySelectorAll("td")) cell.dataset.title = titles[cell.cellIndex];
  frame.classList.add("stacked");
}

function fit() {
  shown.querySelectorAll("div.table").forEach(fitTable);
  drawn.get(shown).charts.fit();
  drawn.get(shown).replay?.redraw();
}

function showPanel(chosen) {
  drawn.get(shown)?.replay?.pause();
  panels.forEach((panel, at) => {
    panel.hidden = at !== chosen;
    tabs[at]?.setAttribute("aria-current", at === chosen);
  });
  shown = panels[chosen];
  if (!drawn.has(shown)) {
    const charts = new Charts(shown);
    drawn.set(shown, { charts, replay: shown.querySelector(".film") && new Replay(shown, charts) });
  }
  fit();
}

function layOutForPaper(isPaper) {
  if (isPaper === document.body.classList.contains("paper")) return;
  drawn.get(shown).replay?.pause();
  if (isPaper) unfolded = [...shown.querySelectorAll("details:not([open])")];
  unfolded.forEach((details) => (details.open = isPaper));
  document.body.classList.toggle("paper", isPaper);
  fit();
}

tabs.forEach((tab, at) => tab.addEventListener("click", () => showPanel(at)));
addEventListener("resize", fit);
document.addEventListener("toggle", fit, true);
addEventListener("beforeprint", () => layOutForPaper(true));
addEventListener("afterprint", () => layOutForPaper(false));
showPanel(0);
