// The forms that correct a study: its name and notes, and which results count.

import { h } from "../dom.js";
import * as format from "../format.js";
import { checkbox, field, openForm, toast } from "../widgets.js";
import { listText, typedList } from "./values.js";

export function editDetails(session) {
  const { status } = session;
  const name = h("input", { value: status.name, maxlength: 200 });
  const description = h("textarea", { rows: 4 }, status.description);
  const tags = h("input", { value: listText(status.tags) });
  openForm({
    title: "Name and notes",
    hint: "The description opens the report. Workers that attach by name will need the new one.",
    fields: [field("Name", name), field("Description", description), field("Tags", tags, "with commas between")],
    action: "Save",
    submit: () =>
      session.change("PATCH", "", {
        name: name.value.trim() || null,
        description: description.value.trim() || null,
        tags: typedList(tags.value).map(String),
      }),
  });
}

export function retract(session, trial) {
  const reason = h("input", { required: true, maxlength: 1000 });
  const scope = scopeOf(trial);
  openForm({
    title: `Retract trial ${trial.id}`,
    hint: "It stays in the list, but no estimate, answer or budget counts it. It can be restored.",
    fields: [field("Reason", reason), scope.field],
    action: "Retract",
    async submit() {
      const { retracted } = await session.change("POST", "/retract", { ...scope.read(), reason: reason.value });
      toast(`Retracted ${format.plural(retracted, "trial")}.`);
    },
  });
}

export function restore(session, trial) {
  const scope = scopeOf(trial);
  openForm({
    title: `Restore trial ${trial.id}`,
    hint: ["It will count again. ", trial.retraction && `The reason for retracting it was “${trial.retraction}”.`],
    fields: scope.field,
    action: "Restore",
    async submit() {
      const { restored } = await session.change("POST", "/restore", scope.read());
      toast(`Restored ${format.plural(restored, "trial")}.`);
    },
  });
}

/** One trial, or the import that it came with. */
function scopeOf(trial) {
  const whole = checkbox(`And all the rest of import ${trial.import}`);
  return {
    field: trial.import != null && whole.element,
    read: () => (whole.input.checked ? { import: trial.import } : { trials: [trial.id] }),
  };
}
