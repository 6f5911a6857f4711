// The part of a definition's form that says what may vary.

import { h } from "../dom.js";
import { checkbox, field } from "../widgets.js";
import { choose, growingList, listText, typed, typedList } from "./values.js";

const TYPES = { float: "number", int: "whole number", categorical: "choice" };

/** `read` gives the definition's `space`. For a clone it gives `fill` too, if a parameter has come or gone. */
export function spaceFields(space, isClone) {
  const rows = growingList(Object.entries(space), parameterRow, "Add a parameter", () => ["", { type: "float" }]);
  const fills = h("div.stack");
  const inputs = new Map();

  function askForFills() {
    const [old, now] = [Object.keys(space), rows.read().map(([name]) => name)];
    const ask = (words, hint) => (name) => {
      if (!inputs.has(name)) inputs.set(name, h("input"));
      return field(`${name} ${words}`, inputs.get(name), hint);
    };
    fills.replaceChildren(
      ...now.filter((name) => name && !old.includes(name)).map(ask("in the runs so far", "to carry them over")),
      ...old.filter((name) => !now.includes(name)).map(ask("from now on", "runs made so are kept")),
    );
  }

  function read() {
    const parameters = rows.read();
    const twice = parameters.find(([name], index) => parameters.findIndex(([other]) => other === name) < index);
    if (twice) throw new Error(`Two parameters are called “${twice[0]}”.`);
    const filled = [...inputs].filter(([, input]) => input.isConnected && input.value.trim());
    const fill = Object.fromEntries(filled.map(([name, input]) => [name, typed(input.value)]));
    return { space: Object.fromEntries(parameters), ...(filled.length && { fill }) };
  }

  if (isClone) rows.element.oninput = rows.element.onclick = askForFills;
  return { fields: [rows.element, fills], read };
}

function parameterRow([name, { type, low, high, step, log, choices = [], ordered, unit, description }], remove) {
  const number = (value, required = true) => h("input", { type: "number", step: "any", required, value });
  const inputs = {
    name: h("input", { required: true, maxlength: 200, value: name }),
    type: choose(TYPES, type),
    unit: h("input", { maxlength: 200, value: unit }),
    low: number(low),
    high: number(high),
    step: number(type === "int" && step === 1 ? null : step, false),
    choices: h("input", { required: true, value: listText(choices), placeholder: "fifo, priority" }),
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
    return [inputs.name.value, { type: inputs.type.value, ...own, unit: inputs.unit.value.trim() || null, description }];
  }

  const head = [field("Parameter", inputs.name), field("Type", inputs.type), field("Unit", inputs.unit), remove];
  return { fields: [h("div.row", head), values], read };
}
