// Building elements. Text is only ever added as text, so nothing a user wrote becomes markup.

export const byId = (id) => document.getElementById(id);

/** An element. `onclick` and the like add listeners; false and null leave out an attribute or a child. */
export function el(tag, attributes = {}, ...children) {
  return dress(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return dress(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function button(label, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

export function fill(element, ...children) {
  element.replaceChildren();
  return dress(element, {}, children);
}

function dress(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}

export function select(choices, chosen, attributes = {}) {
  return el("select", attributes, options(choices, chosen));
}

export function options(choices, chosen) {
  return choices.map(([value, label]) => el("option", { value, selected: value === chosen }, label));
}

export const figure = (number) => number.toLocaleString("en", { maximumFractionDigits: 0 });
export const counted = (count, thing) => `${figure(count)} ${thing}${count === 1 ? "" : "s"}`;
export const capitalised = (words) => words.charAt(0).toUpperCase() + words.slice(1);

/** Buttons to leaf through `count` rows, or nothing if they fit on one page. */
export function pager(count, size, page, turn) {
  if (count <= size) return null;
  const last = Math.ceil(count / size) - 1;
  const leaf = (label, to) =>
    button(
      label,
      (event) => {
        const home = event.target.closest("[data-paged]");
        turn(Math.max(0, Math.min(last, to)));
        home.querySelector(`[data-leaf="${label}"]`).focus();
      },
      { "data-leaf": label, "aria-disabled": String(to < 0 || to > last) },
    );
  const range = `${figure(page * size + 1)} to ${figure(Math.min(count, (page + 1) * size))} of ${figure(count)}`;
  return el("span", { class: "pager" }, leaf("Previous", page - 1), el("span", {}, range), leaf("Next", page + 1));
}

/** Storage that a browser's privacy settings may forbid: then nothing is remembered. */
export function remembered(kind, name, value) {
  try {
    if (value !== undefined) window[kind].setItem(`pipesmith.${name}`, value);
    return window[kind].getItem(`pipesmith.${name}`);
  } catch {
    return null;
  }
}
