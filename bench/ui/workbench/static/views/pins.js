// Runs kept for comparison.
import { fetchRun } from "../charts/run.js";
import { button, el, fill, iconButton } from "../dom.js";
import { textOf } from "../form/values.js";
import { isTable, same, stemOf, valueAt } from "../paths.js";

const STYLES = { A: "dash", B: "dot", C: "dashdot" };

const pathsIn = (table, parent = []) =>
  Object.entries(table).flatMap(([key, value]) =>
    isTable(value) ? pathsIn(value, [...parent, key]) : [[...parent, key]],
  );

/** The settings in which a pinned run differs from another run, as text. */
export function settingsOf(pinned, other) {
  const paths = [pinned, other].flatMap((run) => pathsIn(run.draft.document));
  const valueIn = (run, path) => valueAt(run.draft.document, path) ?? valueAt(run.scenario, path);
  const settings = paths
    .filter(([key]) => !["name", "description", "checks"].includes(key))
    .filter((path) => !same(valueIn(pinned, path), valueIn(other, path)))
    .map((path) => `${path.join(".")} = ${textOf(valueIn(pinned, path)) || "not set"}`);
  return [...new Set(settings)].join(" · ") || "the same settings";
}

export class Pins {
  list = [];
  button = button("Pin this run", () => this.#add(), "button.primary");
  element = el("span.pins");
  #draft;
  #latest;
  #onChange;

  /** `latest` gives the run on show. */
  constructor(draft, latest, onChange) {
    [this.#draft, this.#latest, this.#onChange] = [draft, latest, onChange];
  }

  /** The run on show may be from before the last edit. */
  async #add() {
    await this.#draft.settled;
    const { request } = this.#draft;
    const run = same(this.#latest()?.draft, request) ? this.#latest() : await fetchRun(request);
    const letter = Object.keys(STYLES).find(
      (free) => !this.list.some((pin) => pin.letter === free),
    );
    if (letter) this.#become([...this.list, { run, letter, dash: STYLES[letter] }]);
  }

  #become(list) {
    this.list = list;
    this.button.disabled = list.length === Object.keys(STYLES).length;
    const chips = list.map((pin) => {
      const { document, name } = pin.run.draft;
      return el(
        "span.pin.legend",
        el("b", pin.letter),
        el(`i.${pin.dash}`),
        stemOf(name),
        iconButton("↩", `Go back to the settings of ${pin.letter}`, () =>
          this.#draft.replace(document, name),
        ),
        iconButton("×", `Unpin ${pin.letter}`, () =>
          this.#become(list.filter((other) => other !== pin)),
        ),
      );
    });
    fill(this.element, chips);
    this.#onChange();
  }
}
