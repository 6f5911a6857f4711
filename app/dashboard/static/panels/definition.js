// What the session was asked to do.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { breakable, facts, table } from "../widgets.js";
import { Panel } from "./panel.js";

const COLUMNS = [
  { title: "Parameter", cell: ([name, definition]) => breakable(format.labelled(name, definition)) },
  { title: "Type", cell: ([, { type }]) => type },
  { title: "Values", cell: ([, given]) => h("span.message", values(given), h("small.line", given.description)) },
];

export function definitionPanel(session) {
  const body = h("div.definition");

  function load() {
    const { status } = session;
    const listed = (value) => {
      const given = Object.entries(value ?? {}).filter(
        ([, entry]) => entry !== null || value === status.start,
      );
      const line = ([name, entry]) => h("span.line", breakable(name), ` = ${format.choice(entry)}`);
      return given.length ? h("span", given.map(line)) : null;
    };
    const settings = [
      ...status.constraints.map((constraint) => ["Constraint", h("code", constraint)]),
      ...status.outcome_constraints.map((limit) => ["Limit", `${limit.metric} ${format.limit(limit)}`]),
      ["Start", listed(status.start)],
      ["Stopping rules", listed(status.stop)],
      ["Aim", format.aim(status)],
      ...status.objectives.map(({ metric, reference }) => [`Worst ${metric} of interest`, reference]),
      ["Method", status.method],
      ["Options", listed(status.options)],
      ["Restarts", status.restarts || null],
      ["Seed", status.seed],
      ["Lease", format.duration(status.lease_seconds)],
      ["Id", h("code", status.id)],
    ];
    render(
      body,
      h("div.short", table("Parameters", COLUMNS, Object.entries(status.space))),
      facts(settings.filter(([, value]) => value !== null)),
    );
  }

  return new Panel(session, {
    title: "Definition",
    size: "whole",
    body,
    load,
    watch: () => session.status.restarts,
  });
}

function values({ type, choices, ordered, low, high, log, step }) {
  if (type === "categorical") return choices.map(format.choice).join(ordered ? " < " : ", ");
  if (low === high) return `fixed at ${format.number(low, 15)}`;
  const hasStep = step != null && !(type === "int" && step === 1);
  const range = `${format.number(low, 15)} to ${format.number(high, 15)}`;
  return [range, hasStep && `in steps of ${format.number(step, 15)}`, log && "on a log scale"]
    .filter(Boolean)
    .join(" ");
}
