// One value of a request as a control, from its JSON Schema. The service alone decides what is valid.

import { capitalised, el, select } from "./dom.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const UNIT_SUFFIX =
  /(?<!_per)_(m_km|lps_ha|kg_m3|l_person_day|m|mm|lps|lpm|mps|m2s|m3s|s|h|l|kw|ha|mpa|gpa|pa|deg|percent)$/;
const NAMES = {
  catalog: "Price list",
  crs: "Coordinate system",
  import: "Reading the files",
  temperature_c: "Temperature",
};

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
export const isGroup = (schema) => Boolean(schema.properties);
export const isRows = (schema) => Boolean(schema.items?.properties);
export const unitOf = (schema) => (schema.items ?? schema).format?.match(/^unit:(.*)/)?.[1] ?? "";

export function labelOf(name, schema) {
  const words = (unitOf(schema) ? name.replace(UNIT_SUFFIX, "") : name).replaceAll("_", " ");
  return NAMES[name] ?? capitalised(words.replace(/\bkw(?=h?\b)/, "kW"));
}

/** A description, with what stands in backticks set as code. */
export function described(description = "") {
  return description.split("`").map((part, index) => (index % 2 ? el("code", {}, part) : part));
}

export const valueAt = (root, path) => path.reduce((value, step) => value?.[step], root);

/** Sets a value, or for undefined removes it together with the objects that this leaves empty. */
export function setAt(root, [step, ...rest], value) {
  if (rest.length) {
    if (!isObject(root[step])) root[step] = {};
    setAt(root[step], rest, value);
    if (!Object.keys(root[step]).length) delete root[step];
  } else if (value === undefined) delete root[step];
  else root[step] = value;
}

export function control(schema, value, change, attributes) {
  const words = schema.type === "boolean" ? [true, false] : schema.enum;
  if (words) {
    const label = (word) => (word === true ? "yes" : word === false ? "no" : String(word));
    const offered = value === undefined || words.includes(value) ? words : [...words, value];
    const unset = schema.default === undefined ? "" : `${label(schema.default)} (default)`;
    const choices = [["", unset], ...offered.map((word) => [String(word), label(word)])];
    const onchange = (event) => change(offered.find((word) => String(word) === event.target.value));
    return select(choices, String(value ?? ""), { ...attributes, onchange });
  }
  return el("input", {
    ...attributes,
    type: "text",
    class: ["number", "integer"].includes(schema.type) ? "number" : false,
    autocomplete: "off",
    spellcheck: "false",
    value: written(schema, value),
    placeholder: written(schema, schema.default) || sample(schema),
    oninput: (event) => change(parsed(schema, event.target.value)),
  });
}

const isList = (schema) => schema.type === "array" && !["array", "object"].includes(schema.items?.type);

function sample(schema) {
  if (isList(schema)) return "one; another";
  return { array: isRows(schema) ? '[{"name": 1}]' : "[[1, 2], [3, 4]]", object: '{"name": …}' }[schema.type];
}

function written(schema, value) {
  if (value === undefined) return "";
  if (isList(schema) && Array.isArray(value) && !/[;[]/.test(value.join())) return value.join("; ");
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** What cannot be read goes as the text it is, and the service says what is wrong: "1,500" is never guessed at. */
function parsed(schema, typed) {
  const text = typed.trim();
  if (!text) return undefined;
  if (schema.type === "string") return text;
  if (isList(schema) && !text.startsWith("[")) {
    return text
      .split(";")
      .map((item) => parsed(schema.items, item))
      .filter((item) => item !== undefined);
  }
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  try {
    return /^[[{]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}
