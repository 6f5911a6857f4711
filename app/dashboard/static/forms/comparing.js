// Starting a comparison of some points on fresh runs.

import { h } from "../dom.js";
import { field, openForm, toast } from "../widgets.js";
import { choose, growingList, pointFields } from "./values.js";

const ENDINGS = { runs: "after so many runs of each", tolerance: "when one can be chosen" };

/** With no `points` to begin from, it offers the start and the recommendation. */
export function compare(session, points = [session.status.start, session.anchor]) {
  const distinct = [...new Map(points.filter(Boolean).map((point) => [session.key(point), point])).values()];
  const rows = growingList(distinct.length > 1 ? distinct : [], pointRow, "Add a point", () => session.anchor);
  const count = (value, min) => h("input", { type: "number", required: true, min, value });
  const [runs, budget] = [count(30, 2), count(2000, 1)];
  const tolerance = h("input", { type: "number", required: true, min: 0, step: "any" });
  const ending = choose(ENDINGS, "runs");
  const limits = h("div.row");
  const isFixed = () => ending.value === "runs";

  function pointRow(initial, remove) {
    const { fields, read } = pointFields(session.status.space, initial);
    return { fields: h("div.row.roomy", fields, remove), read };
  }

  (ending.onchange = () => {
    const open = [field("Tolerance", tolerance, "too small a gain to matter"), field("Most runs in all", budget)];
    limits.replaceChildren(...(isFixed() ? [field("Runs of each", runs)] : open));
  })();

  openForm({
    title: "Compare points",
    hint:
      "Workers run them on the same fresh seeds, outside the budget, and each is set against the first. " +
      "If you give none, the answer is compared with the start and the runners-up.",
    fields: [rows.element, field("Stop", ending), limits],
    action: "Compare",
    kind: "wide",
    async submit() {
      const given = rows.read();
      const open = { tolerance: tolerance.valueAsNumber, budget: budget.valueAsNumber };
      const body = { ...(given.length && { points: given }), ...(isFixed() ? { runs: runs.valueAsNumber } : open) };
      const { id } = await session.change("POST", "/comparisons", body);
      session.dispatchEvent(new CustomEvent("comparison", { detail: id }));
      toast("The next workers to ask will run the comparison.");
    },
  });
}
