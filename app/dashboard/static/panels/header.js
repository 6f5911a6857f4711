// The session's name, state and budget, and what can be done to it.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { badge, budgetBar, message, tagLink, time } from "../widgets.js";
import { actions } from "./actions.js";

const STOP_REASONS = new Map([
  ["budget", "The budget is spent."],
  ["time_limit", "The time limit was reached."],
  ["target", "The target value was reached."],
  ["no_improvement", "Further runs brought no improvement beyond the noise."],
  ["converged", "The method converged."],
  ["user", "It was ended on request."],
]);

const MOST_SET_ASIDE = 3;

export function headerPanel(session) {
  const element = h("header.session-header");

  function update() {
    const { status } = session;
    const size = format.plural(Object.keys(status.space).length, "parameter");
    document.title = `${session.name} · Shrinkball`;
    render(
      element,
      h(
        "div.page-header",
        h(
          "div",
          h("div.title", h("h1", session.name), badge(status.state), status.tags.map(tagLink)),
          h(
            "p.muted",
            `${format.aim(status)} · ${size} · ${status.method} · created `,
            time(status.created_at),
          ),
        ),
        h("div.buttons", actions(session)),
      ),
      status.description && h("p.description", status.description),
      h("div.spending", tally(status), budgetBar(status)),
      status.state === "paused" && status.reason && h("p.notice", h("strong", "Paused. "), status.reason),
      status.set_aside.slice(0, MOST_SET_ASIDE).map(setAside),
    );
  }

  return { element, update };
}

function setAside({ name, failures, error }) {
  const why = `Its last ${format.plural(failures, "trial")} failed where others succeed, so they run elsewhere. `;
  return h("div.notice", h("strong", h("bdi", name), " is set aside. "), why, error && message(error));
}

function tally({ counts, budget, state, reason }) {
  const item = (n, words) => h("span", h("strong", format.count(n)), ` ${words}`);
  const others = ["running", "failed", "expired", "imported", "compared", "retracted"].filter((kind) => counts[kind] > 0);
  return h(
    "p.tally",
    item(counts.completed, budget ? `of ${format.count(budget)} completed` : "completed"),
    others.map((kind) => item(counts[kind], kind === "compared" ? "in comparisons" : kind)),
    state === "finished" && reason && h("span.reason", STOP_REASONS.get(reason) ?? reason),
  );
}
