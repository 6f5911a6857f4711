// One comparison at a time: its picture, and the numbers behind it.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { metric } from "../session.js";
import { attempt, badge, breakable, button, parameterValue, select, table } from "../widgets.js";
import { figurePanel } from "./figure.js";

export function comparisonsPanel(session) {
  const numbers = h("div.short");
  const chooser = select("Show", [], () => show(Number(chooser.input.value)));
  const cancel = button("Cancel it", attempt(() => session.change("DELETE", `/comparisons/${shown}`)));
  let [wanted, shown] = [null, null];

  function show(id) {
    wanted = id;
    return panel.reload();
  }

  function adapt({ layout: { meta } }) {
    shown = meta.comparison.id;
    chooser.offer(meta.ids.toReversed().map((id) => [id, `comparison ${id}`]));
    chooser.input.value = shown;
    cancel.hidden = meta.comparison.state !== "running";
    render(numbers, table("Compared points", columns(session, meta), meta.comparison.points));
  }

  const panel = figurePanel(session, "comparison", {
    title: "Comparison",
    size: "whole",
    optional: true,
    controls: [chooser.element, cancel],
    body: numbers,
    view: () => ({ comparison: wanted }),
    watch() {
      const { comparisons: running, counts } = session.status;
      return [running, counts.compared && [counts.compared, counts.retracted, session.anchor]];
    },
    adapt,
  });
  panel.element.classList.add("comparison");
  session.addEventListener("comparison", async ({ detail: id }) => {
    await show(id);
    panel.element.scrollIntoView({ block: "nearest" });
  });
  return panel;
}

function estimate(found) {
  const { middle, range } = format.estimate(found ?? {});
  return [h("strong", middle), h("small.line", range)];
}

function columns(session, { comparison: { points, selected }, names, measure }) {
  const metrics = [...new Set(points.flatMap((point) => Object.keys(point.metrics)))];
  const isSelected = ({ params }) => selected && session.key(params) === session.key(selected);
  const numeric = (title, cell) => ({ title, numeric: true, cell });
  return [
    {
      title: "Point",
      cell: (point) => [names[points.indexOf(point)], isSelected(point) && [" ", badge("confirmed", "selected")]],
    },
    numeric(breakable(measure), estimate),
    numeric("Less the first", (point) => (point === points[0] ? "" : estimate(point.difference))),
    ...metrics
      .filter((name) => name !== session.objectives[0])
      .map((name) => numeric(breakable(name), (point) => estimate(metric(point, name)))),
    ...session.varying.map((name) => {
      const definition = session.status.space[name];
      const title = breakable(format.labelled(name, definition));
      return numeric(title, ({ params }) => parameterValue(params[name], definition));
    }),
    numeric("Runs", ({ runs, failed }) => [format.count(runs), failed > 0 && `, and ${format.count(failed)} failed`]),
  ];
}
