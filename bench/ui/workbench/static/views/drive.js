// Driving the scenario's vehicle live. This page is the clock: hidden or paused, the car waits.
import { get, post } from "../api.js";
import { Dashboard } from "../charts/dashboard.js";
import { button, el, fill } from "../dom.js";
import { folderOf, same, stemOf } from "../paths.js";
import { Controls } from "./controls.js";
import { saveDialog } from "./files.js";

const FRAME_MS = 33;
const OUTDATED =
  "The scenario has changed. This unsaved drive keeps the one before, until you start again.";

export async function driveView(draft, forms) {
  const described = await get("drives");
  const [dashboard, controls] = [new Dashboard(described), new Controls(described.switches)];
  const [title, clock, banner] = [
    el("h2.file"),
    el("output.clock"),
    el("div.banner", { role: "status" }),
  ];
  const toggle = button("Start", () => (running ? pause() : resume()), "button.primary");
  const keep = button("Save as a scenario", save);
  const modes = forms.vehicle
    .find(({ key }) => key === "controller")
    .fields.find(({ key }) => key === "mode");
  const mode = el(
    "select",
    { "aria-label": "Controller mode", title: modes.help },
    modes.choices.map((choice) => el("option", choice)),
  );
  let drive = null; // the server's account of it, the draft that it began from, and `unsaved`
  let chosenMode; // in place of the scenario's
  let running = null; // marks the one loop that may go on
  let stride = Promise.resolve();

  function pause(problem) {
    running = null;
    dashboard.setLive(false);
    toggle.textContent = keep.disabled ? "Start" : "Resume";
    if (problem) fill(banner, el("p.problem", problem));
  }

  /** Starts again with the open scenario, unless the user would rather keep an unsaved drive. */
  async function restart(withMode) {
    pause();
    if (drive?.unsaved && !confirm("This drive is not saved. Discard it and start again?")) {
      mode.value = drive.mode;
      return;
    }
    [drive, chosenMode] = [null, withMode];
    toggle.disabled = keep.disabled = true;
    pause();
    fill(banner);
    dashboard.clear();
    clock.textContent = "0.0 s";
    const base = draft.given(["vehicle", "base"]);
    fill(title, stemOf(draft.name), base && el("span.note", ` · ${base}`));
    const from = draft.request;
    try {
      drive = { ...(await post("drives", { ...from, mode: chosenMode })), from };
      controls.reset(drive.top_gear, drive.mode !== "auto");
      mode.value = drive.mode;
      mode.disabled = !drive.has_actuator;
      toggle.disabled = false;
    } catch (refusal) {
      pause(refusal.message);
    }
  }

  async function resume() {
    const loop = (running = Symbol());
    toggle.textContent = "Pause";
    [keep.disabled, drive.unsaved] = [false, true];
    dashboard.setLive(true);
    fill(banner);
    let before = performance.now();
    while (running === loop) {
      const now = performance.now();
      stride = advance(drive, (now - before) / 1000);
      before = now;
      await Promise.all([stride, new Promise((done) => setTimeout(done, FRAME_MS))]);
    }
  }

  async function advance(own, seconds) {
    try {
      const { rows, over, silent } = await post(`drives/${own.ticket}`, {
        controls: controls.after(seconds),
        seconds,
      });
      if (own !== drive) return;
      dashboard.add(silent ? rows.map((row) => ({ ...row, "controller.state": 0 })) : rows);
      controls.showEngine(rows.at(-1)["engine.stalled"] === 1);
      clock.textContent = `${rows.at(-1).time_s.toFixed(1)} s`;
      if (over) pause("The drive has reached its limit. Save it, or start again.");
    } catch (refusal) {
      if (own === drive) pause(refusal.message);
    }
  }

  async function save() {
    pause();
    await stride;
    const { keys, trace_sha256 } = await get(`drives/${drive.ticket}`);
    const own = drive;
    const description = `A live drive, from ${stemOf(own.from.name)}`;
    const document = { ...own.stage, description, ...keys };
    const request = { document, name: `${folderOf(own.from.name)}drive.toml` };
    saveDialog(draft, { scenario: "The scenario" }, request, () => {
      Object.assign(own, { unsaved: false, saved: draft.document });
      const words = "The recording was replayed, and matches the drive bit for bit. ";
      const link = el("a", { href: "#simulate" }, "See its charts");
      fill(banner, el("p.good", { "data-trace": trace_sha256 }, words, link));
    });
  }

  mode.addEventListener("change", () => {
    mode.blur(); // or the arrow keys would change it again
    restart(mode.value);
  });
  document.addEventListener("visibilitychange", () => document.hidden && pause());
  addEventListener("beforeunload", (event) => drive?.unsaved && event.preventDefault());
  const isCurrent = () =>
    [drive?.from.document, drive?.saved].some((document) => same(document, draft.document));
  const toolbar = el(
    "div.toolbar",
    title,
    toggle,
    button("Start again", () => restart(isCurrent() ? chosenMode : undefined)),
    clock,
    el("span.gap"),
    el("label", "Controller ", mode),
    keep,
  );

  let shown = false;
  function setShown(now) {
    if (now === shown) return;
    controls.listening = shown = now;
    if (!now) pause();
    else if (isCurrent()) return;
    else if (drive?.unsaved) fill(banner, el("p.plain", OUTDATED));
    else restart();
  }

  return {
    element: el(
      "div.view",
      toolbar,
      el("aside.sidebar", controls.element),
      el("div.pane", banner, dashboard.element),
    ),
    setShown,
  };
}
