// Picking a whole vehicle, or a disc, spring or lining from the libraries.
import { get } from "../api.js";
import { el, fill, notify } from "../dom.js";
import { relativeName, stemOf, withValue } from "../paths.js";

function vehiclePicker(draft) {
  const select = el("select", { name: "vehicle.base" });
  let files = [];

  function draw() {
    const base = draft.given(["vehicle", "base"]);
    const options = files.map(({ name, bundled, description }) => {
      const value = bundled ? stemOf(name) : relativeName(name, draft.name);
      return el("option", { value, title: description }, bundled ? value : name);
    });
    const listed = options.some((option) => option.value === base);
    fill(
      select,
      !listed && el("option", { value: base ?? "", disabled: true }, base ?? "written out in full"),
      options,
    );
    select.value = base ?? "";
  }

  async function list() {
    const found = (await get("files")).files.filter((file) => file.kind === "vehicle");
    if (JSON.stringify(found) === JSON.stringify(files)) return;
    files = found;
    draw();
  }

  select.addEventListener("focus", list);
  select.addEventListener("change", () => {
    const hadEdits = Object.keys(draft.given(["vehicle"]) ?? {}).some((key) => key !== "base");
    draft.replace({ ...draft.document, vehicle: { base: select.value } });
    if (hadEdits) notify("The preset replaces your changes to the vehicle. Undo brings them back.");
  });
  draft.addEventListener("edited", draw);
  list();
  return el("label", "Vehicle", select);
}

/** An entry shows as chosen for as long as the vehicle has all of its values. */
function partPicker(draft, { label, entries }) {
  const options = entries.map(({ name, description }) =>
    el("option", { title: description }, name),
  );
  const select = el("select", el("option", { disabled: true }, "as in the vehicle"), options);
  const changesOf = (entry) =>
    Object.entries(entry.values).map(([key, value]) => [["vehicle", ...key.split(".")], value]);
  const holds = (entry) =>
    changesOf(entry).every(
      ([path, value]) => JSON.stringify(draft.value(path)) === JSON.stringify(value),
    );
  let chosen;
  select.addEventListener("change", () => {
    chosen = entries[select.selectedIndex - 1];
    draft.replace(
      changesOf(chosen).reduce(
        (document, change) => withValue(document, ...change),
        draft.document,
      ),
    );
  });
  draft.watch(
    () => (select.selectedIndex = 1 + (chosen && holds(chosen) ? entries.indexOf(chosen) : -1)),
  );
  return el("label", label, select);
}

export function pickers(draft, libraries) {
  const element = el(
    "div.pickers",
    vehiclePicker(draft),
    libraries.map((library) => partPicker(draft, library)),
  );
  draft.watch(() => (element.hidden = draft.given(["vehicle"]) === undefined));
  return element;
}
