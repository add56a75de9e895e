// One job: its progress while it runs, then its result or the reason why it has none.

import { dismiss, jobPath, pause, Problem, read } from "./api.js";
import { button, el } from "./dom.js";
import { jobName, when } from "./jobs.js";
import { problemPanel } from "./problems.js";
import { diagnosisPanel, resultPanel } from "./result.js";

const VIEW_FORMAT = 1;

const isUnderWay = (job) => ["accepted", "running"].includes(job.status);

export async function showJob(page, id, signal) {
  const message = el("p", { role: "status" }, "Opening the job…");
  const bar = el("progress", { max: 100, "aria-label": "Progress" });
  const heading = el("h1", {}, jobName(id) || "Job");
  let isCancelled = false;
  const cancel = button(
    "Cancel",
    async () => {
      isCancelled = true;
      await dismiss(id).catch((error) => {
        isCancelled = false;
        message.textContent = `The job was not cancelled. ${error.message}`;
      });
    },
    { id: "cancel", hidden: true },
  );
  page.show(el("div", { class: "progress" }, heading, bar, message, cancel));

  /** Outlasts a restart of the service: the job does. */
  async function patiently(path, headers) {
    for (;;) {
      try {
        return await read(path, { signal, headers });
      } catch (error) {
        if (!error.isPassing) throw error;
        message.textContent = `${error.message} Trying again…`;
        await pause(error.retryAfter);
      }
    }
  }

  let job = await patiently(jobPath(id));
  const process = page.processes.get(job.processID);
  heading.textContent = process.title;
  while (isUnderWay(job)) {
    cancel.hidden = false;
    if (job.progress) bar.value = job.progress;
    const words = job.message || "Waiting for a worker";
    if (message.textContent !== words) message.textContent = words;
    job = await patiently(jobPath(id), { Prefer: "wait=1" }).catch((error) => {
      if (isCancelled && error.status === 404) return { status: "dismissed" };
      throw error;
    });
    if (isUnderWay(job)) await pause(0.2);
  }
  signal.throwIfAborted();
  if (job.status === "dismissed") {
    return page.show(
      el("h1", {}, "Cancelled"),
      el("p", { class: "lead" }, "The job was stopped and its data removed."),
    );
  }
  cancel.hidden = true;
  bar.removeAttribute("value");
  message.textContent = "Drawing…";
  const context = { id, process, signal, name: jobName(id), submitted: when(job.created), edit: editButton(page, id) };
  document.title = `${context.name || process.title} · Pipesmith`;
  const view = () => patiently(`${jobPath(id)}/results?f=view`).then(understood);
  if (job.status === "successful") return page.show(resultPanel(await view(), context));

  const failure = await read(`${jobPath(id)}/results`, { signal }).catch((error) => error);
  if (failure.body?.diagnosis) {
    const drawn = await view().catch(() => ({}));
    signal.throwIfAborted();
    return page.show(diagnosisPanel(failure.body, drawn.plan, context));
  }
  signal.throwIfAborted();
  const isInForm = page.submitted?.id === id && page.submitted.form === page.request.form;
  if (isInForm) page.request.showFaults(failure.body?.errors ?? []);
  return page.show(
    problemPanel(failure, !isInForm && context.edit, isInForm && ((pointer) => page.request.reveal(pointer))),
  );
}

function understood(view) {
  if (view.format === VIEW_FORMAT) return view;
  throw new Problem(409, {
    title: "Another version",
    detail: "This job was drawn by another version of the page. Reload it.",
  });
}

function editButton(page, id) {
  const said = el("small", { role: "status" });
  const edit = async () => {
    try {
      page.request.load(await read(`${jobPath(id)}/inputs`), jobName(id));
      document.getElementById("process").focus();
    } catch (error) {
      said.textContent = error.message;
    }
  };
  return el("span", {}, button("Edit these inputs", edit, { id: "edit", class: "link" }), said);
}
