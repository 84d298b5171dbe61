// Watching a real-time run that the command line started, and asking it to stop.
import { get, post } from "../api.js";
import { Dashboard } from "../charts/dashboard.js";
import { el, fill } from "../dom.js";
import { verdictBadge } from "./summary.js";

const LOOK_MS = 150;
const SEARCH_MS = 1000;
const TONES = { going: "quiet", ending: "quiet", silent: "fail" }; // of runs with no verdict yet

const STARTING = [
  el("h3", "Start a run in a terminal"),
  el("p", "It shows here if its output folder is inside the workbench's folder. With no hardware:"),
  el("code", "clutchbench run shift --rig emulated"),
];
const STOPPING = [
  el("p", el("b", "Stop"), " sends the rig to its safe state. It is not an emergency stop."),
  el("p", "Arming stays on the command line. Closing this page neither stops nor delays a run."),
];

const stateOf = ({ armed, time_s, duration_s, overruns }) => [
  el(`span.verdict.${armed ? "fail" : "quiet"}`, armed ? "armed" : "not armed"),
  el("output.clock", `${time_s.toFixed(1)} of ${duration_s} s`),
  el("span.note", `${overruns.toLocaleString("en")} late ticks`),
];

const silenceOf = ({ age_s }) =>
  el(
    "p.problem",
    `No sign of life for ${Math.round(age_s)} s: the run may have been killed. Check the rig.`,
  );

const endOf = ({ verdict, error, safe_state }, folder) =>
  el(
    verdict === "error" ? "p.problem" : "p.plain",
    error && `The run ended early: ${error}\n`,
    safe_state && [el("b", "Safe state: "), `${safe_state}\n`],
    `Its report and data are in ${folder}. The gauges show its last step.`,
  );

export async function rigView() {
  const dashboard = new Dashboard(await get("rigs/dashboard"));
  const [title, state, runs] = [el("h2.file", "No run is going"), el("span.state"), el("div.runs")];
  const banner = el("div.banner", { role: "status" });
  const outage = el("div.banner", { role: "alert" });
  const starting = el("div.help", STARTING);
  const stop = el("button.danger.stop", { disabled: true, onclick: askToStop }, "Stop");
  const known = new Map(); // by folder: each run seen, as "going", "silent", "ending" or its verdict
  let watched = null; // its folder
  let ended = true;
  let asked = false;
  let shown = false;
  let listed;

  async function askToStop() {
    const folder = watched;
    await post("rigs/stop", { folder });
    asked = folder === watched;
  }

  function watch(folder) {
    [watched, ended, asked, stop.disabled] = [folder, false, false, true];
    title.textContent = folder;
    for (const part of [state, banner]) fill(part);
    dashboard.clear();
    list();
  }

  function list() {
    if (listed === (listed = JSON.stringify([watched, ...known]))) return;
    const choice = ([folder, word]) =>
      el(
        "button",
        { "aria-pressed": `${folder === watched}`, onclick: () => watch(folder) },
        folder,
        el(`span.verdict.${TONES[word] ?? word}`, word),
      );
    fill(runs, known.size > 1 && [el("h3", "Runs"), [...known].map(choice)]);
  }

  /** Stop never passes to a run that was already going: only the user moves it there. */
  async function search() {
    const found = await get("rigs");
    const isOpen = (folder) => known.get(folder) in TONES;
    const started = found.find(({ folder, silent }) => !silent && !isOpen(folder));
    for (const { folder, silent } of found) known.set(folder, silent ? "silent" : "going");
    for (const folder of [...known.keys()].filter(isOpen)) {
      if (found.some((run) => run.folder === folder)) continue;
      const { outcome } = await post("rigs/progress", { folder });
      known.set(folder, outcome?.verdict ?? "ending");
    }
    const next = watched === null ? (started ?? found[0]) : started;
    if (next && (ended || known.get(watched) !== "going")) watch(next.folder);
    else if (ended && known.get(watched) === "going") watch(watched); // its folder is used again
    starting.hidden = found.some((run) => !run.silent);
    fill(outage);
    list();
  }

  async function look() {
    if (ended) return;
    const folder = watched;
    const { status, outcome, rows } = await post("rigs/progress", { folder });
    if (folder !== watched) return;
    dashboard.add(rows);
    dashboard.setLive(status?.silent === false);
    stop.disabled = !status;
    ended = outcome !== null;
    if (outcome) fill(state, verdictBadge(outcome.verdict));
    else fill(state, status ? [stateOf(status), asked && el("b", "Stopping…")] : "Ending…");
    fill(banner, outcome ? endOf(outcome, folder) : status?.silent && silenceOf(status));
  }

  async function repeat(work, period) {
    try {
      if (shown) await work();
    } catch (refusal) {
      dashboard.setLive(false);
      const advice = ended ? "" : " Ctrl-C in the run's own terminal stops it.";
      fill(outage, el("p.problem", el("b", "Not up to date. "), refusal.message, advice));
    }
    setTimeout(repeat, period, work, period);
  }

  dashboard.setLive(false);
  repeat(search, SEARCH_MS);
  repeat(look, LOOK_MS);
  const toolbar = el("div.toolbar.always", title, stop, state);
  const sidebar = el("aside.sidebar", runs, starting, el("div.help", STOPPING));
  return {
    element: el("div.view", toolbar, sidebar, el("div.pane", outage, banner, dashboard.element)),
    setShown: (now) => (shown = now),
  };
}
