// The chart on which the driver's inputs are shaped, by pointer or by keys.
import { button, el, fill, svg } from "../dom.js";
import { MARGIN } from "./chart.js";
import { formOf, handlesOf, inForm, outlineOf, withHandles } from "./inputs.js";

const HEIGHT = 150;
const MAX_DRAWN = 4000;
const [TOP, BOTTOM] = [10, 20];
const CHANNELS = { throttle: "Throttle", brake: "Brake", clutch: "Clutch", gear: "Gear" };
const FORMS = {
  points: "Points",
  linear: "Straight ramp",
  "fast-first": "Ramp, fast first",
  "slow-first": "Ramp, slow first",
};
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const snap = (value, step) => +(Math.round(value / step) * step).toFixed(9);

export class Shaper {
  #draft;
  #outlines = {};
  #scenario = {}; // of the last run, which gives the axes
  #channel = "throttle";
  #dragged = null;
  #grabs = []; // of the last two presses, so that a double click on empty space only adds
  #tabs = Object.entries(CHANNELS).map(([channel, label]) =>
    button(label, () => this.#choose(channel), `button.channel.${channel}`),
  );
  #form = el(
    "select",
    { "aria-label": "Shape" },
    Object.entries(FORMS).map(([value, label]) => el("option", { value }, label)),
  );
  #note = el("span.note");
  #canvas = svg("svg", {
    height: HEIGHT,
    role: "group",
    "aria-label": "Driver's inputs over time",
  });
  element = el(
    "section.card.shaper",
    el("header", el("h3", "Driver"), el("span.segmented", this.#tabs), this.#form, this.#note),
    this.#canvas,
  );

  constructor(draft) {
    this.#draft = draft;
    const canvas = this.#canvas;
    this.#form.addEventListener("change", () => {
      draft.endStep();
      this.#set(inForm(this.#value(), this.#form.value, this.#end));
      draft.endStep();
    });
    canvas.addEventListener("pointerdown", (event) => this.#grab(event));
    canvas.addEventListener(
      "pointermove",
      (event) => this.#dragged !== null && this.#move(this.#dragged, this.#pointAt(event)),
    );
    canvas.addEventListener("lostpointercapture", () => this.#release());
    // Not dblclick: the first click redraws the handles, and the browser then drops that event.
    canvas.addEventListener("mousedown", (event) => {
      event.preventDefault(); // the focus is for the handle to take
      if (event.detail !== 2 || this.#grabs.at(-2) !== "old") return;
      this.#dragged = null;
      this.#remove(this.#handleNear(event));
    });
    canvas.addEventListener("keydown", (event) => this.#press(event));
    new ResizeObserver(() => this.#draw()).observe(canvas);
    draft.addEventListener("edited", () => this.#draw());
  }

  show(run) {
    // A driver who follows a speed trace works the pedals.
    this.element.hidden = !run.outlines || run.scenario.driver.speed_m_s !== undefined;
    [this.#outlines, this.#scenario] = [run.outlines ?? {}, run.scenario];
    this.#draw();
  }

  #key(channel = this.#channel) {
    if (channel !== "clutch") return channel;
    return this.#draft.given(["driver", "engagement"]) === undefined ? "pedal" : "engagement";
  }

  #value(channel) {
    return this.#draft.value(["driver", this.#key(channel)]) ?? 0;
  }

  #set(value) {
    this.#draft.set(["driver", this.#key()], value);
  }

  get #end() {
    const { duration_s = 1, driver } = this.#scenario;
    return Math.min(duration_s, driver?.repeat_s ?? Infinity);
  }

  /** The finest moves in time and in value. */
  get #steps() {
    return [10 ** Math.floor(Math.log10(this.#end / 200)), this.#channel === "gear" ? 1 : 0.01];
  }

  #limits(channel = this.#channel) {
    return channel === "gear"
      ? [-1, this.#scenario.vehicle?.gearbox.ratios.length ?? 5]
      : [0, 1];
  }

  #pixel([time, value], channel) {
    const [low, high] = this.#limits(channel);
    const width = this.#canvas.clientWidth - MARGIN.l - MARGIN.r;
    return [
      MARGIN.l + (time / this.#end) * width,
      TOP + ((high - value) / (high - low)) * (HEIGHT - TOP - BOTTOM),
    ];
  }

  #pointAt(event) {
    const box = this.#canvas.getBoundingClientRect();
    const [low, high] = this.#limits();
    const [[left, bottom], [right, top]] = [this.#pixel([0, low]), this.#pixel([this.#end, high])];
    const across = clamp((event.clientX - box.left - left) / (right - left), 0, 1);
    return [
      across * this.#end,
      low + ((event.clientY - box.top - bottom) / (top - bottom)) * (high - low),
    ];
  }

  #handleNear(event) {
    const box = this.#canvas.getBoundingClientRect();
    const distances = handlesOf(this.#value())
      .map((point) => this.#pixel(point))
      .map(([x, y]) => Math.hypot(event.clientX - box.left - x, event.clientY - box.top - y));
    const nearest = Math.min(...distances);
    return nearest < (event.pointerType === "touch" ? 24 : 12) ? distances.indexOf(nearest) : -1;
  }

  #choose(channel) {
    this.#channel = channel;
    this.#draw();
  }

  #snapped([time, value], earliest = 0, latest = Infinity) {
    const [timeStep, valueStep] = this.#steps;
    return [
      clamp(snap(time, timeStep), earliest, latest),
      clamp(snap(value, valueStep), ...this.#limits()),
    ];
  }

  #grab(event) {
    if (event.button !== 0) return;
    this.#draft.endStep();
    let index = this.#handleNear(event);
    this.#grabs = [this.#grabs.at(-1), index < 0 ? "new" : "old"];
    if (index < 0) {
      if (formOf(this.#value()) !== "points") return;
      const [handles, point] = [handlesOf(this.#value()), this.#snapped(this.#pointAt(event))];
      index = handles.filter(([time]) => time <= point[0]).length;
      this.#set(handles.toSpliced(index, 0, point));
    }
    this.#dragged = index;
    this.#canvas.setPointerCapture(event.pointerId);
  }

  #release() {
    const index = this.#dragged;
    this.#dragged = null;
    this.#draft.endStep();
    this.#draw(index);
  }

  #move(index, point) {
    const handles = handlesOf(this.#value());
    if (index >= handles.length) return;
    const moved = this.#snapped(point, handles[index - 1]?.[0], handles[index + 1]?.[0]);
    this.#set(withHandles(this.#value(), handles.with(index, moved)));
  }

  #remove(index) {
    const handles = handlesOf(this.#value());
    if (index < 0 || handles.length < 2 || formOf(this.#value()) !== "points") return;
    this.#draft.endStep();
    this.#set(withHandles(0, handles.toSpliced(index, 1)));
    this.#draft.endStep();
  }

  #press(event) {
    const index = +event.target.dataset.index;
    if (["Delete", "Backspace"].includes(event.key)) this.#remove(index);
    if (["Enter", "Tab"].includes(event.key)) this.#draft.endStep();
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    const stride = event.shiftKey ? 10 : 1;
    const point = handlesOf(this.#value())[index];
    this.#move(
      index,
      point.map((at, axis) => at + ARROWS[event.key][axis] * this.#steps[axis] * stride),
    );
  }

  #draw(
    focused = this.#canvas.contains(document.activeElement)
      ? document.activeElement.dataset.index
      : null,
  ) {
    if (this.#canvas.clientWidth === 0) return;
    const form = formOf(this.#value());
    const handles = handlesOf(this.#value());
    Object.keys(CHANNELS).forEach(
      (channel, index) => (this.#tabs[index].ariaPressed = channel === this.#channel),
    );
    Object.assign(this.#form, { value: form ?? "", disabled: this.#channel === "gear" });
    this.#note.textContent = this.#advice(form, handles[this.#dragged ?? focused]);
    const others = Object.keys(CHANNELS).filter(
      (channel) => channel !== this.#channel && channel !== "gear",
    );
    const marks = handles.map((point, index) => {
      const [cx, cy] = this.#pixel(point);
      const label = `Point ${index + 1}: ${point[1]} at ${point[0]} s`;
      return svg(`circle.handle.${this.#channel}`, {
        cx,
        cy,
        r: 5.5,
        tabindex: 0,
        "data-index": index,
        "aria-label": label,
      });
    });
    fill(
      this.#canvas,
      this.#grid(),
      [...others, this.#channel].map((channel) => this.#line(channel)),
      marks,
    );
    marks[focused]?.focus({ preventScroll: true });
  }

  #advice(form, point) {
    if (point) return `${this.#key()} = ${point[1]} at ${point[0]} s`;
    if (form === undefined) return "A sine, file or recording has no handles";
    if (this.#key() === "pedal" && this.#scenario.controller?.mode === "auto")
      return "The controller works the clutch in auto mode";
    return form === "points"
      ? "Drag · click adds · double-click removes"
      : "Drag either end";
  }

  #line(channel) {
    const key = this.#key(channel);
    const known = this.#outlines[key] ?? this.#scenario.driver?.[key];
    const outline = outlineOf(this.#value(channel), known, this.#end, channel === "gear");
    const stride = Math.ceil(outline.length / MAX_DRAWN);
    const points = outline
      .filter((_, index) => index % stride === 0 || index === outline.length - 1)
      .map((point) => this.#pixel(point, channel).map((at) => at.toFixed(1)))
      .join(" ");
    return svg(`polyline.${channel}${channel === this.#channel ? ".chosen" : ""}`, { points });
  }

  #grid() {
    const [low, high] = this.#limits();
    const isGear = this.#channel === "gear";
    const rough = (this.#end * 90) / this.#canvas.clientWidth;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const tick = decade * [1, 2, 5, 10].find((multiple) => multiple * decade >= rough);
    const series = (from, to, step) =>
      Array.from({ length: Math.floor((to - from) / step + 1e-9) + 1 }, (_, n) =>
        snap(from + n * step, step),
      );
    const rule = (from, to) =>
      svg("polyline.rule", { points: [this.#pixel(from), this.#pixel(to)].join(" ") });
    return [
      series(0, this.#end, tick).map((time) => [
        rule([time, low], [time, high]),
        svg(
          "text",
          { x: this.#pixel([time, 0])[0], y: HEIGHT - 5, "text-anchor": "middle" },
          `${time} s`,
        ),
      ]),
      series(low, high, isGear ? 1 : 0.25).map((value) => [
        rule([0, value], [this.#end, value]),
        svg(
          "text",
          { x: MARGIN.l - 9, y: this.#pixel([0, value])[1] + 4, "text-anchor": "end" },
          (isGear && { "-1": "R", 0: "N" }[value]) || `${value}`,
        ),
      ]),
    ];
  }
}
