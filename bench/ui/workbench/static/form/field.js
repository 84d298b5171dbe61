// One key's row in a form: its label, control, unit, range and error.
import { el, fill, iconButton } from "../dom.js";
import { nudged, syntaxProblem, textOf, valueOf } from "./values.js";

const TYPING_PAUSE_MS = 450;
let count = 0;

function rangeOf({ min, max, unit }) {
  if (min === undefined || max === undefined) return "";
  const [low, high] = [min, max].map((x) =>
    x.toLocaleString("en", { maximumSignificantDigits: 10 }),
  );
  return `${low} to ${high} ${unit}`.trim();
}

function choiceControl(field, draft, path) {
  const optional = field.default === null || field.default === undefined;
  const wording = (choice) => (typeof choice === "boolean" ? (choice ? "yes" : "no") : choice);
  const control = el("select");
  let choices;
  let drawn;
  control.addEventListener("change", () => {
    draft.set(path, choices[control.selectedIndex]);
    draft.endStep();
  });

  function show(value) {
    const { placeholder, choices: offered = field.choices } = draft.offers[path.join(".")] ?? {};
    const chosen = typeof value === "string" ? value.toLowerCase() : (value ?? undefined);
    // A wrong value is listed too, so that its error has something to stand beside.
    choices = [...new Set([...(optional ? [undefined] : []), ...offered, chosen])];
    const words = choices.map((choice) => wording(choice) ?? placeholder ?? "");
    if (drawn !== (drawn = JSON.stringify(words))) {
      fill(control, words.map((word) => el("option", textOf(word))));
    }
    control.selectedIndex = choices.indexOf(chosen);
    control.classList.toggle("open", chosen === undefined);
  }

  return { control, show };
}

function typedControl(field, draft, path) {
  const control = el(field.kind === "number" ? "input" : "textarea", {
    rows: field.kind !== "number" && 1,
    spellcheck: "false",
    autocomplete: "off",
  });
  let timer;
  let typing = false;
  let committed;

  function commit() {
    clearTimeout(timer);
    const typed = control.value;
    draft.inTurn(async () => {
      const value = await valueOf(typed, field.kind);
      [typing, committed] = [typed !== control.value, JSON.stringify(value)];
      draft.set(path, value);
    });
  }

  function finish() {
    if (typing) commit();
    draft.inTurn(() => draft.endStep());
  }

  control.addEventListener("input", () => {
    typing = true;
    clearTimeout(timer);
    // An emptied field waits for Enter, or it would fill with its default under the user's hands.
    if (control.value.trim()) timer = setTimeout(commit, TYPING_PAUSE_MS);
  });
  control.addEventListener("blur", () => {
    finish();
    draft.inTurn(() => show(draft.value(path) ?? field.default));
  });
  control.addEventListener("keydown", (event) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    const number = +(control.value || control.placeholder);
    if (direction && field.kind === "number" && Number.isFinite(number)) {
      control.value = nudged(number, direction, field);
      commit();
    } else if (event.key === "Enter") finish();
    else return;
    event.preventDefault();
  });

  function show(value) {
    control.placeholder = draft.offers[path.join(".")]?.placeholder ?? "";
    // While the user is at a field it keeps their own spelling, such as "0." on the way to "0.5".
    const theirs =
      document.activeElement === control && committed === JSON.stringify(draft.given(path));
    const blank = control.value === "" && committed === undefined && value !== undefined;
    if (typing || (theirs && !blank)) return;
    const text = textOf(value);
    if (control.value !== text) control.value = text;
  }

  return { control, show };
}

/** `refresh` takes the cause to show beside the field, if there is one. */
export function fieldRow(field, draft, path) {
  const make = field.kind === "choice" ? choiceControl : typedControl;
  const { control, show } = make(field, draft, path);
  const [id, key] = [`field-${count++}`, path.join(".")];
  const reset = iconButton("↺", `Reset ${key}`, () => draft.set(path, undefined));
  const error = el("p.error", { id: `${id}-error`, role: "alert" });
  const hint = [field.help, rangeOf(field)].filter(Boolean).join(" · ");
  Object.assign(control, { id, name: key });
  control.setAttribute("aria-describedby", `${id}-hint ${id}-error`);
  const element = el(
    `div.field.${field.kind}`,
    { "data-key": key, title: hint },
    el("label", { for: id }, field.label),
    control,
    el("span.unit", field.unit),
    reset,
    el("p.hint", { id: `${id}-hint` }, hint, el("code", key)),
    error,
  );

  function refresh(cause) {
    const given = draft.given(path);
    show(draft.value(path) ?? field.default);
    element.classList.toggle("given", given !== undefined);
    control.ariaInvalid = cause ? "true" : null;
    error.textContent = cause ? syntaxProblem(given) || cause : "";
  }

  return {
    element,
    key,
    control,
    refresh,
    words: [key, field.own && [...path.slice(0, -1), field.own].join("."), field.label, field.help]
      .join(" ")
      .toLowerCase(),
  };
}
