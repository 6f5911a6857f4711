// The answer: where, how good, how sure. The best single run is kept apart, as it is partly luck.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { metric } from "../session.js";
import { badge, copyButton, estimate, facts, point } from "../widgets.js";
import { Panel } from "./panel.js";

export function recommendationPanel(session) {
  const body = h("div.stack");

  function load() {
    const { best } = session;
    if (!best.params) return { empty: best.feasibility?.message ?? "There is none yet." };
    render(
      body,
      headline(best, session.status),
      best.warnings.map((warning) => h("p.notice", warning)),
      h("div.spacious", point(session.best.params, session.status.space, "Recommended values")),
      best.feasibility && feasibility(best, session.status.outcome_constraints),
      best.guarantee && guarantee(best.guarantee),
      best.improvement && improvement(best),
      best.best_observed && bestRun(session),
    );
  }

  const controls = copyButton(() => session.best.params);
  return new Panel(session, { title: "Recommendation", size: "third", controls, body, load });
}

export const basisBadge = (basis) => badge(basis, basis === "confirmed" ? basis : "model estimate");

function headline(best, status) {
  const { middle, range } = format.estimate(best);
  const runs = format.plural(best.observations, best.basis === "confirmed" ? "fresh run" : "run");
  const interval = range ? `: ${format.percent(best.level)} interval ${range}` : "";
  return h(
    "div",
    h("p.headline", h("strong", middle), basisBadge(best.basis)),
    h("p.muted", `The ${format.measure(status)}${interval}, from ${runs}`),
  );
}

export function feasibility(best, limits) {
  const { verdict, probability, message } = best.feasibility;
  const row = (limit) => [[h("bdi", limit.metric), ` ${format.limit(limit)}`], estimate(metric(best, limit.metric))];
  // No number of runs makes it certain, so rounding must not say that it is.
  const chance =
    probability > 0.99 ? "over 99%" : probability < 0.01 ? "under 1%" : format.percent(probability);
  return h(
    "div.aside",
    h("h3", "Limits", badge(verdict)),
    facts(limits.map(row)),
    h("p.note", verdict === "feasible" ? `The chance that all are met is ${chance}.` : message),
  );
}

function guarantee({ tolerance, level, met }) {
  const claim = `no point is better by more than ${format.number(tolerance)}`;
  const sure = `${format.number(100 * level)}% confidence`;
  return h(
    "div.aside",
    h("h3", "Guarantee", met ? badge("confirmed", "met") : badge("uncertain", "not met")),
    h("p.note", met ? `With ${sure}, ${claim}.` : `The runs do not show with ${sure} that ${claim}.`),
  );
}

function improvement({ improvement: gain, level }) {
  const { middle, range } = format.estimate(gain);
  const [low, high] = gain.interval ?? [-Infinity, Infinity];
  const verdict =
    low > 0 ? "Better than the start" : high < 0 ? "Worse than the start" : "Not told apart from the start";
  const interval = range ? `: ${format.percent(level)} interval ${range},` : ",";
  return h(
    "div.aside",
    h("h3", "Gain over the start", h("strong", middle)),
    h("p.note", `${verdict}${interval} from ${format.plural(gain.pairs, "pair")} of runs.`),
  );
}

function bestRun({ best: { best_observed: run, params }, status }) {
  const space = Object.entries(status.space);
  const values = space.map(
    ([name, definition]) => `${name}\u00a0=\u00a0${format.parameter(run.params[name], definition)}`,
  );
  const where = space.every(([name]) => run.params[name] === params[name])
    ? "the recommended point"
    : values.join(", ");
  return h(
    "div.aside",
    h("h3", "Best single run", h("strong", format.number(run.value))),
    h("p.note.clamped", { title: values.join("\n") }, `One run includes its luck. It was made at ${where}.`),
  );
}
