// Inputs that several forms share.

import { h } from "../dom.js";
import * as format from "../format.js";
import { button, field } from "../widgets.js";

/** A field for each parameter, and `read` for the point that they hold. */
export function pointFields(space, initial) {
  const inputs = Object.entries(space).map(([name, definition]) => {
    const build = definition.type === "categorical" ? choiceInput : numberInput;
    return { name, ...build(definition, initial?.[name]) };
  });
  return {
    fields: inputs.map(({ name, input, hint }) => field(name, input, hint)),
    read: () => Object.fromEntries(inputs.map(({ name, read }) => [name, read()])),
  };
}

/** What was typed, as a number, true, false, null or quoted text; anything else is text as it stands. */
export function typed(text) {
  try {
    const value = JSON.parse(text);
    return Object(value) === value ? text.trim() : value;
  } catch {
    return text.trim();
  }
}

/** Values apart by commas. A quoted one may hold commas of its own. */
export function typedList(text) {
  const parts = text.match(/\s*"(?:\\.|[^"\\])*"\s*(?=,|$)|[^,]+/g) ?? [];
  return parts.filter((part) => part.trim()).map(typed);
}

/** What `typedList` reads back as it was. */
export function listText(values) {
  const isPlain = (value) => typeof value === "string" && /^[^,"]+$/.test(value) && typed(value) === value;
  return values.map((value) => (isPlain(value) ? value : JSON.stringify(value))).join(", ");
}

function choiceInput({ choices }, initial) {
  const options = choices.map((choice) => h("option", { selected: choice === initial }, format.choice(choice)));
  const input = h("select", options);
  return { input, read: () => choices[input.selectedIndex] };
}

function numberInput({ type, low, high, step, unit }, initial) {
  const spacing = step ?? (type === "int" ? 1 : "any");
  const value = initial ?? low;
  const input = h("input", { type: "number", required: true, min: low, max: high, step: spacing, value });
  const hint = `${format.number(low)} to ${format.number(high)} ${unit ?? ""}`;
  return { input, hint, read: () => input.valueAsNumber };
}

/** `words` has the text for each value. */
export function choose(words, chosen) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  return h("select", Object.entries(words).map(option));
}

/** Rows that the reader adds and removes. `build(item, removeButton)` gives a row's `fields` and its `read`. */
export function growingList(items, build, label, blank) {
  const readers = new Map();
  const more = h("div", button(label, () => add(blank()).querySelector("input, select").focus()));
  const element = h("div.stack", more);

  function add(item) {
    const { fields, read } = build(item, button("Remove", () => readers.delete(row) && row.remove()));
    const row = h("fieldset", fields);
    readers.set(row, read);
    return element.insertBefore(row, more);
  }

  items.forEach(add);
  return { element, read: () => [...readers.values()].map((read) => read()) };
}
