// What went wrong, in the service's own words.

import { button, counted, el } from "./dom.js";

/** `reveal`, if given, goes to the field that a JSON Pointer names. */
export function problemPanel(error, action, reveal) {
  const { title = "The page failed", detail = error.message, errors = [] } = error.body ?? {};
  const item = ({ pointer, message }) =>
    el(
      "li",
      {},
      reveal && pointer.startsWith("/inputs/") ? button(message, () => reveal(pointer), { class: "link" }) : message,
    );
  return el(
    "div",
    { class: "problem", role: "alert" },
    el("h1", {}, errors.length ? `${counted(errors.length, "thing")} to mend in the inputs` : title),
    errors.length > 0 && reveal && el("p", { class: "lead" }, "Choose a message to go to its field."),
    errors.length
      ? el("ul", { class: "listing notice failed" }, errors.map(item))
      : el("p", { class: "notice failed" }, detail),
    action && el("p", { class: "actions" }, action),
  );
}
