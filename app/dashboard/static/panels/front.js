// The front of a session with several objectives, and beside it the point that the reader has picked.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { compare } from "../forms/comparing.js";
import { badge, button, copyButton, estimate, facts, point, select } from "../widgets.js";
import { figurePanel } from "./figure.js";
import { Panel } from "./panel.js";
import { basisBadge, feasibility } from "./recommendation.js";

export function frontPanels(session) {
  let front = null;
  // By its settings, since its place in the list moves as the search goes on.
  let wanted = null;
  const knee = () => front.points.find((each) => each.knee);
  const picked = () => front.points.find(({ params }) => session.key(params) === wanted) ?? knee();

  function pick(index) {
    wanted = session.key(front.points[index].params);
    chart.redraw();
  }

  function adapt({ data, layout }) {
    front = layout.meta.front;
    data.push(...data.flatMap((trace) => ring(trace, front.points.indexOf(picked()))));
    card.reload();
  }

  const chart = figurePanel(session, "front", {
    title: "Front",
    size: "two-thirds",
    listeners: { click: ({ points: [{ customdata: index }] }) => index != null && pick(index) },
    adapt,
  });

  const body = h("div.stack");
  const chooser = select("Point", [], () => pick(chooser.input.value));

  function load() {
    if (!front) return { empty: session.best.feasibility?.message ?? "There is none yet." };
    const chosen = picked();
    chooser.offer(front.points.map(({ knee }, index) => [index, `${index + 1}${knee ? ", the knee" : ""}`]));
    chooser.input.value = front.points.indexOf(chosen);
    const rivals = [session.status.start, knee().params, chosen.params];
    render(
      body,
      describe(session, chosen, front),
      h("div.buttons", copyButton(() => chosen.params), button("Compare", () => compare(session, rivals))),
    );
  }

  const card = new Panel(session, { title: "Picked point", size: "third", controls: chooser.element, body, load });
  return [chart, card];
}

/** A mark round the point at `index`, if this trace holds it. */
function ring({ customdata = [], x, y, xaxis, yaxis }, index) {
  const at = customdata.indexOf(index);
  if (at < 0) return [];
  const color = getComputedStyle(document.documentElement).getPropertyValue("--region");
  const marker = { symbol: "circle-open", size: 24, color, line: { width: 2 } };
  const place = { x: [x[at]], y: [y[at]], xaxis, yaxis };
  return { name: "Picked", ...place, mode: "markers", marker, hoverinfo: "skip", showlegend: false };
}

function describe(session, { params, metrics, basis, observations, knee }, { level, warnings }) {
  const { best, status } = session;
  const runs = format.plural(observations, basis === "confirmed" ? "fresh run" : "run");
  const balance = knee ? "The knee is the point that balances the objectives best. " : "";
  return [
    h("div.buttons", basisBadge(basis), knee && badge("running", "knee")),
    h(
      "div",
      facts(Object.entries(metrics).map(([name, found]) => [name, estimate(found)])),
      h("p.note", `${balance}The ${format.percent(level)} intervals are from ${runs}.`),
    ),
    [...new Set([...warnings, ...best.warnings])].map((warning) => h("p.notice", warning)),
    h("div.aside.spacious", point(params, status.space, "Its settings")),
    knee && best.feasibility && feasibility(best, status.outcome_constraints),
  ];
}
