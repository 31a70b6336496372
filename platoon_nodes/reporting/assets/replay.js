"use strict";
// The replay of one run: the road, the bars of position error, and the slider that moves both.

const MODE_COLOURS = ["#0072b2", "#e69f00", "#56b4e9"]; // cooperative, fallback, returning
const CRASHED = "#c1121f";
const STRANGER = "#009e73";
const STOPPING = "#7b8794";
const LONGEST_PLAY_SECONDS = 30;
const STILL = { displayModeBar: false };
const LETTER_PIXELS = 7;

function extent(values) {
  return values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [0, 0]);
}

function roadExtent(road, scene) {
  const ends = (front, at) => (front === null ? [] : [front, front - scene.lengths[at]]);
  return extent(road.front.flatMap(ends));
}

// Where the platoon changes, a frame shows the vehicles that are on the road, in their order.
function onRoad(frame, scene) {
  if (!frame.heads) return [frame, scene];
  const kept = [...frame.front.keys()].filter((at) => frame.front[at] !== null);
  kept.sort((one, other) => frame.front[other] - frame.front[one]);
  const picked = (whole, names) => ({
    ...whole,
    ...Object.fromEntries(names.map((name) => [name, kept.map((at) => whole[name][at])])),
  });
  return [
    picked(frame, ["front", "speed", "gap", "mode"]),
    picked(scene, ["vehicles", "lengths", "stops"]),
  ];
}

function padded([low, high], share, least) {
  const margin = Math.max(share * (high - low), least);
  return [low - margin, high + margin];
}

// Puts each label in the first of `heights` where it touches no other, and drops it if none is free.
// The one at `first` chooses before the rest.
function spreadLabels(x, texts, heights, pixelsPerMetre, first) {
  const taken = heights.map(() => []);
  const trace = { mode: "text", x: [], y: [], text: [] };
  for (const at of new Set([first, ...x.keys()])) {
    if (texts[at] === undefined) continue;
    const half = (LETTER_PIXELS * texts[at].length + 3) / 2 / pixelsPerMetre;
    const isClear = ([middle, reach]) => Math.abs(middle - x[at]) >= reach + half;
    const row = taken.findIndex((others) => others.every(isClear));
    if (row < 0) continue;
    taken[row].push([x[at], half]);
    trace.x.push(x[at]);
    trace.y.push(heights[row]);
    trace.text.push(texts[at]);
  }
  return trace;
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
    this.scene = 0;
    this.singledOut = -1; // the vehicle of the last jump

    const { frames, time } = this.film;
    this.errorRange = padded(extent(frames.flatMap((f) => [...f.ahead, ...f.behind])), 0.05, 1e-3);
    this.film.scenes.forEach((scene, at) => {
      const lengths = frames.map((frame) => -roadExtent(frame.roads[at], scene)[0]);
      lengths.sort((a, b) => a - b);
      // The view holds still, except for the rare frame in which a vehicle would leave it.
      scene.usualRoad = Math.min(lengths.at(-1), 1.5 * lengths[lengths.length >> 1]);
    });
    this.decimals = time.reduce((most, t) => Math.max(most, `${t}`.split(".")[1]?.length ?? 0), 0);

    this.slider.addEventListener("input", () => this.jump(this.slider.valueAsNumber));
    this.button.addEventListener("click", () => (this.request ? this.pause() : this.play()));
    for (const button of panel.querySelectorAll("[data-frame]")) {
      button.addEventListener("click", () => {
        this.scene = Number(button.dataset.scene);
        this.singledOut = Number(button.dataset.vehicle);
        this.jump(Number(button.dataset.frame));
      });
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
    this.drawRoad(this.film.frames[index].roads[this.scene], time);
    this.drawBars(this.film.frames[index]);
    this.charts.showTime(time);
  }

  redraw() {
    this.show(this.slider.valueAsNumber);
  }

  drawRoad(whole, time) {
    const [frame, scene] = onRoad(whole, this.film.scenes[this.scene]);
    const { vehicles, lengths, stops } = scene;
    const chosen = vehicles.indexOf(this.singledOut);
    const outlined = chosen < 0 ? "" : `; vehicle ${this.singledOut} is outlined`;
    this.road.previousElementSibling.textContent =
      `${scene.caption}, at ${this.clock.textContent}${outlined}`;
    const fronts = frame.front.map((front) => front + frame.travelled);
    const middles = fronts.map((front, at) => front - lengths[at] / 2);
    const colours = vehicles.map((vehicle, at) => {
      if (vehicle === 0) return INK;
      if ((frame.gap[at] ?? Infinity) <= 0) return CRASHED;
      const isStopped = stops[at].some(([from, until]) => from <= time && time < (until ?? Infinity));
      if (isStopped) return STOPPING;
      if (scene.strangers.includes(vehicle)) return STRANGER;
      return frame.heads?.includes(vehicle) && !frame.mode[at] ? INK : MODE_COLOURS[frame.mode[at] ?? 0];
    });
    const bodies = {
      type: "bar",
      orientation: "h",
      base: fronts.map((front, at) => front - lengths[at]),
      x: lengths,
      y: vehicles.map(() => 0),
      width: 0.8,
      marker: {
        color: colours,
        opacity: 0.9,
        line: { color: "black", width: vehicles.map((_, at) => (at === chosen ? 2.5 : 0)) },
      },
    };
    const [back, ahead] = roadExtent(frame, scene);
    const view = padded([Math.min(back, -scene.usualRoad), ahead], 0.04, 0.1);
    const margin = { ...MARGIN, l: MARGIN.r, t: 4 };
    const scale = (this.road.clientWidth - margin.l - margin.r) / (view[1] - view[0]);
    const labels = (x, texts, heights, font) => ({
      ...spreadLabels(x, texts, heights, scale, chosen),
      textfont: font,
    });
    const numbers = vehicles.map(String);
    const fitsInside = numbers.every((text, at) => lengths[at] * scale > LETTER_PIXELS * text.length);
    const names = fitsInside
      ? labels(middles, numbers, [0], { color: "white" })
      : labels(middles, numbers, [0.7], { color: MODE_COLOURS[0] });
    const tenths = (values) => values.map((value) => value?.toFixed(1));
    const rows = fitsInside ? [0.8, 1.3] : [1.2, 1.7];
    const speeds = labels(middles, tenths(frame.speed), rows, { color: INK });
    const gaps = labels(
      fronts.map((front, at) => front + frame.gap[at] / 2),
      tenths([undefined, ...frame.gap.slice(1)]),
      [-0.8, -1.3],
      { color: "#616e7c" },
    );
    const layout = styled({
      ...sizeOf(this.road),
      barmode: "overlay",
      hovermode: false,
      plot_bgcolor: "#eceff2",
      margin,
      xaxis: {
        title: { text: "place on the road (m)" },
        range: view.map((edge) => edge + frame.travelled),
        gridcolor: "white",
        zeroline: false,
        tickformat: "~f",
        fixedrange: true,
      },
      yaxis: { range: [-1.65, 2.05], visible: false, fixedrange: true },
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
      ...sizeOf(this.bars),
      barmode: "overlay",
      margin: { ...MARGIN, t: 4 },
      // As on the road, the head of the platoon is on the right.
      xaxis: { ...barAxis, range: [...barAxis.range].reverse(), fixedrange: true },
      yaxis: { range: [...this.errorRange], fixedrange: true },
    });
    Plotly.react(this.bars, traces, layout, STILL);
  }
}
