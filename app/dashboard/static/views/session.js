// One session. Only its status is polled; each panel fetches more when what it shows has changed.

import { h } from "../dom.js";
import { activityPanels } from "../panels/activity.js";
import { comparisonsPanel } from "../panels/comparisons.js";
import { definitionPanel } from "../panels/definition.js";
import { frontPanels } from "../panels/front.js";
import { headerPanel } from "../panels/header.js";
import { landscapePanel, searchPanel } from "../panels/landscape.js";
import { parallelPanel } from "../panels/parallel.js";
import { insightPanels, metricsPanel, progressPanel, slicesPanel } from "../panels/pictures.js";
import { recommendationPanel } from "../panels/recommendation.js";
import { trialsPanel } from "../panels/trials.js";
import { waitingPanel } from "../panels/waiting.js";
import { poll } from "../poll.js";
import { Session } from "../session.js";

export function sessionView(id, signal) {
  const page = h("div.page.panels");
  const session = new Session(id, signal, show);
  let panels = null;

  async function show() {
    if (!panels) {
      panels = panelsFor(session);
      page.replaceChildren(...panels.map((panel) => panel.element));
    }
    // In turn, so that the top of the page never queues behind the model's predictions.
    for (const panel of panels.toSorted((a, b) => Boolean(a.isSlow) - Boolean(b.isSlow))) await panel.update();
  }

  function onRefused({ status, message }) {
    if (panels && status !== 404 && status !== 403) return;
    panels = null;
    const title = status === 404 ? "No such session" : "This session cannot be shown";
    const back = h("a", { href: "#/" }, "All sessions");
    page.replaceChildren(h("div.card.welcome", h("h1", title), h("p.muted", message), back));
  }

  poll(() => session.refresh(), onRefused, signal);
  return page;
}

function panelsFor(session) {
  const { length } = session.varying;
  return [
    headerPanel,
    waitingPanel,
    session.objectives.length ? frontPanels : recommendationPanel,
    progressPanel,
    comparisonsPanel,
    length > 0 && landscapePanel,
    length > 0 && searchPanel,
    length > 1 && insightPanels,
    metricsPanel,
    length > 1 && slicesPanel,
    activityPanels,
    length > 1 && parallelPanel,
    trialsPanel,
    definitionPanel,
  ].flatMap((build) => (build ? build(session) : []));
}
