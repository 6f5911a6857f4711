// The figures that need no more than a control or two.

import { h } from "../dom.js";
import { checkbox, select } from "../widgets.js";
import { figurePanel } from "./figure.js";

const SLICES_TO_A_PAGE = 12;

export function progressPanel(session) {
  const everything = checkbox("Fit all runs", () => panel.reload());
  const panel = figurePanel(session, "progress", {
    title: "Progress",
    size: session.objectives.length ? "whole" : "two-thirds",
    controls: everything.element,
    view: () => ({ fit_all: everything.input.checked }),
  });
  return panel;
}

export function metricsPanel(session) {
  return figurePanel(session, "metrics", { title: "Metrics", size: "whole", optional: true });
}

export function slicesPanel(session) {
  const names = session.varying;
  const pages = Array.from({ length: Math.ceil(names.length / SLICES_TO_A_PAGE) }, (_, page) => {
    const first = page * SLICES_TO_A_PAGE;
    return [first, `${first + 1} to ${Math.min(first + SLICES_TO_A_PAGE, names.length)}`];
  });
  const page = select("Parameters", pages, () => panel.reload());
  const panel = figurePanel(session, "slices", {
    title: "Slices",
    size: "whole",
    controls: pages.length > 1 ? page.element : [],
    view: () => ({ parameters: names.slice(page.input.value).slice(0, SLICES_TO_A_PAGE) }),
  });
  return panel;
}

/** These three fit a model of their own, to the value or to a metric. */
export function insightPanels(session) {
  const titles = {
    importance: "Importance over the whole space",
    sensitivity: "Sensitivity near the answer",
    validation: "Predicted against observed",
  };
  return Object.entries(titles).map(([name, title]) => {
    const output = select("Drawn for", [], () => panel.reload());
    function view() {
      const metrics = Object.keys(session.best.metrics).filter((metric) => metric !== session.objectives[0]);
      output.offer([["", session.valueName], ...metrics.map((metric) => [metric, metric])]);
      return { metric: output.input.value };
    }
    const body = h("div.controls.below", output.element);
    const panel = figurePanel(session, name, { title, size: "third", body, view, isSlow: true });
    return panel;
  });
}
