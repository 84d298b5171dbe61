// Sizing a clutch: a spec's form beside the design that it gives.
import { get, post } from "../api.js";
import { Curves } from "../charts/curves.js";
import { button, el, fill, notify } from "../dom.js";
import { Draft } from "../draft.js";
import { Form } from "../form/form.js";
import { checksOf, headOf, partsOf, sectionOf } from "./design.js";
import { fileBar, openInPlaceOf } from "./files.js";
import { followEdits } from "./judging.js";
import { reportButtons } from "./report.js";

const BLANK = { document: { format: 1, engine: {}, vehicle: {} }, name: "bundled:specs/new.toml" };

/** `scenario` is the draft that the design is sent to. */
export async function sizeView(scenario, folder) {
  const [draft, fields] = [new Draft(`spec in ${folder}`), await get("designs/form")];
  if (!draft.document) draft.open(await post("open", { name: "bundled:specs/sedan.toml" }));
  const form = new Form(draft, () => fields, ["engine", "vehicle", "lining"]);
  const curves = new Curves("fours");
  const [head, section, parts, checks] = ["summary", "sheet", "sheet", "sheet.checks"].map((kind) =>
    el(`section.card.${kind}`),
  );
  const results = el(
    "div.results.stack.sizing",
    head,
    curves.element,
    el("div.halves", el("div.stack", section, parts), checks),
  );
  const ask = (request) => post("designs", request);
  const banner = followEdits(draft, form, results, ask, (design) => {
    fill(head, headOf(design));
    fill(section, sectionOf(design));
    fill(parts, partsOf(design));
    fill(checks, checksOf(design));
    curves.show(design, []);
  });

  async function propose() {
    await draft.settled;
    draft.replace(await post("designs/open", draft.request));
    notify("Each dimension is now proposed, and shown in grey. Undo brings yours back.");
  }

  async function send() {
    await draft.settled;
    const { vehicle, launch } = await ask(draft.request);
    // A design that no controller works brings a driver of its own, who suits no other design.
    const before = scenario.document.vehicle;
    const kept = before && !launch && !before.clutch?.centrifugal && !before.clutch?.electromagnet;
    const { document, name } = kept
      ? scenario.request
      : await post("open", { name: "bundled:scenarios/launch.toml" });
    const { description, ...plain } = launch ?? document;
    scenario.replace({ ...(kept ? document : plain), vehicle }, name);
    location.hash = "#simulate";
    const place = kept ? "the scenario's vehicle" : "in a launch of its own";
    notify(`The design is now ${place}. Undo brings back the scenario before.`);
  }

  const toolbar = fileBar(
    draft,
    { spec: "The spec" },
    button("Send to the simulator", send, "button.primary"),
    reportButtons(draft, "designs/reports"),
  );
  const key = el(
    "div.key",
    el("p.note", "An empty field is left to the tool, and shows its choice ", el("i", "in grey"), "."),
    button("Propose every dimension", propose),
    button("Start a blank spec", () => draft.inTurn(() => openInPlaceOf(draft, BLANK))),
  );
  const sidebar = el("aside.sidebar", key, form.element);
  return { element: el("div.view", toolbar, sidebar, el("div.pane", banner, results)) };
}
