// Sending a document to the server after each edit, and saying so when it is refused.
import { latestOnly, Refusal } from "../api.js";
import { button, el, fill } from "../dom.js";

/**
 * `ask` sends a draft, and gives an answer with the document `resolved`; `show` draws it.
 * `baseOf` gives the values under a draft that is refused.
 * Returns the banner that stands above `results` while they are out of date.
 */
export function followEdits(draft, form, results, ask, show, baseOf = async () => ({})) {
  const banner = el("div.banner.over", { role: "status" });
  let shownFile;

  const lineOf = ([key, cause]) => {
    const go = key ? button("Show me", () => form.reveal(key)) : button("Try again", update);
    return ["\n", key && `${key}: `, `${cause} `, go];
  };
  const update = latestOnly(async (superseded) => {
    const { request } = draft;
    results.ariaBusy = "true";
    try {
      const answer = await ask(request);
      draft.judged({}, answer);
      fill(banner);
      results.classList.remove("outdated");
      [results.hidden, shownFile] = [false, request.name];
      show(answer);
    } catch (refusal) {
      if (!(refusal instanceof Refusal)) throw refusal;
      const resolved = await baseOf(request).catch(() => ({}));
      if (superseded()) return;
      draft.judged(refusal.problems, { resolved });
      const lines = Object.entries(refusal.problems).map(lineOf);
      fill(banner, el("p.problem", el("b", "Not up to date."), lines));
      results.classList.add("outdated");
      results.hidden = shownFile !== request.name; // they are another file's
    } finally {
      if (!superseded()) results.ariaBusy = "false";
    }
  });
  draft.addEventListener("edited", update);
  update();
  return banner;
}
