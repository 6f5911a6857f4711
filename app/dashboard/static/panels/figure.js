// A card that shows one of the server's figures, with its caption.

import { Chart } from "../chart.js";
import { Panel } from "./panel.js";

/**
 * `view()` gives the figure's options; the reader's zoom is kept while they are the same. `adapt(figure)` may
 * change it before it is drawn, and is called again by the panel's `redraw`. An `optional` figure's card is hidden
 * while there is nothing to draw.
 */
export function figurePanel(session, name, { view = () => ({}), adapt, listeners, optional, ...card }) {
  const chart = new Chart(session.api.signal, card.title, listeners);
  let latest;

  function redraw() {
    const figure = structuredClone(latest);
    adapt?.(figure);
    return chart.draw(figure);
  }

  async function load() {
    const options = view();
    const figure = await session.figure(name, options);
    const { caption } = figure.layout.meta;
    if (!figure.data.length) return optional ? { isAbsent: true } : { empty: caption };
    figure.layout.uirevision = JSON.stringify(options);
    latest = figure;
    await redraw();
    return { note: caption };
  }

  const panel = new Panel(session, { ...card, body: [chart.element, card.body], load });
  panel.element.hidden ||= Boolean(optional);
  addEventListener("themechange", () => panel.reload(), { signal: session.api.signal });
  return Object.assign(panel, { redraw });
}
