// A document's form, built from the server's description of its sections.
import { button, el, fill, iconButton } from "../dom.js";
import { isTable } from "../paths.js";
import { fieldRow } from "./field.js";
import { placeProblems } from "./problems.js";

const NESTED = ["section", "list", "table"];

export class Form {
  #draft;
  #fields;
  #rows = [];
  #groups = [];
  #shape;
  #placed = new Map();
  #open;
  #body = el("div.groups");
  #loose = el("div.loose");
  #search = el("input.search", {
    type: "search",
    placeholder: "Find a parameter",
    "aria-label": "Find a parameter",
    oninput: () => this.#filter(),
  });
  element = el("div.form", this.#search, this.#loose, this.#body);

  /** `fields()` gives the description; `open` lists the groups that start unfolded. */
  constructor(draft, fields, open) {
    [this.#draft, this.#fields, this.#open] = [draft, fields, new Set(open)];
    draft.watch(() => this.#refresh());
  }

  /** Unfolds the form as far as the field that shows a key's problem, and goes there. */
  reveal(key) {
    const row = this.#rows.find((each) => each.key === (this.#placed.get(key) ?? key));
    this.#search.value = "";
    this.#filter();
    for (const group of this.#groups) {
      if (group.element.contains(row?.element)) group.element.open = true;
    }
    (row?.element ?? this.#loose).scrollIntoView({ block: "center" });
    row?.control.focus();
  }

  #refresh() {
    const fields = this.#asWritten(this.#fields(), []);
    const shape = JSON.stringify(this.#shapeOf(fields, []));
    if (shape !== this.#shape) this.#build(fields, shape);
    const { problems, touched } = this.#draft;
    this.#placed = placeProblems(
      problems,
      this.#rows.map((row) => row.key),
      touched,
      this.#placed,
    );
    const causes = new Map();
    const loose = [];
    for (const [key, cause] of Object.entries(problems)) {
      const place = this.#placed.get(key);
      const detail = place && key.startsWith(`${place}.`) ? `${key.slice(place.length + 1)}: ` : "";
      if (place === undefined) loose.push(this.#looseProblem(key, cause));
      else causes.set(place, [...(causes.get(place) ?? []), detail + cause]);
    }
    fill(this.#loose, loose);
    for (const row of this.#rows) row.refresh(causes.get(row.key)?.join("\n"));
  }

  /** A field takes the spelling and unit that the document has, as `grade_pct` for `grade_deg`. */
  #asWritten(fields, parent) {
    return fields.map((field) => {
      if (field.kind === "section")
        return { ...field, fields: this.#asWritten(field.fields, [...parent, field.key]) };
      const isGiven = ([key]) => this.#draft.given([...parent, key]) !== undefined;
      const [key, unit] = Object.entries(field.spellings ?? {}).find(isGiven) ?? [];
      return key ? { ...field, key, unit, min: undefined, max: undefined, own: field.key } : field;
    });
  }

  /** A key with no field, such as a misspelt one in a file, can at least be taken out. */
  #looseProblem(key, cause) {
    const path = key.split(".");
    const removable = key && this.#draft.given(path) !== undefined;
    const remove = removable && button("Remove it", () => this.#draft.set(path, undefined));
    return el("p.problem", key ? `${key}: ${cause} ` : cause, remove);
  }

  /** Whatever decides which rows there are. */
  #shapeOf(fields, parent) {
    return fields.map((field) => {
      const path = [...parent, field.key];
      if (field.kind === "section") return this.#shapeOf(field.fields, path);
      return NESTED.includes(field.kind) ? this.#entries(field, path) : field.key;
    });
  }

  #entries(field, path) {
    const [given, resolved] = [this.#draft.given(path), this.#draft.value(path)];
    if (field.kind === "list") return Array.isArray(given) ? [...given.keys()] : [];
    const defaults = field.default ?? {};
    return Object.keys({ ...defaults, ...(isTable(given) ? resolved : {}) });
  }

  #build(fields, shape) {
    [this.#shape, this.#rows, this.#groups] = [shape, [], []];
    const plain = fields.filter((field) => !NESTED.includes(field.kind));
    fill(
      this.#body,
      plain.length > 0 && this.#group("General", "", this.#nodes(plain, [])),
      this.#nodes(
        fields.filter((field) => field.kind === "section"),
        [],
      ),
      this.#nodes(
        fields.filter((field) => field.kind === "list"),
        [],
      ),
      this.#nodes(
        fields.filter((field) => field.kind === "table"),
        [],
      ),
    );
    this.#filter();
  }

  #nodes(fields, parent) {
    return fields.map((field) => {
      const path = [...parent, field.key];
      if (!NESTED.includes(field.kind)) return this.#row(field, path);
      const content =
        field.kind === "section"
          ? this.#nodes(field.fields, path)
          : field.kind === "list"
            ? this.#list(field, path)
            : this.#table(field, path);
      return this.#group(field.label, path.join("."), content);
    });
  }

  #row(field, path) {
    this.#rows.push(fieldRow(field, this.#draft, path));
    return this.#rows.at(-1).element;
  }

  #group(label, key, content) {
    const element = el("details", { open: this.#open.has(key), "data-group": key });
    element.addEventListener("toggle", () => {
      if (!this.#search.value) this.#open[element.open ? "add" : "delete"](key);
    });
    this.#groups.push({ element, key });
    return fill(element, el("summary", label), content);
  }

  #list(field, path) {
    const indices = this.#entries(field, path);
    const name = field.label.toLowerCase();
    const entries = indices.map((index) => {
      const remove = () => this.#draft.set([...path, index], undefined);
      const legend = el(
        "legend",
        `${field.label} ${index}`,
        iconButton("×", `Remove ${name} ${index}`, remove),
      );
      return el("fieldset", legend, this.#nodes(field.fields, [...path, index]));
    });
    const add = () => {
      this.#draft.set(path, [...indices.map((index) => this.#draft.given([...path, index])), {}]);
      this.#draft.endStep();
    };
    return [entries, button(`Add ${name}`, add, "button.add")];
  }

  #table(field, path) {
    const rows = this.#entries(field, path).map((key) => {
      const entry = {
        kind: "value",
        label: key,
        unit: field.unit,
        help: field.help,
        default: field.default?.[key],
      };
      return this.#row(entry, [...path, key]);
    });
    const name = el("input", { placeholder: "New key", "aria-label": `New key in ${field.label}` });
    const add = (event) => {
      event.preventDefault();
      const entry = [...path, name.value.trim().toLowerCase()];
      if (entry.at(-1) === "") return;
      this.#draft.set(entry, this.#draft.value(entry) ?? "");
      this.reveal(entry.join("."));
    };
    return [rows, el("form.add", { onsubmit: add }, name, el("button", "Add"))];
  }

  #filter() {
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const row of this.#rows) {
      row.element.hidden = !words.every((word) => row.words.includes(word));
    }
    for (const { element, key } of this.#groups) {
      element.hidden = words.length > 0 && !element.querySelector(".field:not([hidden])");
      element.open = words.length > 0 || this.#open.has(key);
    }
  }
}
