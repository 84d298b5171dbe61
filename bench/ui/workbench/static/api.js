// Requests to the server that sent this page.

/**
 * `problems` maps dotted keys to causes; the key "" stands for the whole document.
 * `seen` has the version of a file that stands in the way of saving.
 */
export class Refusal extends Error {
  constructor(message, { problems = { "": message }, seen } = {}) {
    super(message.replace(/^draft: /gm, ""));
    Object.assign(this, { problems, seen });
  }
}

export async function request(route, body) {
  const json = { method: "POST", headers: { "content-type": "application/json" } };
  let response;
  try {
    response = await fetch(`api/${route}`, body && { ...json, body: JSON.stringify(body) });
  } catch {
    throw new Refusal("No answer: is clutchbench serve still running? Your edits are kept.");
  }
  if (response.ok) return response;
  const fault = { error: "The server failed; its terminal says why." };
  const answer = await response.json().catch(() => fault);
  throw new Refusal(answer.error, answer);
}

export const get = async (route) => (await request(route)).json();
export const post = async (route, body) => (await request(route, body)).json();

/** Calls of the result that come while `work` is busy collapse into one more, after it. */
export function latestOnly(work) {
  let busy = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        await work(() => wanted);
      }
    } finally {
      busy = false;
    }
  };
}
