// A run's verdict, headline figures and checks, beside those of the pinned runs.
import { el } from "../dom.js";
import { settingsOf } from "./pins.js";

export const verdictBadge = (verdict) => el(`span.verdict.${verdict}`, verdict);

/** A scenario that needs firmware runs without any, until the user asks for the example's. */
function exampleSwitch(run, useExample) {
  const box = el("input", {
    type: "checkbox",
    checked: Boolean(run.draft.with_example),
    onchange: () => useExample(box.checked),
  });
  const words = [" Run with the example controller, ", el("code", run.example)];
  return el("p.remark", el("label", box, words));
}

export function summaryOf(run, pins, checksOpen, useExample) {
  const figures = run.figures.map(({ key, label, text }) => {
    const pinned = pins.map((pin) => {
      const theirs = pin.run.figures.find((figure) => figure.key === key);
      return el("dd.pinned", el("b", pin.letter), theirs?.text ?? "–");
    });
    return el("div", { "data-figure": key }, el("dt", label), el("dd", text), pinned);
  });
  const failed = run.checks.filter((check) => !check.passed);
  const rows = [...failed, ...run.checks.filter((check) => check.passed)].map((check) =>
    el(
      "tr",
      el("td", verdictBadge(check.passed ? "pass" : "fail")),
      el("td", el("code", check.name)),
      el("td", check.found),
      el("td.note", `wanted ${check.expected}`),
    ),
  );
  const holding = ["No checks", "Its check holds"][rows.length] ?? `All ${rows.length} checks hold`;
  const tally = failed.length ? `Fails ${failed.map((check) => check.name).join(", ")}` : holding;
  return [
    el(
      "details",
      { open: checksOpen },
      el("summary", verdictBadge(run.verdict), tally, el("span.note", run.scenario.description)),
      el("table", rows),
      el(
        "p.note",
        `Energy residual ${run.energy_residual} · trace SHA-256 `,
        el("code", run.trace_sha256),
      ),
    ),
    run.note && el("p.remark", run.note),
    run.example && exampleSwitch(run, useExample),
    run.warnings.map((warning) => el("p.note", warning)),
    run.error && el("p.problem", run.error),
    el("dl.figures", figures),
    pins.map((pin) => {
      const settings = settingsOf(pin.run, run);
      return el("p.note.pinned.settings", { title: settings }, el("b", pin.letter), settings);
    }),
  ];
}
