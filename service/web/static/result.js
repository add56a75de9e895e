// A finished job, painted from its view.

import { download } from "./api.js";
import { button, capitalised, counted, el } from "./dom.js";
import { Explorer } from "./explorer.js";
import { tablesPanel } from "./tables.js";

const FIRST_FORMATS = { html: "Report", dxf: "DXF", gpkg: "GeoPackage", inp: "INP", xlsx: "Excel" };
const LISTED_IDS = 12;

export function resultPanel(view, context) {
  const explorer = view.plan && new Explorer(view, context.signal);
  const { passed, headline, details } = view.verdict;
  const [buttons, refusal] = downloads(context);
  const fact = ({ label, value, unit, remark }) =>
    el(
      "div",
      {},
      el("dt", {}, label),
      el("dd", {}, el("b", {}, value), ` ${unit}`),
      el("dd", { class: "hint" }, remark),
    );
  return el(
    "div",
    { class: "result" },
    heading(view.title, context, buttons),
    refusal,
    el("dl", { class: "facts" }, view.facts.map(fact)),
    fold(
      `notice verdict ${{ true: "passed", false: "failed" }[passed] ?? ""}`,
      [passed ? `${headline} ✓` : headline, el("small", {}, view.criteria)],
      [view.criteria && el("p", {}, `Criteria: ${view.criteria}`), el("p", {}, details.join(" "))],
    ),
    warnings(view.warnings, explorer),
    explorer?.element,
    view.figures.map((each) => picture(each, context.signal)),
    tablesPanel(view.tables, explorer),
    importReport(view.import, explorer),
    fold(
      "notice",
      "Method",
      view.method.map((paragraph) => el("p", {}, paragraph)),
    ),
  );
}

/** Why there is no design, with the elements at fault marked on the plan. */
export function diagnosisPanel(problem, plan, context) {
  const explorer = plan && new Explorer({ plan: { ...plan, faults: problem.diagnosis }, tables: [] }, context.signal);
  const finding = ({ id, element, message }) => el("li", {}, explorer?.link(id, element, message) ?? message);
  return el(
    "div",
    { class: "result problem" },
    heading(problem.title, context),
    el("p", { class: "notice failed", role: "alert" }, problem.detail),
    warnings(problem.warnings ?? [], explorer),
    explorer?.element,
    problem.diagnosis.length > 0 && [
      el("h2", {}, "What stands in the way, worst first"),
      el("ol", { class: "listing" }, problem.diagnosis.map(finding)),
    ],
    importReport(problem.import, explorer),
  );
}

function heading(title, { name, submitted, edit }, buttons) {
  const origin = el("p", { class: "hint" }, name && `${name} · `, `${submitted} · `, edit);
  return el("header", {}, el("div", {}, el("h1", {}, title), origin), buttons);
}

function fold(kind, summary, content, open = false) {
  return el("details", { class: kind, open }, el("summary", {}, summary), content);
}

function concerned({ ids, element }, explorer) {
  const rest = ids.length - LISTED_IDS;
  return (
    ids.length > 0 &&
    el(
      "small",
      { class: "ids" },
      ids.slice(0, LISTED_IDS).map((id) => explorer?.link(id, element) ?? el("span", {}, id)),
      rest > 0 && el("span", {}, `and ${rest.toLocaleString("en")} more`),
    )
  );
}

function warnings(all, explorer) {
  const items = all.map((each) => el("li", {}, each.message, concerned(each, explorer)));
  const summary = [counted(all.length, "warning"), el("small", {}, all[0]?.message)];
  return all.length > 0 && fold("notice warning", summary, el("ul", {}, items));
}

function importReport(report, explorer) {
  if (!report) return null;
  const note = (each) =>
    el("li", {}, el("b", {}, `${capitalised(each.kind)}: `), each.message, concerned(each, explorer));
  const title = `How ${report.files.map((file) => file.name).join(", ")} ${report.files.length > 1 ? "were" : "was"} read`;
  return fold("notice", title, el("ul", {}, report.notes.map(note)), true);
}

function picture({ title, svg, caption }, signal) {
  const src = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  signal.addEventListener("abort", () => URL.revokeObjectURL(src));
  return el(
    "figure",
    { class: "card" },
    el("figcaption", {}, el("h2", {}, title), el("p", { class: "hint" }, caption)),
    el("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": title }, el("img", { src, alt: title })),
  );
}

function downloads({ id, name, process }) {
  const said = el("p", { class: "notice failed", role: "alert" });
  const fetcher = ({ f, title, extension }) =>
    button(
      FIRST_FORMATS[f] ?? title,
      async ({ target }) => {
        if (target.ariaBusy === "true") return;
        [target.ariaBusy, said.textContent] = ["true", ""];
        const filename = `${name || process.id}-result.${extension.replace(/^\./, "")}`;
        await download(id, f, filename).catch((error) => (said.textContent = error.message));
        target.ariaBusy = "false";
      },
      { "data-format": f, title, class: f === "html" && "primary" },
    );
  const first = Object.keys(FIRST_FORMATS).flatMap((f) => process.formats.filter((format) => format.f === f));
  const others = process.formats.filter((format) => !first.includes(format) && format.f !== "view");
  const rest = el("span", { class: "actions", hidden: true }, others.map(fetcher));
  const more = button(
    "More…",
    () => {
      [rest.hidden, more.hidden] = [false, true];
      rest.firstChild.focus();
    },
    { id: "more-formats" },
  );
  return [
    el(
      "div",
      { class: "actions downloads", role: "group", "aria-label": "Download" },
      el("span", { class: "hint" }, "Download"),
      first.map(fetcher),
      more,
      rest,
    ),
    said,
  ];
}
