// A session's definition as a form, for a new session or a clone.

import { h } from "../dom.js";
import * as format from "../format.js";
import { field, openForm, toast } from "../widgets.js";
import { aimFields } from "./aim.js";
import { spaceFields } from "./parameters.js";
import { choose } from "./values.js";

const BLANK = { space: { "": { type: "float" } }, budget: 200, constraints: [], method: "auto" };
/** The fields that are edited as JSON, each as it is when it is left out. */
const OTHERS = { outcome_constraints: [], start: null, stop: null, confirm: null, options: {} };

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

/** Only what the reader changes is sent, so that the server adapts the rest, such as another method's options. */
export async function cloneSession(session) {
  const form = definitionFields({ ...session.status, name: `${session.name} (copy)` }, await session.api.methods());
  const before = form.read();
  const isChanged = ([key, value]) => key === "name" || JSON.stringify(value) !== JSON.stringify(before[key]);
  openForm({
    title: "Clone the session",
    hint: "The new session starts with every result that still applies. This one stays as it is.",
    fields: form.fields,
    action: "Clone",
    kind: "wide",
    async submit() {
      const changes = Object.fromEntries(Object.entries(form.read()).filter(isChanged));
      const { id, carried, left_out: leftOut, reasons } = await session.api.send("POST", "/clone", changes);
      const why = Object.entries(reasons).map(([reason, n]) => `${format.count(n)} because ${reason}`);
      const left = leftOut ? ` Left out ${why.join("; ")}.` : "";
      toast(`Carried over ${format.plural(carried, "result")}.${left}`);
      location.hash = `#/sessions/${id}`;
    },
  });
}

function definitionFields(given, methods) {
  const others = Object.fromEntries(Object.keys(OTHERS).map((key) => [key, given[key] ?? OTHERS[key]]));
  const inputs = {
    name: h("input", { value: given.name, maxlength: 200, autofocus: true }),
    budget: h("input", { type: "number", min: 1, value: given.budget, placeholder: "no limit" }),
    method: choose(Object.fromEntries(methods.map(({ name }) => [name, name])), given.method),
    constraints: h("textarea", { rows: 2, placeholder: "reorder <= order_up_to" }, given.constraints.join("\n")),
    others: h("textarea.code", { rows: 8, spellcheck: "false" }, JSON.stringify(others, null, 2)),
  };
  const [aim, space] = [aimFields(given), spaceFields(given.space, given !== BLANK)];

  const read = () => ({
    ...OTHERS,
    ...otherSettings(inputs.others.value),
    ...aim.read(),
    ...space.read(),
    name: inputs.name.value.trim() || null,
    budget: inputs.budget.value ? inputs.budget.valueAsNumber : null,
    method: inputs.method.value,
    constraints: inputs.constraints.value.split("\n").filter((line) => line.trim()),
  });

  const fields = [
    h("div.row", field("Name", inputs.name), field("Budget", inputs.budget, "runs"), field("Method", inputs.method)),
    aim.fields,
    space.fields,
    field("Constraints", inputs.constraints, "one to a line"),
    h("details", h("summary", "Other settings"), field("Any other field of a definition", inputs.others, "as JSON")),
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
