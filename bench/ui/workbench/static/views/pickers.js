// Picking a whole vehicle, or a disc, spring or lining from the libraries.
import { get } from "../api.js";
import { el, fill, notify } from "../dom.js";
import { relativeName, same, stemOf, valueAt, without, withValue } from "../paths.js";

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
    if (same(found, files)) return;
    files = found;
    draw();
  }

  select.addEventListener("focus", list);
  addEventListener("filesaved", list);
  select.addEventListener("change", () => {
    const hadEdits = Object.keys(draft.given(["vehicle"]) ?? {}).some((key) => key !== "base");
    draft.replace({ ...draft.document, vehicle: { base: select.value } });
    if (hadEdits) notify("The preset replaces your changes to the vehicle. Undo brings them back.");
  });
  draft.addEventListener("edited", draw);
  list();
  return el("label", "Vehicle", select);
}

const changesOf = (part) =>
  Object.entries(part.values).map(([key, value]) => [["vehicle", ...key.split(".")], value]);

const changed = (document, changes) =>
  changes.reduce(
    (before, [path, value]) =>
      value === undefined ? without(before, path) : withValue(before, path, value),
    document,
  );

const isDiameter = ([path]) => path.at(-1).endsWith("diameter_mm");

/**
 * A part shows as chosen for as long as the document has all of its values. Otherwise the list
 * says what the vehicle has: its own part, one with a catalogue's diameters, or edited values.
 */
function partPicker(draft, label, parts) {
  const [own, other] = [el("option"), el("option", { hidden: true })];
  const select = el(
    "select",
    { "aria-label": label },
    own,
    parts.map(({ name, figure, description }) =>
      el("option", { value: name, title: description }, `${name} · ${figure}`),
    ),
    other,
  );
  const paths = parts.flatMap(changesOf).map(([path]) => path);
  const isGiven = ([path, value]) => draft.given(path) === value;
  const holds = ([path, value]) => draft.value(path) === value;
  const isFitted = (part) => changesOf(part).every(isGiven);
  const agreement = (part) => changesOf(part).filter(holds).length;
  const best = (suits) => parts.filter(suits).sort((a, b) => agreement(b) - agreement(a))[0];
  let fitted;
  let displaced = []; // what it took the place of, so that nothing of it outlasts it

  function hasItsDiameters(part) {
    const diameters = changesOf(part).filter(isDiameter);
    return diameters.length > 0 && diameters.every(isGiven);
  }

  function draw() {
    const hasBase = draft.given(["vehicle", "base"]) !== undefined;
    const edited = hasBase ? paths.filter((path) => draft.given(path) !== undefined) : [];
    if (!fitted || !isFitted(fitted)) {
      fitted = best(isFitted);
      displaced = edited.map((path) => [path, undefined]);
    }
    const exact = best((part) => changesOf(part).every(holds));
    const sized = parts.filter(hasItsDiameters);
    const alike = sized.filter((part) => agreement(part) === Math.max(...sized.map(agreement)));
    const isOwn = !fitted && edited.length === 0 && (exact !== undefined || alike.length === 0);
    own.textContent = `${isOwn && exact ? `${exact.name} · ` : ""}the vehicle's own`;
    own.disabled = !isOwn && displaced.length === 0;
    const names = alike.map((part) => part.name).join(" or ");
    other.textContent = exact?.name ?? (names ? `${names} · with other values` : "edited");
    if (fitted) select.value = fitted.name;
    else (isOwn ? own : other).selected = true;
  }

  select.addEventListener("change", () => {
    const bare = changed(draft.document, displaced);
    fitted = parts[select.selectedIndex - 1];
    const changes = fitted ? changesOf(fitted) : [];
    displaced = changes.map(([path]) => [path, valueAt(bare, path)]);
    draft.replace(changed(bare, changes));
    const { clamp_curve, diaphragm } = draft.resolved.vehicle?.clutch ?? {};
    if (label === "Spring" && fitted && (clamp_curve || diaphragm?.curve)) {
      notify("This vehicle has a measured curve, which stands in for that of the spring.");
    }
  });
  draft.watch(draw);
  return el("label", label, select);
}

export function pickers(draft) {
  const element = el("div.pickers", vehiclePicker(draft));
  get("parts").then(({ parts, problems }) =>
    element.append(
      ...Object.entries(parts).map(([label, entries]) => partPicker(draft, label, entries)),
      ...problems.map((problem) => el("p.problem", problem)),
    ),
  );
  draft.watch(() => (element.hidden = draft.given(["vehicle"]) === undefined));
  return element;
}
