// The driver's seat: pedals, gear lever and fault switches, by slider or by key.
import { button, el, fill } from "../dom.js";

// A held key presses its pedal at `down` strokes a second. Let go, the pedal comes back at `up`.
const PEDALS = {
  pedal: { label: "Clutch", keys: ["KeyA", "ArrowLeft"], hint: "A ←", down: 6, up: 0.6 },
  brake: { label: "Brake", keys: ["KeyS", "ArrowDown"], hint: "S ↓", down: 1.5, up: 5 },
  throttle: { label: "Throttle", keys: ["KeyW", "ArrowUp"], hint: "W ↑", down: 0.8, up: 2.5 },
};

export class Controls {
  listening = false;
  #gear = 0;
  #topGear = 0;
  #held = new Set();
  #lever = el("span.segmented", { role: "group", "aria-label": "Gear" });
  #starter = button("Starter", () => this.#turnKey(this.#starter.ariaPressed !== "true"));
  #switches;
  #pedals = Object.entries(PEDALS).map(([name, pedal]) => ({
    ...pedal,
    name,
    level: 0,
    byKey: false,
    slider: el("input", {
      type: "range",
      min: 0,
      max: 1,
      step: 0.01,
      value: 0,
      "aria-label": pedal.label,
    }),
    output: el("output", "0 %"),
  }));

  constructor(switches) {
    this.#switches = switches.map((label) =>
      el("input", { type: "checkbox", role: "switch", value: label }),
    );
    for (const pedal of this.#pedals) {
      pedal.slider.addEventListener("input", () =>
        this.#place(pedal, pedal.slider.valueAsNumber, false),
      );
    }
    this.element = el(
      "div.controls",
      el("h3", "Pedals"),
      this.#pedals.map(({ label, hint, slider, output }) =>
        el("div.pedal", el("span", label, el("kbd", hint)), slider, output),
      ),
      el("h3", "Gear", el("kbd", "R N 1 2 3 …")),
      this.#lever,
      el("h3", "Engine", el("kbd", "E")),
      el("span.segmented", this.#starter),
      el("h3", "Faults"),
      el(
        "div.switches",
        this.#switches.map((box) => el("label.switch", box, box.value)),
      ),
    );
    addEventListener("keydown", (event) => this.#press(event));
    addEventListener("keyup", (event) => this.#held.delete(event.code));
    addEventListener("blur", () => this.#held.clear());
  }

  reset(topGear, hasClutchPedal) {
    const { slider } = this.#pedals.find(({ name }) => name === "pedal");
    slider.disabled = !hasClutchPedal;
    slider.parentElement.title = hasClutchPedal ? "" : "In auto mode the controller works the clutch";
    this.#topGear = topGear;
    this.#held.clear();
    for (const pedal of this.#pedals) this.#place(pedal, 0, false);
    for (const box of this.#switches) box.checked = false;
    const gears = Array.from({ length: topGear + 2 }, (_, index) => index - 1);
    fill(
      this.#lever,
      gears.map((gear) => button({ "-1": "R", 0: "N" }[gear] ?? gear, () => this.#shift(gear))),
    );
    this.#shift(0);
    this.showEngine(false);
  }

  /** The key stays turned until the engine runs, or until it is pressed again. */
  showEngine(stalled) {
    this.#starter.disabled = !stalled;
    if (!stalled) this.#turnKey(false);
  }

  #turnKey(turned) {
    this.#starter.ariaPressed = turned;
  }

  /** Where the controls stand, once the keys have worked on them for that long. */
  after(seconds) {
    for (const pedal of this.#pedals) {
      const pressed = !pedal.slider.disabled && pedal.keys.some((code) => this.#held.has(code));
      if (pressed || pedal.byKey)
        this.#place(pedal, pedal.level + seconds * (pressed ? pedal.down : -pedal.up), true);
    }
    return {
      ...Object.fromEntries(this.#pedals.map(({ name, level }) => [name, +level.toFixed(2)])),
      gear: this.#gear,
      starter: this.#starter.ariaPressed === "true" ? 1 : 0,
      switches: this.#switches.filter((box) => box.checked).map((box) => box.value),
    };
  }

  /** A pedal that a slider has set stays there; one that a key has pressed springs back. */
  #place(pedal, level, byKey) {
    Object.assign(pedal, { level: Math.min(Math.max(level, 0), 1), byKey });
    pedal.slider.value = pedal.level;
    pedal.output.textContent = `${Math.round(100 * pedal.level)} %`;
  }

  #shift(gear) {
    if (gear > this.#topGear) return;
    this.#gear = gear;
    [...this.#lever.children].forEach((choice, index) => (choice.ariaPressed = index === gear + 1));
  }

  #press(event) {
    if (
      !this.listening ||
      event.ctrlKey ||
      event.metaKey ||
      event.altKey ||
      event.target.closest("dialog")
    )
      return;
    const gear =
      { r: -1, n: 0 }[event.key.toLowerCase()] ?? event.code.match(/^(?:Digit|Numpad)(\d)$/)?.[1];
    if (gear !== undefined) this.#shift(+gear);
    else if (event.code === "KeyE" && !event.repeat) this.#starter.click();
    else if (this.#pedals.some((pedal) => pedal.keys.includes(event.code)))
      this.#held.add(event.code);
    else return;
    event.preventDefault();
  }
}
