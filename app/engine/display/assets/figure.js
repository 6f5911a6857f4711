// Shows a figure on a page, at the width that it has there. The dashboard and the report both use this.

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const NARROW = 480;
const PLOT_WIDTH = 194;

/** The page gives the title and the caption, so the figure makes no room for them. */
export function showFigure(element, figure, { width, height }) {
  const { data, layout } = structuredClone(figure);
  const { cells, cell_height: cellHeight, cell_gap: gap } = layout.meta;
  Object.assign(layout, { title: {}, width, height: layout.height ? layout.height - 40 : height });
  layout.margin.t = 8;
  if (cells) {
    const rows = Math.ceil(cells / Math.max(1, Math.floor(width / (PLOT_WIDTH + gap))));
    const columns = Math.ceil(cells / rows);
    Object.assign(layout.grid, { rows, columns, xgap: (gap * columns) / width });
    layout.height = rows * cellHeight;
  }
  if (width < NARROW) layout.legend.font = { size: 10 };
  // On a touch screen a drag must scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  return window.Plotly.react(element, data, layout, CONFIG);
}
