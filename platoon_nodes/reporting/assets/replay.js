"use strict";
// The replay of one run: the road, the bars of position error, and the slider that moves both.

const MODE_COLOURS = ["#0072b2", "#e69f00", "#56b4e9"]; // cooperative, fallback, returning
const CRASHED = "#c1121f";
const STOPPING = "#7b8794";
const LONGEST_PLAY_SECONDS = 30;
const STILL = { responsive: true, displayModeBar: false };

function extent(values) {
  return values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [0, 0]);
}

function padded([low, high], share, least) {
  const margin = Math.max(share * (high - low), least);
  return [low - margin, high + margin];
}

class Replay {
  constructor(panel, charts) {
    this.film = takeData(panel.querySelector(".film"));
    this.charts = charts;
    this.road = panel.querySelector(".road");
    this.bars = panel.querySelector(".string");
    this.slider = panel.querySelector(".controls input");
    this.clock = panel.querySelector(".controls output");
    this.button = panel.querySelector(".play");
    this.request = null;

    const { frames, time } = this.film;
    this.errorRange = padded(extent(frames.flatMap((f) => [...f.ahead, ...f.behind])), 0.05, 1e-3);
    const lengths = frames.map((frame) => -this.roadExtent(frame)[0]).sort((a, b) => a - b);
    // The view holds still, except for the rare frame in which a vehicle would leave it.
    this.usualRoad = Math.min(lengths.at(-1), 1.5 * lengths[lengths.length >> 1]);
    this.decimals = time.reduce((most, t) => Math.max(most, `${t}`.split(".")[1]?.length ?? 0), 0);

    this.slider.addEventListener("input", () => this.jump(this.slider.valueAsNumber));
    this.button.addEventListener("click", () => (this.request ? this.pause() : this.play()));
    for (const button of panel.querySelectorAll("[data-frame]")) {
      button.addEventListener("click", () => this.jump(Number(button.dataset.frame)));
    }
    charts.onPick = (picked) => this.jump(this.frameAt(picked));
    this.show(0);
  }

  frameAt(moment) {
    const after = this.film.time.findIndex((time) => time >= moment);
    return after < 0 ? this.film.time.length - 1 : after;
  }

  jump(index) {
    this.pause();
    this.show(index);
  }

  play() {
    const { time } = this.film;
    const from = this.slider.valueAsNumber === time.length - 1 ? 0 : time[this.slider.valueAsNumber];
    const rate = Math.max(1, time.at(-1) / LONGEST_PLAY_SECONDS);
    const started = performance.now();
    const advance = () => {
      const index = this.frameAt(from + (rate * (performance.now() - started)) / 1000);
      if (index !== this.slider.valueAsNumber) this.show(index);
      if (index === time.length - 1) this.pause();
      else this.request = requestAnimationFrame(advance);
    };
    this.button.textContent = "Pause";
    this.request = requestAnimationFrame(advance);
  }

  pause() {
    cancelAnimationFrame(this.request);
    this.request = null;
    this.button.textContent = "Play";
  }

  show(index) {
    const time = this.film.time[index];
    this.slider.value = index;
    this.clock.textContent = `${time.toFixed(this.decimals)} s`;
    this.slider.setAttribute("aria-valuetext", this.clock.textContent);
    this.drawRoad(this.film.frames[index], time);
    this.drawBars(this.film.frames[index]);
    this.charts.showTime(time);
  }

  roadExtent(frame) {
    return extent(frame.front.flatMap((front, at) => [front, front - this.film.lengths[at]]));
  }

  drawRoad(frame, time) {
    const { vehicles, lengths, stops } = this.film;
    const fronts = frame.front.map((front) => front + frame.travelled);
    const middles = fronts.map((front, at) => front - lengths[at] / 2);
    const colours = vehicles.map((vehicle, at) => {
      if (vehicle === 0) return INK;
      if (frame.gap[at] <= 0) return CRASHED;
      return time >= (stops[at] ?? Infinity) ? STOPPING : MODE_COLOURS[frame.mode[at] ?? 0];
    });
    const bodies = {
      type: "bar",
      orientation: "h",
      base: fronts.map((front, at) => front - lengths[at]),
      x: lengths,
      y: vehicles.map(() => 0),
      width: 0.8,
      marker: { color: colours, opacity: 0.9 },
    };
    const labels = (x, height, text, color) => ({
      mode: "text",
      x,
      y: x.map(() => height),
      text,
      textfont: { color },
    });
    const names = labels(middles, 0, vehicles.map(String), "white");
    const speeds = labels(middles, 0.9, frame.speed.map((speed) => speed?.toFixed(1)), INK);
    const gaps = labels(
      fronts.map((front, at) => front + frame.gap[at] / 2).slice(1),
      -0.9,
      frame.gap.map((gap) => gap?.toFixed(1)).slice(1),
      "#616e7c",
    );
    const [back, ahead] = this.roadExtent(frame);
    const view = padded([Math.min(back, -this.usualRoad), ahead], 0.02, 0.1);
    const layout = styled({
      barmode: "overlay",
      hovermode: false,
      plot_bgcolor: "#eceff2",
      margin: { ...MARGIN, t: 4 },
      xaxis: {
        title: { text: "place on the road (m)" },
        range: view.map((edge) => edge + frame.travelled),
        gridcolor: "white",
        zeroline: false,
        tickformat: "~f",
        fixedrange: true,
      },
      yaxis: { range: [-1.4, 1.4], visible: false, fixedrange: true },
    });
    Plotly.react(this.road, [bodies, names, speeds, gaps], layout, STILL);
  }

  drawBars(frame) {
    const { bars, barLabels, barAxis } = this.film;
    const traces = [frame.ahead, frame.behind].map((y) => ({
      type: "bar",
      x: bars,
      y,
      customdata: barLabels,
      marker: { color: MODE_COLOURS[0] },
      hovertemplate: "follower %{customdata}: %{y} m<extra></extra>",
    }));
    const layout = styled({
      barmode: "overlay",
      margin: { ...MARGIN, t: 4 },
      // As on the road, the head of the platoon is on the right.
      xaxis: { ...barAxis, range: [...barAxis.range].reverse(), fixedrange: true },
      yaxis: { range: [...this.errorRange], fixedrange: true },
    });
    Plotly.react(this.bars, traces, layout, STILL);
  }
}
