// A list of rows, such as the pipes or the price list, edited as a table in a dialog.

import { control, described, isGroup, labelOf, setAt, unitOf, valueAt } from "./controls.js";
import { button, byId, el, fill, pager, select } from "./dom.js";

const PAGE = 50;
const FEW_COLUMNS = 5;

/** A column for each value of a row, also for those in nested objects. */
function columnsOf(schema, above = [], names = []) {
  return Object.entries(schema.properties).flatMap(([name, member]) => {
    const path = [...above, name];
    const words = [...names, labelOf(name, member)];
    if (isGroup(member)) return columnsOf(member, path, words);
    const required = !above.length && schema.required?.includes(name);
    return [{ path, key: path.join("/"), label: words.join(": "), schema: member, required }];
  });
}

/** Edits `rows` in place, and resolves to whether any changed. `start` is the [row, field...] to begin at. */
export function editRows(title, schema, rows, faults, start = []) {
  const dialog = byId("rows-dialog");
  const columns = columnsOf(schema.items);
  const known = new Set(Object.keys(schema.items.properties));
  for (const name of new Set(rows.flatMap(Object.keys))) {
    if (!known.has(name)) columns.push({ path: [name], key: name, label: name, schema: {} });
  }
  const concerns = (fault, column) =>
    fault.path.length > 1 && `${fault.path.slice(1).join("/")}/`.startsWith(`${column.key}/`);
  const shown = new Set(
    columns.filter(
      (column) =>
        columns.length <= FEW_COLUMNS ||
        column.required ||
        faults.some((fault) => concerns(fault, column)) ||
        rows.some((row) => valueAt(row, column.path) !== undefined),
    ),
  );
  let page = Math.floor(Number(start[0] ?? 0) / PAGE);
  let changed = false;
  if (!rows.length) rows.push({});

  function rowOf(row, index) {
    const own = faults.filter((fault) => Number(fault.path[0]) === index);
    const cell = (column) =>
      control(
        column.schema,
        valueAt(row, column.path),
        (value) => {
          setAt(row, column.path, value);
          changed = true;
        },
        {
          "aria-label": `${column.label}, row ${index + 1}`,
          "aria-invalid": own.some((fault) => concerns(fault, column)) && "true",
          "aria-describedby": own.length > 0 && `row-faults-${index}`,
        },
      );
    const remove = () => {
      rows.splice(index, 1);
      [changed, faults] = [true, []];
      render(Math.min(index, rows.length - 1));
    };
    return [
      el(
        "tr",
        { "data-row": index },
        el("th", { scope: "row" }, index + 1),
        [...shown].map((column) => el("td", {}, cell(column))),
        el("td", {}, button("✕", remove, { class: "plain", "aria-label": `Remove row ${index + 1}` })),
      ),
      own.length > 0 &&
        el(
          "tr",
          {},
          el("td"),
          el(
            "td",
            { colspan: shown.size + 1, class: "faults", id: `row-faults-${index}` },
            own.map((fault) => el("p", {}, fault.message)),
          ),
        ),
    ];
  }

  function render(focusRow) {
    if (focusRow >= 0) page = Math.floor(focusRow / PAGE);
    const unused = columns.filter((column) => !shown.has(column));
    const addColumn = (event) => {
      shown.add(unused.find((column) => column.key === event.target.value));
      render();
      dialog.querySelector("tbody tr td:nth-last-child(2) > *")?.focus();
    };
    const addRow = () => render(rows.push({}) - 1);
    const heading = ({ label, schema: each }) =>
      el(
        "th",
        { scope: "col", title: each.description?.replaceAll("`", "") },
        label,
        el("small", {}, ` ${unitOf(each)}`),
      );
    fill(
      dialog,
      el("h2", { id: "rows-title" }, title),
      el("p", { class: "hint" }, described(schema.description)),
      el(
        "div",
        { class: "scroll" },
        el(
          "table",
          { class: "grid" },
          el("thead", {}, el("tr", {}, el("td"), [...shown].map(heading), el("td"))),
          el(
            "tbody",
            {},
            rows.slice(page * PAGE, (page + 1) * PAGE).map((row, k) => rowOf(row, page * PAGE + k)),
          ),
        ),
      ),
      el(
        "p",
        { class: "actions" },
        button("Add a row", addRow, { id: "add-row" }),
        unused.length > 0 &&
          select([["", "Add a column…"], ...unused.map((column) => [column.key, column.label])], "", {
            onchange: addColumn,
            "aria-label": "Add a column",
          }),
        pager(rows.length, PAGE, page, (to) => {
          page = to;
          render();
        }),
        button("Done", () => dialog.close(), { class: "primary last" }),
      ),
    );
    if (focusRow === undefined) return;
    const row = dialog.querySelector(`[data-row="${focusRow}"]`);
    (row?.querySelector("[aria-invalid]") ?? row?.querySelector("input, select") ?? byId("add-row")).focus();
  }

  dialog.dataset.paged = "";
  dialog.showModal();
  render(Number(start[0] ?? 0));
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(changed), { once: true }));
}
