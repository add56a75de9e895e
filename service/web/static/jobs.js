// The list of earlier jobs.

import { dismiss, read } from "./api.js";
import { button, el, remembered } from "./dom.js";

const REMEMBERED_NAMES = 200;

const names = () => new Map(JSON.parse(remembered("localStorage", "names") ?? "[]"));

/** The service knows jobs by id alone, so this browser remembers which file or example each came from. */
export function nameJob(id, name) {
  if (name) remembered("localStorage", "names", JSON.stringify([...names(), [id, name]].slice(-REMEMBERED_NAMES)));
}

export const jobName = (id) => names().get(id) ?? "";

export const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export async function showJobs(page, signal) {
  const body = el("tbody");
  const said = el("p", { class: "notice failed", role: "alert" });
  const tell = (error) => (said.textContent = error.name === "AbortError" ? "" : error.message);
  const more = button("Show older jobs", () => load(next).catch(tell));
  let next;

  function row(job) {
    const title = page.processes.get(job.processID)?.title ?? job.processID;
    const name = jobName(job.jobID) || job.jobID.slice(0, 8);
    const remove = async () => {
      if (!confirm(`Delete ${name} and its results for good?`)) return;
      await dismiss(job.jobID);
      await showJobs(page, signal);
    };
    return el(
      "tr",
      {},
      el("td", {}, el("a", { href: `#job=${job.jobID}` }, name), el("small", {}, title)),
      el("td", {}, when(job.created)),
      el("td", {}, el("span", { class: `status ${job.status}` }, job.status)),
      el(
        "td",
        {},
        button("Delete", () => remove().catch(tell), { "aria-label": `Delete ${name}` }),
      ),
    );
  }

  async function load(query) {
    const { jobs, links } = await read(`jobs${query}`, { signal });
    body.append(...jobs.filter((job) => job.status !== "dismissed").map(row));
    const link = links.find(({ rel }) => rel === "next");
    next = link && new URL(link.href, location.href).search;
    more.hidden = !next;
  }

  await load("?limit=30");
  const headings = ["Job", "Submitted", "Status"].map((heading) => el("th", { scope: "col" }, heading));
  page.show(
    el("h1", {}, "Jobs"),
    said,
    body.rows.length
      ? el("table", { class: "jobs" }, el("thead", {}, el("tr", {}, headings, el("td"))), body)
      : el("p", { class: "lead" }, "No jobs yet. Those that you run are kept here until they expire."),
    el("p", { class: "actions" }, more),
  );
}
