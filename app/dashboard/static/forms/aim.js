// The part of a definition's form that says what is better.

import { h } from "../dom.js";
import { field } from "../widgets.js";
import { choose, growingList } from "./values.js";

const DIRECTIONS = { minimize: "lower is better", maximize: "higher is better" };
const MEASURES = {
  mean: "the mean",
  probability: "the chance of success",
  quantile: "a quantile",
  cvar: "the mean of the worst runs",
  several: "several objectives",
};

export function aimFields({ direction, objective = "mean", tail, objectives = [] }) {
  const inputs = {
    measure: choose(MEASURES, objectives.length ? "several" : objective),
    direction: choose(DIRECTIONS, direction),
    tail: h("input", { type: "number", required: true, min: 0.5, max: 0.999, step: "any", value: tail ?? 0.95 }),
  };
  const several = growingList(objectives.length ? objectives : [{}, {}], objectiveRow, "Add an objective", () => ({}));
  const [row, below] = [h("div.row", field("Optimise", inputs.measure)), h("div.stack")];
  const [way, depth] = [field("Direction", inputs.direction), field("Tail", inputs.tail, "0.95: the worst 5%")];
  const isSeveral = () => inputs.measure.value === "several";
  const hasTail = () => ["quantile", "cvar"].includes(inputs.measure.value);

  (inputs.measure.onchange = () => {
    [way, depth, several.element].forEach((part) => part.remove());
    if (isSeveral()) below.append(several.element);
    else row.append(way, ...(hasTail() ? [depth] : []));
  })();

  function read() {
    const objectives = isSeveral() ? several.read() : [];
    return {
      objectives,
      objective: isSeveral() ? "mean" : inputs.measure.value,
      direction: objectives[0]?.direction ?? inputs.direction.value,
      tail: hasTail() ? inputs.tail.valueAsNumber : null,
    };
  }

  return { fields: [row, below], read };
}

function objectiveRow({ metric, direction, reference }, remove) {
  const name = h("input", { required: true, maxlength: 200, value: metric });
  const way = choose(DIRECTIONS, direction);
  const worst = h("input", { type: "number", step: "any", value: reference, placeholder: "any" });
  return {
    fields: h("div.row", field("Metric", name), field("Direction", way), field("Worst of interest", worst), remove),
    read: () => ({ metric: name.value, direction: way.value, reference: worst.value ? worst.valueAsNumber : null }),
  };
}
