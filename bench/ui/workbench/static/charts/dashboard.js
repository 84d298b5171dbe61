// A running vehicle at a glance: gauges, lamps and the last few seconds. Drives and rigs share it.
import { el } from "../dom.js";
import { Chart } from "./chart.js";
import { gauge } from "./gauge.js";
import { reading } from "./run.js";

const WINDOW_S = 15;
const CHART_PERIOD_MS = 200;
const KM_H_PER_M_S = 3.6;
const FADE_C = 250;

const LAMPS = {
  "clutch.mode": "Clutch",
  "gearbox.gear": "Gear",
  "engine.stalled": "Stalled",
  "controller.state": "Controller",
  "controller.fault": "Fault",
};

/** A controller's values are 0 until its first frame arrives, and for good if there is none. */
const isUnheard = (name, row) => name.startsWith("controller.") && !row["controller.state"];

function toneOf(name, word) {
  if (name === "controller.fault") return word === "none" ? "" : "fail";
  return { locked: "pass", slipping: "warn", slip: "warn", safe: "fail", yes: "fail" }[word] ?? "";
}

export class Dashboard {
  #signals;
  #figures;
  #rows = [];
  #drawnAt = -Infinity;
  #timer;
  #gauges = [
    ["engine.speed_rad_s", gauge("Engine", "rpm", 7000)],
    ["body.speed_m_s", gauge("Speed", "km/h", 120), KM_H_PER_M_S],
    ["clutch.torque_nm", gauge("Clutch torque", "Nm", 200)],
    ["clutch.surface_temp_c", gauge("Lining surface", "°C", 400, FADE_C)],
  ];
  #lamps = Object.entries(LAMPS).map(([name, label]) => [name, label, el("dd", "–")]);

  /** `signals` and `charts` are the server's descriptions. */
  constructor({ signals, charts }) {
    this.#signals = new Map(signals.map((signal) => [signal.name, signal]));
    this.#figures = charts.map((figure) => [figure, new Chart(figure.title)]);
    this.element = el(
      "div.stack",
      el(
        "dl.lamps",
        this.#lamps.map(([name, label, value]) =>
          el("div.card", { "data-signal": name }, el("dt", label), value),
        ),
      ),
      el(
        "div.gauges",
        this.#gauges.map(([, dial]) => dial.element),
      ),
      el(
        "div.charts.pairs",
        this.#figures.map(([, chart]) => chart.element),
      ),
    );
    this.clear();
  }

  /** Old readings must not pass for present ones. */
  setLive(live) {
    this.element.classList.toggle("stale", !live);
  }

  clear() {
    this.#rows = [];
    for (const [, dial] of this.#gauges) dial.show(0);
    for (const [, , value] of this.#lamps)
      Object.assign(value, { textContent: "–", className: "" });
    this.#drawCharts();
  }

  /** Each row maps signals' names to values. Those that are not new are passed over. */
  add(rows) {
    const fresh = rows.filter((row) => row.time_s > (this.#rows.at(-1)?.time_s ?? -1));
    const now = fresh.at(-1);
    if (!now) return;
    this.#rows = [...this.#rows, ...fresh].filter((row) => row.time_s >= now.time_s - WINDOW_S);
    for (const [name, dial, factor] of this.#gauges)
      dial.show(now[name] * (factor ?? this.#signals.get(name).factor));
    for (const [name, , value] of this.#lamps) {
      const heard = isUnheard(name, now) ? undefined : now[name];
      const word = reading(this.#signals.get(name), heard);
      value.textContent = word;
      value.className = heard === undefined ? "" : toneOf(name, word);
    }
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => this.#drawCharts(),
      this.#drawnAt + CHART_PERIOD_MS - performance.now(),
    );
  }

  #drawCharts() {
    const end = Math.max(this.#rows.at(-1)?.time_s ?? 0, WINDOW_S);
    for (const [{ data, layout }, chart] of this.#figures) {
      // Only a vehicle with a primary drive has a clutch input apart from its engine.
      const lines = data.filter(({ signal }) => signal in (this.#rows[0] ?? {}));
      chart.show(() => ({
        data: lines.map(({ name, signal }, index) => ({
          name,
          mode: "lines",
          line: { color: layout.colorway[index], width: 1.7 },
          x: this.#rows.map((row) => row.time_s),
          y: this.#rows.map((row) =>
            isUnheard(signal, row) ? null : row[signal] * this.#signals.get(signal).factor,
          ),
        })),
        layout: {
          ...layout,
          hovermode: false,
          xaxis: { ...layout.xaxis, range: [end - WINDOW_S, end] },
          yaxis: { ...layout.yaxis, rangemode: "tozero" },
        },
      }));
    }
    this.#drawnAt = performance.now();
  }
}
