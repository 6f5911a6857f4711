// A card that shows one of the server's figures, with its caption.

import { Chart } from "../chart.js";
import { Panel } from "./panel.js";

/**
 * `view()` gives the figure's options; the reader's zoom is kept while they are the same. `layout` adds to the
 * figure's own. An `optional` figure's card is hidden while there is nothing to draw.
 */
export function figurePanel(session, name, { view = () => ({}), layout, listeners, optional, ...card }) {
  const chart = new Chart(session.api.signal, card.title, listeners);

  async function load() {
    const options = view();
    const figure = await session.figure(name, options);
    const { caption } = figure.layout.meta;
    if (!figure.data.length) return optional ? { isAbsent: true } : { empty: caption };
    Object.assign(figure.layout, { uirevision: JSON.stringify(options) }, layout);
    await chart.draw(figure);
    return { note: caption };
  }

  const panel = new Panel(session, { ...card, body: [chart.element, card.body], load });
  panel.element.hidden ||= Boolean(optional);
  addEventListener("themechange", () => panel.reload(), { signal: session.api.signal });
  return panel;
}
