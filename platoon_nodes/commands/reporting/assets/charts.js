"use strict";
// Draws the charts, and ties together those that share a legend or an axis of time.

const INK = "#1f2933";
const MARGIN = { l: 52, r: 14, t: 14, b: 40 };
const COLOUR_BAR_MARGIN = 70;
const CONFIG = {
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};

function takeData(element) {
  const script = element.querySelector("script");
  script.remove();
  return JSON.parse(script.textContent);
}

function styled(layout) {
  const axis = (own = {}) => ({
    gridcolor: "#eceff2",
    zerolinecolor: "#cbd2d9",
    exponentformat: "e",
    ...own,
    title: { standoff: 4, ...own.title },
  });
  return {
    margin: MARGIN,
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    font: { family: "system-ui, sans-serif", size: 11, color: INK },
    ...layout,
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
  };
}

// A finger scrolls the page and never drags a chart. A tap still arrives, as a click.
document.addEventListener(
  "touchstart",
  (event) => event.target.closest(".js-plotly-plot") && event.stopPropagation(),
  { capture: true, passive: true },
);

function sizeOf(element) {
  return { width: element.clientWidth, height: element.clientHeight };
}

class Charts {
  constructor(panel) {
    this.timed = [...panel.querySelectorAll(".timed > .plot")];
    this.plots = [...panel.querySelectorAll("div.plot")];
    this.time = null;
    this.onPick = () => {};
    this.plots.forEach((plot) => this.draw(plot));
    panel.querySelectorAll("div.legend").forEach((legend) => this.wireLegend(legend));
  }

  draw(plot) {
    const { data, layout } = takeData(plot);
    // Margins are fixed, so that the cursor's place follows from them.
    const margin = { ...MARGIN, autoexpand: false };
    if (data.some((trace) => trace.colorbar)) margin.r = COLOUR_BAR_MARGIN;
    const whole = [...layout.xaxis.range];
    Plotly.newPlot(plot, data, styled({ ...layout, margin, ...sizeOf(plot) }), CONFIG);
    if (!this.timed.includes(plot)) return;
    plot.append(Object.assign(document.createElement("div"), { className: "cursor" }));
    plot.on("plotly_click", (event) => this.onPick(event.points[0].x));
    plot.on("plotly_afterplot", () => this.placeCursor(plot));
    plot.on("plotly_relayout", (change) => {
      if (change["xaxis.autorange"]) this.zoom(whole);
      else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
        this.zoom(plot.layout.xaxis.range);
      }
    });
  }

  // At once, since a browser that prints does not wait for Plotly's own, delayed, resizing.
  fit() {
    for (const plot of this.plots) {
      const size = sizeOf(plot);
      if (!size.width) continue; // Plotly fails on a chart with no room
      if (size.width !== plot.layout.width || size.height !== plot.layout.height) {
        Plotly.relayout(plot, size);
      }
    }
  }

  zoom(range) {
    // Unlike `relayout`, `update` does not come back as the event that is being answered.
    for (const plot of this.timed) Plotly.update(plot, {}, { "xaxis.range": [...range] });
  }

  wireLegend(legend) {
    const buttons = [...legend.querySelectorAll("button")];
    const isOn = (button) => button.getAttribute("aria-pressed") === "true";
    const show = (states) => {
      buttons.forEach((button, entry) => button.setAttribute("aria-pressed", states[entry]));
      for (const plot of legend.closest("section").querySelectorAll("div.plot")) {
        const visible = plot.data.map((trace) => states[trace.meta] ?? true);
        const isChanged = plot.data.some((trace, at) => (trace.visible ?? true) !== visible[at]);
        if (isChanged) Plotly.restyle(plot, { visible });
      }
    };
    for (const button of buttons) {
      button.addEventListener("click", () => show(buttons.map((b) => isOn(b) !== (b === button))));
      // Alone; or all again, if it is alone already.
      button.addEventListener("dblclick", () => {
        const isAlone = buttons.every((other) => isOn(other) === (other === button));
        show(buttons.map((other) => isAlone || other === button));
      });
    }
  }

  showTime(time) {
    this.time = time;
    this.timed.forEach((plot) => this.placeCursor(plot));
  }

  placeCursor(plot) {
    const { margin, xaxis } = plot.layout;
    const share = (this.time - xaxis.range[0]) / (xaxis.range[1] - xaxis.range[0]);
    Object.assign(plot.querySelector(".cursor").style, {
      display: this.time !== null && share >= 0 && share <= 1 ? "block" : "none",
      left: `calc(${margin.l}px + ${share} * (100% - ${margin.l + margin.r}px))`,
      top: `${margin.t}px`,
      bottom: `${margin.b}px`,
    });
  }
}
