// All sessions at a glance.

import { Api } from "../api.js";
import { h, render } from "../dom.js";
import * as format from "../format.js";
import { createSession } from "../forms/definition.js";
import { poll } from "../poll.js";
import { attempt, badge, breakable, budgetBar, button, empty, Pager, select, table, tagLink, time, toast } from "../widgets.js";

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

/** Those that have all of `tags`. */
export function sessionsView(tags, signal) {
  document.title = "Sessions · Shrinkball";
  const api = new Api("sessions", signal);
  const list = h("div");
  const reload = () => load().catch((error) => signal.aborted || toast(error.message, "bad"));
  const pager = new Pager(reload);
  const filter = select("State", STATES, restart);
  const words = h("input", { type: "search", placeholder: "Search", "aria-label": "Search", oninput: restart });
  const query = () => ({ state: filter.input.value, search: words.value.trim(), tag: tags, after: pager.after });

  function restart() {
    pager.reset();
    reload();
  }

  async function load() {
    const asked = query();
    const { sessions, next } = await api.get("", { ...asked, order: "desc", limit: PAGE_SIZE });
    if (JSON.stringify(asked) !== JSON.stringify(query())) return;
    pager.show(next);
    if (sessions.length) render(list, table("Sessions", COLUMNS, sessions));
    else render(list, Object.values(asked).flat().some(Boolean) ? empty("There are no such sessions.") : welcome());
  }

  const create = button("New session", attempt(() => createSession(api)), { class: "primary" });
  poll(load, (error) => render(list, empty(error.message)), signal);
  return h(
    "div.page",
    h("header.page-header", h("h1", "Sessions"), h("div.buttons", tags.map(chip), words, filter.element, create)),
    h("section.card.sessions", list, pager.element),
  );
}

function chip(tag) {
  return button(`${tag} ×`, () => (location.hash = "#/"), { class: "chip", "aria-label": `Remove the filter ${tag}` });
}

function name(session) {
  const size = format.plural(Object.keys(session.space).length, "parameter");
  return [
    h("a.name", { href: `#/sessions/${session.id}` }, session.name ?? session.id),
    session.description && h("div.description.clamped", session.description),
    h("small", `${format.aim(session)} · ${size} · ${session.method}`),
    session.tags.length > 0 && h("div.tags", session.tags.map(tagLink)),
  ];
}

function completed(session) {
  const of = session.budget ? ` of ${format.count(session.budget)}` : "";
  return [format.count(session.counts.completed), h("span.muted", of), budgetBar(session)];
}

function bestEstimate({ best, objectives }) {
  if (best?.estimate == null) return format.MISSING;
  if (objectives.length) {
    const line = ({ metric }) =>
      h("div.objective", breakable(metric), " ", h("strong", format.estimate(best.metrics[metric]).middle));
    return [objectives.map(line), h("small", "at the knee")];
  }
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
