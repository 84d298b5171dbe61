// The buttons that print or download a document's report.
import { post, request } from "../api.js";
import { button, el } from "../dom.js";
import { stemOf } from "../paths.js";

export function reportButtons(draft, route) {
  async function made() {
    await draft.settled;
    return (await post(route, draft.request)).ticket;
  }

  async function print() {
    const tab = open(); // at once: browsers block a window that opens later than the click
    try {
      const ticket = await made();
      tab.location = new URL(`api/reports/${ticket}?printing=true`, location);
    } catch (refusal) {
      tab?.close();
      throw refusal;
    }
  }

  async function download() {
    const ticket = await made();
    const href = URL.createObjectURL(await (await request(`reports/${ticket}`)).blob());
    el("a", { href, download: `${stemOf(draft.name)}-report.html` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  return [button("Download report", download), button("Print", print)];
}
