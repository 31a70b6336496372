"use strict";
// Shows one panel at a time, and draws it when it is first shown.

const panels = [...document.querySelectorAll("article")];
const tabs = [...document.querySelectorAll("nav button")];
const replays = new Map();

function showPanel(chosen) {
  replays.forEach((replay) => replay?.pause());
  panels.forEach((panel, at) => {
    panel.hidden = at !== chosen;
    tabs[at]?.setAttribute("aria-current", at === chosen);
  });
  const panel = panels[chosen];
  if (replays.has(panel)) {
    panel.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.Plots.resize(plot));
  } else {
    const charts = new Charts(panel);
    replays.set(panel, panel.querySelector(".film") && new Replay(panel, charts));
  }
}

tabs.forEach((tab, at) => tab.addEventListener("click", () => showPanel(at)));
showPanel(0);
