// Every trial, a page at a time, filtered and sorted by the server.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { restore, retract } from "../forms/revising.js";
import { metric } from "../session.js";
import { badge, breakable, button, empty, message, Pager, parameterValue, select, table } from "../widgets.js";
import { chips, filterForm } from "./filters.js";
import { Panel } from "./panel.js";

const PAGE_SIZE = 20;
const STATES = ["", "running", "completed", "failed", "expired", "retracted"].map((state) => [state, state || "all"]);

export function trialsPanel(session) {
  const list = h("div");
  const pager = new Pager(() => panel.reload());
  const [state, filter] = [select("State", STATES, restart), filterForm(session)];
  const metrics = new Set([...session.objectives, ...session.status.outcome_constraints.map((limit) => limit.metric)]);
  let [sort, order] = ["id", "desc"];

  function restart() {
    pager.reset();
    panel.reload();
  }

  function sortable(column) {
    const { key, title } = column;
    const turn = () => {
      [sort, order] = [key, key === sort && order === "asc" ? "desc" : "asc"];
      restart();
    };
    const sorted = key === sort && `${order}ending`;
    return key ? { ...column, sorted, title: button(breakable(title), turn, { class: "quiet" }) } : column;
  }

  async function load() {
    const { where } = session;
    const query = { state: state.input.value, where, sort, order, after: pager.after, limit: PAGE_SIZE };
    const { trials, next } = await session.api.get("/trials", query);
    pager.show(next);
    for (const trial of trials) Object.keys(trial.metrics).forEach((name) => metrics.add(name));
    const shown = columns(session, [...metrics], trials);
    filter.offer(shown.filter(({ key }) => key).map(({ key, title }) => [key, title]));
    const none = query.state || where.length ? "No trial meets these conditions." : "There are no trials yet.";
    render(list, trials.length ? table("Trials", shown.map(sortable), trials) : empty(none));
  }

  const panel = new Panel(session, {
    title: "Trials",
    size: "whole",
    controls: [state.element, filter.element],
    body: [chips(session), list, pager.element],
    watch: () => session.status.counts,
    load,
  });
  session.addEventListener("filter", restart);
  return panel;
}

function columns(session, metrics, trials) {
  const parameter = ([name, definition]) => ({
    key: `params.${name}`,
    title: format.labelled(name, definition),
    numeric: definition.type !== "categorical",
    cell: (trial) => parameterValue(trial.params[name], definition),
  });
  const measured = (name) => ({
    key: `metrics.${name}`,
    title: name,
    numeric: true,
    cell: (trial) => format.number(metric(trial, name)),
  });
  const value = ({ value }) => h("strong", { title: value }, format.number(value));
  const has = (field) => trials.some((trial) => trial[field] != null);
  return [
    { key: "id", title: "Trial", cell: (trial) => trial.id },
    { key: "state", title: "State", cell: (trial) => badge(trial.state) },
    !session.objectives.length && { key: "value", title: "Value", numeric: true, cell: value },
    has("standard_error") && { title: "Standard error", numeric: true, cell: (t) => format.number(t.standard_error) },
    ...metrics.map(measured),
    ...Object.entries(session.status.space).map(parameter),
    { key: "seed", title: "Seed", numeric: true, cell: (trial) => trial.seed ?? format.MISSING },
    { key: "source", title: "Source", cell: (trial) => (trial.import ? `import ${trial.import}` : trial.source) },
    { key: "worker", title: "Worker", cell: (trial) => h("bdi", trial.worker ?? format.MISSING) },
    { key: "seconds", title: "Took", numeric: true, cell: took },
    has("error") && { key: "error", title: "Message", cell: ({ error }) => error && message(error) },
    has("retraction") && { title: "Why retracted", cell: ({ retraction }) => retraction && message(retraction) },
    { title: "Action", numeric: true, cell: (trial) => revision(session, trial) },
  ].filter(Boolean);
}

function revision(session, trial) {
  const [label, open] = trial.state === "retracted" ? ["Restore", restore] : ["Retract", retract];
  const properties = { class: "quiet link", "aria-label": `${label} trial ${trial.id}` };
  return trial.finished_at && trial.state !== "expired" && button(label, () => open(session, trial), properties);
}

function took({ started_at: start, finished_at: end, source }) {
  if (!start || !end || source === "imported") return format.MISSING;
  return format.duration((Date.parse(end) - Date.parse(start)) / 1000);
}
