// The form for a process's inputs, made from their JSON Schemas.

import { control, described, isGroup, isObject, isRows, labelOf, setAt, unitOf, valueAt } from "./controls.js";
import { button, counted, el, fill } from "./dom.js";
import { editRows } from "./rows.js";

const FEW_FIELDS = 4;
const FAULTS_AT_A_FIELD = 3;

const idOf = (path) => `input-${path.join("-")}`;
const startsWith = (path, start) => start.every((step, index) => path[index] === step);

/** A description, unless it only repeats the label. */
const hint = (path, { description }) => description !== `The ${path.at(-1)}.` && described(description);

export class Form {
  /** `files` gives, by input, the names of the files that stand for it. Edits change `inputs` in place. */
  constructor(home, schema, inputs, files) {
    Object.assign(this, { home, schema, inputs, files, faults: [] });
    this.render();
  }

  /** Shows each `{path, message}` at the nearest field that the form has. */
  showFaults(faults) {
    this.faults = faults.map((fault) => ({ ...fault, at: this.nearest(fault.path) }));
    this.render();
    this.home.querySelector(".faults")?.parentElement.scrollIntoView({ block: "nearest" });
  }

  /** Puts the cursor where a fault can be mended. */
  reveal(path) {
    const at = this.nearest(path);
    const target = this.home.querySelector(`#${CSS.escape(idOf(at))}`);
    if (!target) return;
    for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
    target.scrollIntoView({ block: "center" });
    target.focus({ preventScroll: true });
    const schema = this.schemaAt(at);
    if (schema && isRows(schema) && path.length > at.length && !this.files[at[0]])
      this.edit(at, schema, path.slice(at.length));
  }

  schemaAt(path) {
    return path.reduce((schema, step) => schema?.properties?.[step], this.schema);
  }

  nearest(path) {
    const at = [...path];
    const isStranger = () => this.schemaAt(at.slice(0, -1))?.properties && valueAt(this.inputs, at) !== undefined;
    while (at.length && !this.schemaAt(at) && !isStranger()) at.pop();
    return this.files[at[0]] && valueAt(this.inputs, at) === undefined ? at.slice(0, 1) : at;
  }

  render() {
    const focused = this.home.contains(document.activeElement) && document.activeElement.id;
    const opened = [...this.home.querySelectorAll("details[open]")].map((fold) => fold.dataset.fold);
    const members = [...Object.entries(this.schema.properties), ...this.strangers(this.schema, [])];
    fill(
      this.home,
      members.map(([name, schema]) => this.member([name], schema, this.schema.required.includes(name))),
    );
    if (this.isRendered)
      for (const fold of this.home.querySelectorAll("details")) fold.open ||= opened.includes(fold.dataset.fold);
    this.isRendered = true;
    if (focused) document.getElementById(focused)?.focus();
  }

  /** Values that the schema lacks, as in a misspelt request file: they are shown, so that they can be removed. */
  strangers(schema, path) {
    const value = valueAt(this.inputs, path);
    const names = isObject(value) ? Object.keys(value).filter((name) => !Object.hasOwn(schema.properties, name)) : [];
    return names.map((name) => [name, { description: "Not a known field. Empty it to remove it." }]);
  }

  member(path, schema, required) {
    if (isGroup(schema)) return this.group(path, schema, required);
    return isRows(schema) ? this.rows(path, schema) : this.field(path, schema, required);
  }

  isInUse(path) {
    return valueAt(this.inputs, path) !== undefined || this.faults.some((fault) => startsWith(fault.at, path));
  }

  group(path, schema, required) {
    const file = path.length === 1 && this.files[path[0]];
    // With a network from a file, only the service can tell what is still needed.
    const needed = (name) => Boolean(schema.required?.includes(name)) && !file;
    const members = [...Object.entries(schema.properties), ...this.strangers(schema, path)];
    members.sort(([a], [b]) => needed(b) - needed(a));
    // A description names the choices that its field serves, as in "for `colebrook`".
    const choices = members
      .filter(([, each]) => each.enum)
      .map(([name]) => `\`${valueAt(this.inputs, [...path, name])}\``);
    const serves = ({ description = "" }) => choices.some((choice) => description.split("Default")[0].includes(choice));
    const matters = ([name, each]) =>
      members.length <= FEW_FIELDS || needed(name) || this.isInUse([...path, name]) || serves(each);
    const shown = members.some(matters) ? members.filter(matters) : members;
    const folded = members.filter((each) => !shown.includes(each));
    const render = (some) => some.map(([name, each]) => this.member([...path, name], each, needed(name)));
    const fromFile = !file && this.files.network && path[0] === "friction";
    const open = this.isInUse(path) || (required && !file && !fromFile);
    const aside = file ? `from ${file}` : fromFile ? "from the file, if it has one" : required ? "" : "optional";
    return el(
      "details",
      { class: "group", open, "data-fold": idOf(path) },
      el("summary", { id: idOf(path) }, labelOf(path.at(-1), schema), el("small", {}, aside)),
      el("p", { class: "hint" }, hint(path, schema), (file || fromFile) && " What you enter outranks the file."),
      this.faultsAt(path),
      render(shown),
      folded.length > 0 &&
        el(
          "details",
          { class: "more", "data-fold": `${idOf(path)}-more` },
          el("summary", {}, counted(folded.length, "more field")),
          render(folded),
        ),
    );
  }

  field(path, schema, required) {
    const id = idOf(path);
    const faults = this.faultsAt(path);
    const change = (value) => {
      setAt(this.inputs, path, value);
      this.faults = this.faults.filter((fault) => !startsWith(fault.at, path));
      faults?.remove();
      input.removeAttribute("aria-invalid");
      if (schema.enum) this.render();
    };
    const input = control(schema, valueAt(this.inputs, path), change, {
      id,
      "aria-required": required && "true",
      "aria-invalid": Boolean(faults) && "true",
      "aria-describedby": `${id}-faults ${id}-hint`,
    });
    const unit = unitOf(schema);
    return el(
      "div",
      { class: ["array", "object"].includes(schema.type) ? "field stacked" : "field" },
      el(
        "label",
        { for: id },
        labelOf(path.at(-1), schema),
        unit && el("small", {}, ` ${unit}`),
        required && el("span", { class: "required", title: "Required", "aria-hidden": "true" }, " *"),
      ),
      input,
      faults,
      el("p", { class: "hint", id: `${id}-hint` }, described(schema.description)),
    );
  }

  rows(path, schema) {
    const rows = valueAt(this.inputs, path);
    const file = path.length === 1 && this.files[path[0]];
    const label = labelOf(path.at(-1), schema);
    const count = Array.isArray(rows) && rows.length;
    const action = count ? `Edit ${counted(count, "row")}` : "Add rows";
    return el(
      "div",
      { class: path.length === 1 ? "field group" : "field" },
      el("span", { class: "label" }, label),
      file
        ? el("small", { id: idOf(path), tabindex: -1 }, `from ${file}`)
        : button(action, () => this.edit(path, schema), { id: idOf(path), "aria-label": `${label}: ${action}` }),
      this.faultsAt(path),
      !file && el("p", { class: "hint" }, described(schema.description)),
    );
  }

  async edit(path, schema, cell) {
    const given = valueAt(this.inputs, path);
    const rows = Array.isArray(given) ? given.map((row) => (isObject(row) ? row : {})) : [];
    const faults = this.faults.filter((fault) => startsWith(fault.path, path) && fault.path.length > path.length);
    const inRows = faults.map(({ path: full, message }) => ({ path: full.slice(path.length), message }));
    const changed = await editRows(labelOf(path.at(-1), schema), schema, rows, inRows, cell);
    if (changed) {
      const filled = rows.filter((row) => Object.keys(row).length);
      setAt(this.inputs, path, filled.length ? filled : undefined);
      this.faults = this.faults.filter((fault) => !startsWith(fault.at, path));
    }
    this.render();
    document.getElementById(idOf(path)).focus();
  }

  faultsAt(path) {
    const here = this.faults.filter((fault) => fault.at.length === path.length && startsWith(fault.at, path));
    const others = here.length - FAULTS_AT_A_FIELD;
    return here.length
      ? el(
          "div",
          { class: "faults", id: `${idOf(path)}-faults` },
          here.slice(0, FAULTS_AT_A_FIELD).map((fault) => el("p", {}, fault.message)),
          others > 0 && el("p", {}, `And ${others} more.`),
        )
      : null;
  }
}
