// Opening a recording of a real car: its gears, its engagements, and any slip.
import { get, latestOnly, post } from "../api.js";
import { Chart } from "../charts/chart.js";
import { button, el, fill, notify } from "../dom.js";
import { folderOf, isExample, relativeName, stemOf, withValue } from "../paths.js";
import { reportButtons } from "./report.js";

const MAX_TRACE_ROWS = 60_000;
const STEPS_A_SECOND = 1000;
const HELP =
  "Choose a log of engine speed and road speed from the workbench's folder: a table, an MDF file, " +
  "or a CAN log with its database.";

/** Keeps the choice, if it is still on offer. Each choice is a value and its label. */
function offer(select, none, choices) {
  const chosen = select.value;
  const options = [["", none], ...choices].map(([value, label]) => el("option", { value }, label));
  fill(select, options);
  select.value = choices.some(([value]) => value === chosen) ? chosen : "";
}

/** `scenario` is the draft whose driver can be set to follow the recording. */
export async function recordingView(scenario) {
  const fields = {
    name: ["Recording", el("select")],
    dbc: ["CAN database", el("select")],
    vehicle: ["Vehicle, for slip energy and to follow with", el("select")],
    mass_kg: ["Mass, kg", el("input", { type: "number", min: 0, step: "any" })],
    columns: ["Columns, one to a line", el("textarea", { placeholder: "body.speed=GPS Speed" })],
    channel: ["CAN channel", el("input")],
    sheet: ["Sheet of a workbook", el("input")],
  };
  const [title, results] = [el("h2.file"), el("div.stack.recording")];
  const actions = el("span.actions", { hidden: true });
  const draft = {}; // what the report's buttons send
  let charts = [];
  let shown;

  async function list() {
    const [found, { files }] = await Promise.all([get("recordings"), get("files")]);
    const named = (names) => names.map((name) => [name, name]);
    const vehicles = files.filter((file) => file.kind === "vehicle");
    offer(fields.name[1], "choose one", named(found.recordings));
    offer(fields.dbc[1], "clutchbench's own", named(found.databases));
    const label = ({ name, bundled }) => [name, bundled ? stemOf(name) : name];
    offer(fields.vehicle[1], "not known", vehicles.map(label));
  }

  function request() {
    const given = Object.entries(fields).map(([key, [, { value }]]) => [key, value.trim()]);
    const { columns = "", ...rest } = Object.fromEntries(given.filter(([, value]) => value));
    return { ...rest, columns: columns.split("\n").filter((line) => line.trim()) };
  }

  function zoom(range) {
    shown.charts.forEach((figure, index) => {
      const xaxis = { ...figure.layout.xaxis, ...(figure.linked && range && { range }) };
      charts[index].show(() => structuredClone({ ...figure, layout: { ...figure.layout, xaxis } }));
    });
  }

  function tableOf({ title, header, rows, spans }) {
    const first = (cell, [from, to]) => {
      const room = Math.max((to - from) / 2, 0.5);
      return button(cell, () => zoom([from - room, to + room]));
    };
    const row = ([cell, ...rest], index) =>
      el(
        "tr",
        el("td", spans[index] ? first(cell, spans[index]) : cell),
        rest.map((text) => el("td", text)),
      );
    const head = el("tr", header.map((name) => el("th.note", name)));
    return el("section.card", el("h3", title), el("table", head, rows.map(row)));
  }

  function show(...content) {
    for (const chart of charts.splice(0)) chart.remove();
    fill(results, content);
    actions.hidden = true;
  }

  const open = latestOnly(async (isOutdated) => {
    Object.assign(draft, { request: request(), name: fields.name[1].value });
    title.textContent = draft.name || "No recording is open";
    show(el("p.plain", draft.name ? "Reading…" : HELP));
    if (!draft.name) return;
    try {
      shown = await post("recordings", draft.request);
    } catch (refusal) {
      return show(el("p.problem", refusal.message));
    }
    if (isOutdated()) return;
    const made = shown.charts.map((figure) => new Chart(figure.title, figure.linked && zoom));
    const [main, ...others] = made.map((chart) => chart.element);
    show(
      el("p.plain", shown.lines.join("\n")),
      shown.problems.map((problem) => el("p.problem", problem)),
      main,
      el("div.charts", others),
      el("div.charts", shown.blocks.map(tableOf)),
      el("div.note", shown.notes.map((note) => el("p", note))),
    );
    [charts, actions.hidden] = [made, false];
    zoom();
  });

  /** Of the open scenario only the vehicle is kept, and only if none is chosen here. */
  function follow() {
    const { dbc, channel, sheet, vehicle: chosen, mass_kg } = draft.request;
    const name = `${folderOf(scenario.name)}${stemOf(draft.name).replace(/\..*/, "")}-followed.toml`;
    const { time_s: time, "body.speed_m_s": speed, "road.grade_deg": grade } = shown.signals;
    const reference = ({ column, unit }) => ({
      file: relativeName(draft.name, name),
      column,
      unit,
      time: time && `${time.column} [${time.unit}]`,
      start_s: shown.origin_s || undefined,
      dbc: dbc && relativeName(dbc, name),
      channel,
      sheet,
    });
    let vehicle = scenario.document.vehicle ?? { base: "small-car" };
    if (chosen) vehicle = { base: isExample(chosen) ? stemOf(chosen) : relativeName(chosen, name) };
    const stride = Math.ceil((shown.duration_s * STEPS_A_SECOND) / MAX_TRACE_ROWS);
    const following = {
      format: 1,
      description: `Following the speed of ${draft.name}`,
      duration_s: shown.duration_s,
      trace_step_s: stride / STEPS_A_SECOND,
      vehicle: mass_kg ? withValue(vehicle, ["body", "mass_kg"], +mass_kg) : vehicle,
      road: grade && { grade_deg: reference(grade) },
      driver: { gear: "auto", speed_m_s: reference(speed) },
    };
    scenario.replace(JSON.parse(JSON.stringify(following)), name); // JSON leaves out undefined
    location.hash = "#simulate";
    notify(
      `${chosen ? "The chosen" : "The scenario's"} vehicle now follows the recording, ` +
        `${grade ? "on its grade" : "on a level road"}. Undo brings back the scenario before.`,
    );
  }

  fill(
    actions,
    button("Whole recording", () => zoom()),
    button("Follow its speed in the simulator", follow, "button.primary"),
    reportButtons(draft, "recordings/reports"),
  );
  const labels = Object.entries(fields).map(([key, [label, field]]) => {
    field.name = key;
    return el("label", label, field);
  });
  const sidebar = el("aside.sidebar.opening", { onchange: open }, labels);
  await list();
  open();
  const toolbar = el("div.toolbar", title, el("span.gap"), actions);
  return {
    element: el("div.view", toolbar, sidebar, el("div.pane", results)),
    setShown: (now) => now && list(),
  };
}
