// A figure that the server has made. Plotly is large, so it loads while the page already shows its numbers.

import { Unreachable } from "./api.js";
import { h } from "./dom.js";
import { showFigure } from "./figure.js";

// Plotly cannot lay out less, and does not recover from trying.
const NARROWEST = 120;

let loading = null;

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      script.remove();
      reject(new Unreachable());
    };
    const script = h("script", { src: "static/plotly.min.js", onload: resolve, onerror });
    document.head.append(script);
  });
  return loading;
}

export function prefetchPlotly() {
  // The first chart tries again if this fails.
  loadPlotly().catch(() => {});
}

export class Chart {
  #canvas = h("div");
  #listeners;
  #figure = null;
  #drawnSize = null;

  /** `listeners` are for Plotly's events, and get the event and the layout as it stands. */
  constructor(signal, description, listeners = {}) {
    this.element = h("div.chart", { role: "figure", "aria-label": description }, this.#canvas);
    this.#listeners = listeners;
    const resizing = new ResizeObserver(() => {
      if (this.#figure && this.#size !== this.#drawnSize) this.draw(this.#figure);
    });
    resizing.observe(this.element);
    signal.addEventListener("abort", () => {
      resizing.disconnect();
      window.Plotly?.purge(this.#canvas);
    });
  }

  get #size() {
    return `${this.element.clientWidth} ${this.#figure.layout.height ?? this.element.clientHeight}`;
  }

  async draw(figure) {
    await loadPlotly();
    this.#figure = figure;
    const { clientWidth: width, clientHeight: height } = this.element;
    this.#drawnSize = this.#size;
    if (width < NARROWEST) return;
    const isNew = !this.#canvas.data;
    await showFigure(this.#canvas, figure, { width, height });
    // A figure with no height of its own fills its card.
    this.element.style.minHeight = figure.layout.height ? `${this.#canvas.layout.height}px` : "";
    for (const [name, listener] of Object.entries(isNew ? this.#listeners : {})) {
      this.#canvas.on(`plotly_${name}`, (event) => listener(event, this.#canvas.layout));
    }
  }
}
