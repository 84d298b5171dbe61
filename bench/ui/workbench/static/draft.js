// A file's keys as the user has left them, right or wrong. They outlive errors and reloads.
import { isExample, same, stemOf, valueAt, without, withValue } from "./paths.js";

const MAX_UNDO = 200;

export class Draft extends EventTarget {
  document;
  name;
  /** What the server lays the document over: its base, and once it is valid its defaults too. */
  resolved = {};
  /** By dotted key: `placeholder`, what stands in for an empty field, and `choices`. */
  offers = {};
  problems = {};
  /** The dotted key of the latest edit. */
  touched = null;
  /** By file: its version when it was last opened or saved. */
  seen = {};
  /** Typed text is read by the server. This settles once all of it has become edits. */
  settled = Promise.resolve();
  #files = {}; // what each holds, which no undo changes
  #past = [];
  #future = [];
  #inStep = false;
  #withExample = false;
  #storageKey;

  constructor(storageKey) {
    super();
    this.#storageKey = storageKey;
    const kept = JSON.parse(sessionStorage.getItem(storageKey));
    if (kept) [this.document, this.name, this.#files, this.seen] = kept;
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault());
  }

  get request() {
    const request = { document: this.document, name: this.name };
    return this.#withExample ? { ...request, with_example: true } : request;
  }

  /** Whether runs use the bundled firmware that fits. Opening a file never switches this on. */
  useExample(wanted) {
    this.#withExample = wanted;
    this.dispatchEvent(new Event("edited"));
  }

  get unsaved() {
    return !same(this.document, this.#files[this.name]);
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  given(path) {
    return valueAt(this.document, path);
  }

  value(path) {
    return this.given(path) ?? valueAt(this.resolved, path);
  }

  /** Does the work after all that was asked for earlier, so that steps keep their order. */
  inTurn(work) {
    const done = this.settled.then(work);
    this.settled = done.catch(() => {});
    return done;
  }

  /** `undefined` takes the key out. Edits to one key are one step to undo, until `endStep`. */
  set(path, value) {
    const key = path.join(".");
    const document =
      value === undefined ? without(this.document, path) : withValue(this.document, path, value);
    if (same(document, this.document)) return;
    if (!this.#inStep || this.touched !== key || value === undefined) this.#remember();
    [this.touched, this.#inStep] = [key, value !== undefined];
    this.#become(this.#truthful(unassumed(document, key), this.name), this.name);
  }

  endStep() {
    this.#inStep = false;
  }

  replace(document, name = this.name) {
    this.#step(this.#truthful(document, name), name);
  }

  /** Shows a file that was just opened or saved. */
  open(file) {
    this.#step(file.document, file.name, file);
  }

  /** Takes note of what a file now holds, and leaves the document as it is. */
  found(file) {
    this.#note(file);
    this.#store();
    this.dispatchEvent(new Event("judged"));
  }

  undo() {
    this.#travel(this.#past, this.#future);
  }

  redo() {
    this.#travel(this.#future, this.#past);
  }

  judged(problems, { resolved, offers = {} }) {
    Object.assign(this, { problems, resolved, offers });
    this.dispatchEvent(new Event("judged"));
  }

  /** Calls back after each edit, and after each answer from the server. */
  watch(listener) {
    this.addEventListener("edited", listener);
    this.addEventListener("judged", listener);
    listener();
  }

  /** An example's description would mislead once it is changed. One that was typed stays. */
  #truthful(document, name) {
    const example = isExample(name) ? this.#files[name] : undefined;
    const isOwn = example?.description && example.description === document.description;
    if (!isOwn || same(example, document)) return document;
    return { ...document, description: `Changed from the example ${stemOf(name)}` };
  }

  #note({ document, name, seen }) {
    this.#files[name] = document;
    Object.assign(this.seen, seen);
  }

  #step(document, name, file) {
    if (file) this.#note(file);
    if (this.document && !same([document, name], [this.document, this.name])) this.#remember();
    [this.touched, this.#inStep] = [null, false];
    this.#become(document, name);
  }

  #travel(from, to) {
    if (from.length === 0) return;
    to.push([this.document, this.name]);
    [this.touched, this.#inStep] = [null, false];
    this.#become(...from.pop());
  }

  #remember() {
    this.#past = [...this.#past.slice(1 - MAX_UNDO), [this.document, this.name]];
    this.#future = [];
  }

  #become(document, name) {
    Object.assign(this, { document, name });
    this.#store();
    this.dispatchEvent(new Event("edited"));
  }

  #store() {
    const { document, name, seen } = this;
    try {
      const kept = [document, name, { [name]: this.#files[name] }, seen];
      sessionStorage.setItem(this.#storageKey, JSON.stringify(kept));
    } catch {
      sessionStorage.removeItem(this.#storageKey); // too large: better none than an old one
    }
  }
}

/** A spec lists the keys whose values are estimates. A value that the user gives is theirs. */
function unassumed(document, key) {
  const index = Array.isArray(document.assumed) ? document.assumed.indexOf(key) : -1;
  return index < 0 ? document : without(document, ["assumed", index]);
}
