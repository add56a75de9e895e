// Calls to the service, by relative address so that the page also works below a path prefix.

import { byId, remembered } from "./dom.js";

let key = remembered("sessionStorage", "key") ?? "";
let asking = null;

/** A refusal by the service, or no answer at all (status 0). */
export class Problem extends Error {
  constructor(status, body, retryAfter = 2) {
    super(body.detail ?? body.title);
    Object.assign(this, { status, body, retryAfter });
  }

  get isPassing() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

/** Resolves to whether a key was entered. */
export function askForKey(why) {
  asking ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    byId("key-why").textContent = why;
    byId("key").value = key;
    dialog.returnValue = "";
    dialog.addEventListener(
      "close",
      () => {
        const entered = dialog.returnValue === "use";
        if (entered) remembered("sessionStorage", "key", (key = byId("key").value.trim()));
        asking = null;
        resolve(entered);
      },
      { once: true },
    );
    dialog.showModal();
  });
  return asking;
}

async function call(path, { headers = {}, ...options } = {}) {
  let response;
  try {
    const authorization = key ? { Authorization: `Bearer ${key}` } : {};
    response = await fetch(path, { ...options, headers: { ...headers, ...authorization } });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Problem(0, { title: "No answer", detail: "The service does not answer. Check that it is running." });
  }
  if (response.ok) return response;
  const why = key ? "The service did not accept that key." : "This service needs a key. Its operator can give you one.";
  if (response.status === 401 && (await askForKey(why))) return call(path, { headers, ...options });
  const unexplained = { title: "The service failed", detail: `It answered with status ${response.status}.` };
  const body = await response.json().catch(() => unexplained);
  const problem = new Problem(response.status, body, Number(response.headers.get("Retry-After")) || undefined);
  if (!body.type?.endsWith("export-not-ready")) throw problem;
  await pause(problem.retryAfter);
  return call(path, { headers, ...options });
}

export async function read(path, options) {
  return (await call(path, options)).json();
}

export const jobPath = (id) => `jobs/${encodeURIComponent(id)}`;

export const dismiss = (id) => call(jobPath(id), { method: "DELETE" });

export async function submit(processId, inputs, uploads) {
  const path = `processes/${processId}/execution`;
  if (!uploads.length) {
    const headers = { "Content-Type": "application/json" };
    return read(path, { method: "POST", headers, body: JSON.stringify({ inputs }) });
  }
  const body = new FormData();
  for (const { input, file } of uploads) body.append(input, file);
  for (const [name, value] of Object.entries(inputs)) body.append(name, JSON.stringify(value));
  return read(path, { method: "POST", body });
}

/** Fetches, then saves: a plain link could not carry the key. */
export async function download(id, format, filename) {
  const blob = await (await call(`${jobPath(id)}/results?f=${format}`)).blob();
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: filename });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
