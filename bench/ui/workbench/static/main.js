// Starts the page, and shows the view that the address names.
import { get, post } from "./api.js";
import { el, notify } from "./dom.js";
import { Draft } from "./draft.js";
import { driveView } from "./views/drive.js";
import { recordingView } from "./views/recording.js";
import { rigView } from "./views/rig.js";
import { simulateView } from "./views/simulate.js";
import { sizeView } from "./views/size.js";

async function start() {
  const [forms, { folder }] = await Promise.all([get("forms"), get("files")]);
  const scenario = new Draft(`scenario in ${folder}`);
  if (!scenario.document) {
    scenario.open(await post("open", { name: "bundled:scenarios/launch.toml" }));
  }
  const makers = {
    simulate: () => simulateView(scenario, forms),
    drive: () => driveView(scenario, forms),
    size: () => sizeView(scenario, folder),
    recording: () => recordingView(scenario),
    rig: rigView,
  };
  const views = {};
  let current;

  async function show() {
    const name = Object.keys(makers).find((key) => location.hash === `#${key}`) ?? "simulate";
    for (const link of document.querySelectorAll("nav a")) {
      link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
    }
    current = name;
    views[name] ??= makers[name]();
    for (const [key, pending] of Object.entries(views)) {
      const view = await pending;
      if (!view.element.isConnected) document.querySelector("main").append(view.element);
      view.element.hidden = key !== current;
      await scenario.settled;
      view.setShown?.(key === current);
    }
  }

  addEventListener("hashchange", show);
  await show();
}

// A refusal that has no field to stand beside.
addEventListener("unhandledrejection", (event) => {
  if (!event.reason?.problems) return;
  event.preventDefault();
  notify(event.reason.message, "fail");
});

start().catch((error) => {
  document.querySelector("main").append(el("p.problem", error.message));
  throw error;
});
