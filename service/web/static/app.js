// Starts the page, and shows what the address asks for: the welcome, the list of jobs, or one job.

import { askForKey, read, submit } from "./api.js";
import { button, byId, el, fill } from "./dom.js";
import { showJob } from "./job.js";
import { nameJob, showJobs } from "./jobs.js";
import { problemPanel } from "./problems.js";
import { Request } from "./request.js";

const stage = byId("stage");
const page = { processes: new Map(), examples: [], request: null, submitted: null, show };
let leaving = new AbortController();

/** Puts something on the stage. Focus goes with it if it was there, so that keyboard users keep their place. */
function show(...content) {
  const hadFocus = stage.contains(document.activeElement);
  fill(stage, content);
  if (hadFocus) stage.focus({ preventScroll: true });
}

function leave() {
  leaving.abort();
  leaving = new AbortController();
  return leaving.signal;
}

function failed(error) {
  if (error.name === "AbortError") return;
  show(
    problemPanel(
      error,
      button("Try again", () => (page.request ? route() : location.reload())),
    ),
  );
}

function route() {
  const signal = leave();
  const id = new URLSearchParams(location.hash.slice(1)).get("job");
  document.title = "Pipesmith";
  document.body.classList.toggle("on-stage", Boolean(location.hash));
  if (location.hash) goToStage();
  if (id) showJob(page, id, signal).catch(failed);
  else if (location.hash === "#jobs") showJobs(page, signal).catch(failed);
  else show(welcome());
}

function goToStage() {
  stage.focus({ preventScroll: true });
  stage.scrollIntoView();
  stage.scrollTop = 0;
}

function welcome() {
  const tryOut = (name) => page.request.loadExample(name).then(run).catch(failed);
  const card = (process) =>
    el(
      "li",
      {},
      el("h2", {}, process.title),
      el("p", {}, process.description),
      page.examples
        .filter((each) => each.process === process.id)
        .map((each) => button(each.title, () => tryOut(each.name), { class: "link", "data-example": each.name })),
    );
  return el(
    "div",
    { class: "welcome" },
    el("h1", {}, "The cheapest pipes that work"),
    el(
      "p",
      { class: "lead" },
      "Drop your network and a price list anywhere on this page, set the criteria, and run. " +
        "You get the drawn design, checked by an independent hydraulic run, to take into CAD or GIS. Or try an example:",
    ),
    el("ul", { class: "cards" }, [...page.processes.values()].map(card)),
  );
}

async function run() {
  const { request } = page;
  if (byId("run").ariaBusy === "true") return;
  byId("run").ariaBusy = "true";
  request.showFaults([]);
  try {
    const job = await submit(request.process.id, request.toSend(), request.uploads);
    nameJob(job.jobID, request.name);
    page.submitted = { id: job.jobID, form: request.form };
    location.hash = `job=${job.jobID}`;
  } catch (error) {
    // The last result must not stay up beside inputs that it does not belong to.
    leave();
    history.pushState(null, "", location.pathname);
    const errors = error.body?.errors ?? [];
    request.showFaults(errors);
    show(problemPanel(error, null, (pointer) => request.reveal(pointer)));
    if (errors.length && !/\/\d+(\/|$)/.test(errors[0].pointer)) request.reveal(errors[0].pointer);
    else goToStage();
  } finally {
    byId("run").ariaBusy = "false";
  }
}

function acceptDrops() {
  const hover = (event, over) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", over);
  };
  addEventListener("dragover", (event) => hover(event, true));
  addEventListener("dragleave", (event) => hover(event, Boolean(event.relatedTarget)));
  addEventListener("drop", (event) => {
    hover(event, false);
    if (event.dataTransfer.files.length) page.request.add([...event.dataTransfer.files]).catch(failed);
  });
}

async function start() {
  byId("skip").onclick = goToStage;
  byId("key-open").onclick = async () => {
    if ((await askForKey("Needed only where the service's operator has set keys.")) && location.hash) route();
  };
  byId("jobs").onclick = () => {
    if (location.hash === "#jobs") route();
  };
  byId("request").onsubmit = (event) => {
    event.preventDefault();
    run();
  };
  const [{ processes }, { examples }] = await Promise.all([read("processes"), read("examples")]);
  const descriptions = await Promise.all(processes.map(({ id }) => read(`processes/${id}`)));
  page.processes = new Map(descriptions.map((each) => [each.id, each]));
  page.examples = examples;
  page.request = new Request(page.processes, examples, failed);
  byId("run").disabled = false;
  acceptDrops();
  addEventListener("hashchange", route);
  route();
}

start().catch(failed);
