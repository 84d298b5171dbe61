// Watching a real-time run that the command line started, and asking it to stop.
import { get, post } from "../api.js";
import { Dashboard } from "../charts/dashboard.js";
import { el, fill } from "../dom.js";
import { verdictBadge } from "./summary.js";

const LOOK_MS = 150;
const SEARCH_MS = 1000;

const HELP = [
  el("h3", "Start a run in a terminal"),
  el(
    "p",
    "It shows here if its output folder is inside the workbench's folder. To try it with no hardware:",
  ),
  el("code", "clutchbench run shift --rig emulated"),
  el("p", "Arming stays on the command line. Closing this page neither stops nor delays a run."),
  el(
    "p",
    el("b", "Stop"),
    " sends the rig to its safe state. It is no substitute for an emergency stop.",
  ),
];

export async function rigView() {
  const dashboard = new Dashboard(await get("rigs/dashboard"));
  const [title, state, banner] = [
    el("h2.file", "No run is going"),
    el("span.state"),
    el("div.banner", { role: "status" }),
  ];
  const outage = el("div.banner", { role: "alert" });
  const runs = el("div.runs");
  const stop = el("button.danger.stop", { disabled: true, onclick: askToStop }, "Stop");
  let watched = null; // its folder
  let ended = true;
  let asked = false;
  let shown = false;
  let listed;

  async function askToStop() {
    await post("rigs/stop", { folder: watched });
    asked = true;
  }

  function watch(folder) {
    [watched, ended, asked] = [folder, false, false];
    title.textContent = folder;
    dashboard.clear();
  }

  async function search() {
    const going = await get("rigs");
    fill(outage);
    const live = going.filter((run) => !run.silent);
    const isLive = !ended && live.some((run) => run.folder === watched);
    if (!isLive && live.length) watch(live[0].folder);
    const text = JSON.stringify([watched, live.map((run) => run.folder).sort()]);
    if (text === listed) return;
    listed = text;
    const choices = live.map(({ folder }) =>
      el(
        "button",
        { "aria-pressed": `${folder === watched}`, onclick: () => watch(folder) },
        folder,
      ),
    );
    fill(runs, choices.length > 1 && [el("h3", "Runs going"), choices]);
  }

  async function look() {
    if (ended) return;
    const folder = watched;
    const { status, outcome, rows } = await post("rigs/progress", { folder });
    if (folder !== watched) return;
    dashboard.add(rows);
    stop.disabled = !status;
    ended = outcome !== null;
    if (outcome) {
      fill(state, verdictBadge(outcome.verdict), `Ended. Its report and data are in ${folder}.`);
      fill(banner, outcome.error && el("p.problem", outcome.error));
    } else if (status) {
      const clock = el("output.clock", `${status.time_s.toFixed(1)} of ${status.duration_s} s`);
      const armed = el(
        `span.verdict.${status.armed ? "fail" : "quiet"}`,
        status.armed ? "armed" : "not armed",
      );
      fill(
        state,
        armed,
        clock,
        el("span.note", `${status.overruns} late ticks`),
        asked && el("b", "Stopping…"),
      );
      fill(
        banner,
        status.silent &&
          el(
            "p.problem",
            `No sign of life for ${Math.round(status.age_s)} s: the run may have been killed. Check the rig.`,
          ),
      );
    } else fill(state, "Ending…");
  }

  async function repeat(work, period) {
    try {
      if (shown) await work();
    } catch (refusal) {
      fill(outage, el("p.problem", el("b", "Not up to date. "), refusal.message));
    }
    setTimeout(repeat, period, work, period);
  }

  repeat(search, SEARCH_MS);
  repeat(look, LOOK_MS);
  const toolbar = el("div.toolbar", title, stop, state);
  const sidebar = el("aside.sidebar", el("div.help", runs, HELP));
  return {
    element: el("div.view", toolbar, sidebar, el("div.pane", outage, banner, dashboard.element)),
    setShown: (now) => (shown = now),
  };
}
