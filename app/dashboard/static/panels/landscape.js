// The map of two parameters, and beside it where the search is looking.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { badge, checkbox, facts, select } from "../widgets.js";
import { figurePanel } from "./figure.js";
import { Panel } from "./panel.js";

const POOR_FIT = 0.3;
const FIT_NAMES = new Map([
  ["r_squared", "R²"],
  ["unshared_noise_sd", "Noise on a common seed (sd)"],
]);

export function landscapePanel(session) {
  const names = session.varying;
  const card = { title: "Landscape", size: "two-thirds" };
  if (names.length < 2) return figurePanel(session, "landscape", card);

  const options = names.map((name) => [name, name]);
  const pickers = ["Across", "Up"].map((label, side) => select(label, options, () => pick(side)));
  const closeUp = checkbox("Zoom to region", () => look([]));
  const isChoice = (name) => session.status.space[name].type === "categorical";
  let pair = names.toSorted((a, b) => isChoice(a) - isChoice(b)).slice(0, 2);
  let zoom = [];

  function pick(side) {
    const chosen = pickers[side].input.value;
    pair = chosen === pair[1 - side] ? pair.toReversed() : pair.with(side, chosen);
    look([]);
  }

  // The model is asked again for whatever the reader zooms in on, so the contours stay sharp.
  function look(window) {
    zoom = window;
    panel.reload();
  }

  function relayout(change, { xaxis, yaxis }) {
    const ends = ({ type, range }) => range.map((end) => (type === "log" ? 10 ** end : end));
    if (Object.keys(change).some((key) => key.includes(".range["))) look([...ends(xaxis), ...ends(yaxis)]);
  }

  const panel = figurePanel(session, "landscape", {
    ...card,
    controls: [...pickers.map((picker) => picker.element), closeUp.element],
    listeners: { relayout, doubleclick: () => look([]) },
    view() {
      pickers.forEach(({ input }, side) => (input.value = pair[side]));
      return { parameters: pair, window: zoom, close_up: closeUp.input.checked };
    },
  });
  return panel;
}

export function searchPanel(session) {
  const body = h("div.stack");

  async function load() {
    const [{ bounds }, surrogate] = await Promise.all(["/region", "/surrogate"].map((path) => session.api.get(path)));
    const describe = (name) =>
      session.status.space[name].type === "categorical"
        ? bounds[name].map(format.choice).join(", ")
        : bounds[name].map((end) => format.number(end, 4)).join(" to ");
    const rows = session.varying.map((name) => [name, describe(name)]);
    const note = h("p.note", "The part of the space that the search is concentrating on.");
    render(body, h("div.spacious", facts(rows, { scrolls: "Bounds of the region" }), note), model(surrogate));
  }

  return new Panel(session, { title: "Promising region", size: "third", body, load });
}

function model({ kind, size, fit }) {
  const words = (name) => name.replace(/[_-]/g, " ");
  const measures = Object.entries(fit).map(([name, value]) => [
    FIT_NAMES.get(name) ?? words(name),
    format.number(value, 3),
  ]);
  return h(
    "div.aside",
    h("h3", "The search's model", (fit.r_squared ?? 1) < POOR_FIT && badge("uncertain", "rough fit")),
    facts([["Kind", `${words(kind)}, on ${format.plural(size, "point")}`], ...measures]),
  );
}
