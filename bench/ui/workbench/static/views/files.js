// A document's toolbar: its name, and opening, saving and undoing.
import { get, post } from "../api.js";
import { button, dialog, el, fill, notify } from "../dom.js";
import { isExample, relativeName, same, stemOf } from "../paths.js";

const titleOf = (name) => (isExample(name) ? stemOf(name) : name);

export function openInPlaceOf(draft, file) {
  if (draft.unsaved) notify("Undo brings back the edits that you had not saved.");
  draft.open(file);
}

/** The user's own files of each kind are listed, and the examples of the first. */
async function openDialog(draft, kinds) {
  const { folder, files } = await get("files");
  const error = el("p.error", { role: "alert" });
  const choose = async ({ name, kind }) => {
    try {
      const vehicle = { base: relativeName(name, draft.name) };
      if (kind === "vehicle") draft.replace({ ...draft.document, vehicle });
      else openInPlaceOf(draft, await post("open", { name }));
      box.close();
    } catch (refusal) {
      error.textContent = refusal.message;
    }
  };
  const list = (bundled, ...listed) => {
    const offered = files.filter((file) => file.bundled === bundled && listed.includes(file.kind));
    const entries = offered.map((file) => {
      const words = file.kind === "vehicle" ? "A vehicle, for the open scenario" : file.description;
      return button([el("b", titleOf(file.name)), el("span", words)], () => choose(file));
    });
    return el("div.files", entries.length ? entries : el("p.note", `No ${kinds[0]} files yet.`));
  };
  const box = dialog(
    `Open a ${kinds[0]}`,
    error,
    el("h3", `In ${folder}`),
    list(false, ...(draft.document.vehicle ? kinds : [kinds[0]]), "unreadable"),
    el("h3", "Examples"),
    list(true, kinds[0]),
  );
}

/**
 * Saves `request`, which the draft then shows. `kinds` maps each kind of file that it can be saved
 * as to its label. Nothing changes unless the file is written, and `onSaved` is then called.
 */
export function saveDialog(draft, kinds, request = draft.request, onSaved = () => {}) {
  const own = Object.keys(kinds)[0];
  const proposed = isExample(request.name) ? `${stemOf(request.name)}.toml` : request.name;
  const name = el("input", {
    value: proposed,
    required: true,
    spellcheck: "false",
    autofocus: true,
  });
  const kind = el(
    "select",
    Object.entries(kinds).map(([value, label]) => el("option", { value }, label)),
  );
  const error = el("p.error", { role: "alert" });

  /** `agreed` has the version of the file that the user has agreed to replace. */
  async function save(agreed) {
    try {
      const saved = await post("save", {
        ...request,
        kind: kind.value,
        to: name.value,
        overwrite: agreed !== undefined,
        seen: { ...draft.seen, ...agreed },
      });
      const displaces = draft.unsaved && request.document !== draft.document;
      if (kind.value === own) draft.open(saved);
      else draft.found(saved);
      box.close();
      notify(`Saved ${saved.name}${displaces ? ". Undo brings back the scenario before." : ""}`);
      dispatchEvent(new Event("filesaved"));
      onSaved();
    } catch ({ message, seen }) {
      fill(error, `${message} `, seen && button("Replace it", () => save(seen), "button.danger"));
    }
  }

  kind.addEventListener("change", () => {
    name.value =
      kind.value === own ? proposed : proposed.replace(/\.toml$/i, `-${kind.value}.toml`);
  });
  const onsubmit = (event) => {
    event.preventDefault();
    save();
  };
  const form = el(
    "form.saving",
    { onsubmit, oninput: () => fill(error) }, // "Replace it" holds only for the name that it was offered for
    Object.keys(kinds).length > 1 && el("label", "Save", kind),
    el("label", "File name", name),
    error,
    el("button.primary", "Save"),
  );
  const box = dialog("Save", form);
}

/** Another program may have changed the file while the user was away from the page. */
async function compareWithDisk(draft) {
  if (!(draft.name in draft.seen) || isExample(draft.name)) return;
  const { name } = draft;
  const { document, seen } = await post("open", { name }).catch(() => ({}));
  if (same(seen, { [name]: draft.seen[name] })) return;
  draft.found({ document, name });
  if (seen) notify(`${name} has changed on disk. Open it to see the changes.`);
}

export function fileBar(draft, kinds, ...more) {
  const title = el("h2.file");
  const inTurn = (label, work) => button(label, () => draft.inTurn(work));
  const [undo, redo] = [inTurn("Undo", () => draft.undo()), inTurn("Redo", () => draft.redo())];
  draft.watch(() => {
    fill(title, titleOf(draft.name), draft.unsaved && el("span.note", " · not saved"));
    [undo.disabled, redo.disabled] = [!draft.canUndo, !draft.canRedo];
  });
  addEventListener("focus", () => compareWithDisk(draft));
  compareWithDisk(draft);
  return el(
    "div.toolbar",
    title,
    inTurn("Open", () => openDialog(draft, Object.keys(kinds))),
    inTurn("Save", () => saveDialog(draft, kinds)),
    undo,
    redo,
    el("span.gap"),
    more,
  );
}
