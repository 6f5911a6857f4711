// All sessions at a glance.

import { Api } from "../api.js";
import { h, render } from "../dom.js";
import * as format from "../format.js";
import { createSession } from "../forms/definition.js";
import { poll } from "../poll.js";
import { attempt, badge, budgetBar, button, empty, Pager, select, table, time, toast } from "../widgets.js";

const PAGE_SIZE = 50;
const STATES = [["", "all"], ...["active", "paused", "finished"].map((state) => [state, state])];

const COLUMNS = [
  { title: "Session", cell: name },
  { title: "State", cell: ({ state }) => badge(state) },
  { title: "Completed", cell: completed },
  { title: "Running", numeric: true, cell: ({ counts }) => format.count(counts.running) },
  { title: "Failed", numeric: true, cell: ({ counts }) => format.count(counts.failed) },
  { title: "Best estimate", numeric: true, cell: bestEstimate },
  { title: "Updated", numeric: true, cell: (session) => time(session.updated_at) },
];

export function sessionsView(signal) {
  document.title = "Sessions · Shrinkball";
  const api = new Api("sessions", signal);
  const list = h("div");
  const reload = () => load().catch((error) => signal.aborted || toast(error.message, "bad"));
  const pager = new Pager(reload);
  const filter = select("State", STATES, () => {
    pager.reset();
    reload();
  });

  async function load() {
    const [state, after] = [filter.input.value, pager.after];
    const { sessions, next } = await api.get("", { state, after, order: "desc", limit: PAGE_SIZE });
    if (state !== filter.input.value || after !== pager.after) return;
    pager.show(next);
    if (sessions.length) render(list, table("Sessions", COLUMNS, sessions));
    else render(list, state || after ? empty("There are no such sessions.") : welcome());
  }

  const create = button("New session", attempt(() => createSession(api)), { class: "primary" });
  poll(load, (error) => render(list, empty(error.message)), signal);
  return h(
    "div.page",
    h("header.page-header", h("h1", "Sessions"), h("div.buttons", filter.element, create)),
    h("section.card.sessions", list, pager.element),
  );
}

function name(session) {
  const size = format.plural(Object.keys(session.space).length, "parameter");
  return [
    h("a.name", { href: `#/sessions/${session.id}` }, session.name ?? session.id),
    h("small", `${session.direction} · ${size} · ${session.method}`),
  ];
}

function completed(session) {
  const of = session.budget ? ` of ${format.count(session.budget)}` : "";
  return [format.count(session.counts.completed), h("span.muted", of), budgetBar(session)];
}

function bestEstimate({ best }) {
  if (best?.estimate == null) return format.MISSING;
  const { middle, range } = format.estimate(best);
  const verdict = best.feasibility?.verdict ?? "feasible";
  return [verdict !== "feasible" && [badge(verdict), " "], h("strong", middle), h("small", range)];
}

function welcome() {
  const commands = [
    "shrinkball create warehouse.yaml",
    "shrinkball work warehouse -- ./simulate {s} {S} {seed}",
  ];
  return h(
    "div.welcome",
    h("h2", "No sessions yet"),
    h("p.muted", "Describe a search space, then point workers at it. It will appear here."),
    h("pre", commands.join("\n")),
  );
}
