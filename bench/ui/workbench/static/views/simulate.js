// The main view: a scenario's form beside the charts of its run.
import { post } from "../api.js";
import { Curves } from "../charts/curves.js";
import { LinkedCharts } from "../charts/linked.js";
import { Readout } from "../charts/readout.js";
import { fetchRun } from "../charts/run.js";
import { Shaper } from "../charts/shaper.js";
import { el, fill } from "../dom.js";
import { Form } from "../form/form.js";
import { Engagements } from "./engagements.js";
import { fileBar } from "./files.js";
import { followEdits } from "./judging.js";
import { pickers } from "./pickers.js";
import { Pins } from "./pins.js";
import { reportButtons } from "./report.js";
import { summaryOf } from "./summary.js";

const SCENARIO_KINDS = { scenario: "The scenario", vehicle: "Its vehicle alone" };

export function simulateView(draft, forms) {
  let run;
  let cursor = null;
  const shared = new Set(forms.vehicle.map((field) => field.key));
  const partTables = forms.chain.map((field) => field.key).filter((key) => !shared.has(key));
  const isChain = () =>
    !draft.document.vehicle && partTables.some((key) => key in draft.document);
  const form = new Form(draft, () => (isChain() ? forms.chain : forms.vehicle), [
    "vehicle",
    "vehicle.clutch",
    "inertia",
    "clutch",
  ]);
  const summary = el(
    "section.card.summary",
    el("p.note", "Running. The very first run compiles the loop, which takes about half a minute."),
  );
  const [curves, shaper] = [new Curves(), new Shaper(draft)];
  const [charts, readout] = [new LinkedCharts(setCursor), new Readout(setCursor)];
  const engagements = new Engagements((range, time) => {
    charts.zoomTo(range);
    setCursor(time);
  });
  const pins = new Pins(draft, () => run, draw);

  function setCursor(time) {
    cursor = time;
    charts.setCursor(time);
    readout.setCursor(time);
  }

  function draw() {
    if (!run) return;
    const checksOpen = summary.querySelector("details")?.open;
    fill(summary, summaryOf(run, pins.list, checksOpen, (wanted) => draft.useExample(wanted)));
    summary.dataset.trace = run.trace_sha256;
    for (const part of [shaper, curves, engagements, charts, readout]) part.show(run, pins.list);
    setCursor(Math.min(cursor ?? run.end / 2, run.end));
  }

  const results = el(
    "div.results",
    el("div.stack", summary, curves.element, shaper.element, engagements.element, charts.element),
    readout.element,
  );
  const ask = async (request) => {
    const answer = await fetchRun(request);
    return { ...answer, resolved: answer.scenario };
  };
  const show = (answer) => {
    run = answer;
    draw();
  };
  const banner = followEdits(draft, form, results, ask, show, (request) => post("base", request));
  const toolbar = fileBar(
    draft,
    SCENARIO_KINDS,
    pins.element,
    pins.button,
    reportButtons(draft, "reports"),
  );
  const sidebar = el("aside.sidebar", pickers(draft), form.element);
  return { element: el("div.view", toolbar, sidebar, el("div.pane", banner, results)) };
}
