// The small forms that change a session.

import { h } from "../dom.js";
import * as format from "../format.js";
import { field, openForm, toast } from "../widgets.js";
import { pointFields } from "./values.js";

export function editBudget(session) {
  const { budget, counts } = session.status;
  const least = Math.max(1, counts.completed + counts.running);
  const value = Math.ceil(1.5 * Math.max(budget ?? 100, least));
  const input = h("input", { type: "number", required: true, min: least, value });
  openForm({
    title: budget ? "Extend the budget" : "Set a budget",
    hint: `${format.plural(counts.completed, "run")} completed so far. The search carries on where it stands.`,
    fields: field("Runs in all", input),
    action: "Save",
    async submit() {
      await session.change("PATCH", "", { budget: input.valueAsNumber });
      toast(`The budget is now ${format.plural(input.valueAsNumber, "run")}.`);
    },
  });
}

export function enqueue(session) {
  const point = pointFields(session.status.space, session.anchor ?? session.status.start);
  const replications = h("input", { type: "number", required: true, min: 1, value: 1 });
  openForm({
    title: "Enqueue a point",
    hint: "The next workers to ask will run it. Each replication has its own seed and spends budget.",
    fields: [point.fields, field("Replications", replications)],
    action: "Enqueue",
    async submit() {
      const body = { params: point.read(), replications: replications.valueAsNumber };
      const { warning } = await session.change("POST", "/enqueue", body);
      toast(warning ?? `Enqueued ${format.plural(body.replications, "run")}.`);
    },
  });
}

export function remove(session) {
  const { completed, imported } = session.status.counts;
  openForm({
    title: "Delete this session?",
    hint: `“${session.name}” and its ${format.plural(completed + imported, "result")} will be gone for good.`,
    action: "Delete",
    kind: "dangerous",
    async submit() {
      await session.api.send("DELETE", "");
      toast(`Deleted “${session.name}”.`);
      location.hash = "#/";
    },
  });
}
