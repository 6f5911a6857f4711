// A session's definition as a form, for a new session or a clone.

import { h } from "../dom.js";
import * as format from "../format.js";
import { button, checkbox, field, openForm, toast } from "../widgets.js";
import { listText, typed, typedList } from "./values.js";

const TYPES = { float: "number", int: "whole number", categorical: "choice" };
const DIRECTIONS = { minimize: "lower is better", maximize: "higher is better" };
const BLANK = { space: { "": { type: "float" } }, budget: 200, constraints: [], method: "auto" };
/** The fields that a clone's form shows. It inherits any others. */
const SHOWN = "space direction budget constraints method outcome_constraints confirm start stop options".split(" ");

export async function createSession(api) {
  const form = definitionFields(BLANK, await api.methods());
  openForm({
    title: "New session",
    hint: "Say what may vary. Workers can join as soon as it exists.",
    fields: form.fields,
    action: "Create",
    kind: "wide",
    async submit() {
      location.hash = `#/sessions/${(await api.send("POST", "", form.read())).id}`;
    },
  });
}

export async function cloneSession(session) {
  const settings = Object.entries(session.status).filter(([key]) => SHOWN.includes(key));
  const given = { ...Object.fromEntries(settings), name: `${session.name} (copy)` };
  const form = definitionFields(given, await session.api.methods());
  openForm({
    title: "Clone the session",
    hint: "The new session starts with every result that still applies. This one stays as it is.",
    fields: form.fields,
    action: "Clone",
    kind: "wide",
    async submit() {
      const { id, carried, left_out: leftOut } = await session.api.send("POST", "/clone", form.read());
      toast(`Carried over ${format.plural(carried, "result")}, and left out ${format.count(leftOut)}.`);
      location.hash = `#/sessions/${id}`;
    },
  });
}

function definitionFields(given, methods) {
  const { name, space, direction, budget, constraints, method, ...rest } = given;
  const isClone = given !== BLANK;
  const inputs = {
    name: h("input", { value: name, maxlength: 200, autofocus: true }),
    budget: h("input", { type: "number", min: 1, value: budget, placeholder: "no limit" }),
    direction: choose(DIRECTIONS, direction),
    method: choose(Object.fromEntries(methods.map(({ name }) => [name, name])), method),
    constraints: h("textarea", { rows: 2, placeholder: "reorder <= order_up_to" }, constraints.join("\n")),
    rest: h("textarea.code", { rows: 8, spellcheck: "false" }, JSON.stringify(rest, null, 2)),
  };
  const rows = Object.entries(space).map((parameter) => parameterRow(...parameter, false));
  const list = h("div.stack", rows.map((row) => row.element));

  function add() {
    rows.push(parameterRow("", { type: "float" }, isClone));
    list.appendChild(rows.at(-1).element).querySelector("input").focus();
  }

  function read() {
    const parameters = rows.filter((row) => row.element.isConnected).map((row) => row.read());
    const twice = parameters.find(({ name }, index) => parameters.findIndex((p) => p.name === name) < index);
    if (twice) throw new Error(`Two parameters are called “${twice.name}”.`);
    const filled = parameters.filter(({ fill }) => fill !== undefined);
    return {
      ...otherSettings(inputs.rest.value),
      name: inputs.name.value.trim() || null,
      budget: inputs.budget.value ? inputs.budget.valueAsNumber : null,
      direction: inputs.direction.value,
      method: inputs.method.value,
      space: Object.fromEntries(parameters.map(({ name, definition }) => [name, definition])),
      constraints: inputs.constraints.value.split("\n").filter((line) => line.trim()),
      ...(filled.length && { fill: Object.fromEntries(filled.map(({ name, fill }) => [name, fill])) }),
    };
  }

  const fields = [
    field("Name", inputs.name),
    h("div.row", field("Value", inputs.direction), field("Budget", inputs.budget, "runs"), field("Method", inputs.method)),
    list,
    h("div", button("Add a parameter", add)),
    field("Constraints", inputs.constraints, "one to a line"),
    h("details", h("summary", "Other settings"), field("Any other field of a definition", inputs.rest, "as JSON")),
  ];
  return { fields, read };
}

function otherSettings(text) {
  try {
    return JSON.parse(text.trim() || "{}");
  } catch (error) {
    throw new Error(`The other settings are not JSON: ${error.message}`);
  }
}

/** A parameter that a clone adds `needsFill`: the value that it had in all the earlier runs. */
function parameterRow(name, { type, low, high, step, log, choices = [], ordered, ...kept }, needsFill) {
  const number = (value, required = true) => h("input", { type: "number", step: "any", required, value });
  const inputs = {
    name: h("input", { required: true, maxlength: 200, value: name }),
    type: choose(TYPES, type),
    low: number(low),
    high: number(high),
    step: number(type === "int" && step === 1 ? null : step, false),
    choices: h("input", { required: true, value: listText(choices), placeholder: "fifo, priority" }),
    fill: h("input", { required: true }),
  };
  const flags = { log: checkbox("Log scale"), ordered: checkbox("In order") };
  [flags.log.input.checked, flags.ordered.input.checked] = [log, ordered];
  const range = [field("From", inputs.low), field("To", inputs.high), field("Step", inputs.step), flags.log.element];
  const list = [field("Choices", inputs.choices, "with commas between"), flags.ordered.element];
  const values = h("div.row");
  const isChoice = () => inputs.type.value === "categorical";
  (inputs.type.onchange = () => values.replaceChildren(...(isChoice() ? list : range)))();

  function read() {
    const step = inputs.step.value ? { step: inputs.step.valueAsNumber } : {};
    const own = isChoice()
      ? { choices: typedList(inputs.choices.value), ordered: flags.ordered.input.checked }
      : { low: inputs.low.valueAsNumber, high: inputs.high.valueAsNumber, log: flags.log.input.checked, ...step };
    const fill = needsFill ? typed(inputs.fill.value) : undefined;
    return { name: inputs.name.value, definition: { ...kept, type: inputs.type.value, ...own }, fill };
  }

  const element = h(
    "fieldset",
    h("div.row", field("Parameter", inputs.name), field("Type", inputs.type), button("Remove", () => element.remove())),
    values,
    needsFill && field("Its value in the runs so far", inputs.fill),
  );
  return { element, read };
}

function choose(words, chosen) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  return h("select", Object.entries(words).map(option));
}
