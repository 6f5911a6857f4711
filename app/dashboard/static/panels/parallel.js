// Parallel coordinates. Dragging along a rail filters the trials, here and in their table.

import { figurePanel } from "./figure.js";
import { chips } from "./filters.js";

export function parallelPanel(session) {
  const active = chips(session);

  function selected(event, { meta }) {
    const points = event?.points ?? [];
    for (const { column, y } of meta.rails) {
      const within = points.filter((point) => point.y === y && point.customdata !== undefined);
      if (!within.length) continue;
      within.sort((a, b) => a.x - b.x);
      const [low, high] = [within[0], within.at(-1)].map((point) => JSON.stringify(point.customdata));
      const others = session.filters.filter((filter) => filter.column !== column);
      session.filter([...others, { column, sign: ">=", text: low }, { column, sign: "<=", text: high }]);
    }
  }

  const panel = figurePanel(session, "parallel", {
    title: "Parallel coordinates",
    size: "whole",
    controls: active,
    view: () => ({ where: session.where }),
    adapt: ({ layout }) => Object.assign(layout, { dragmode: "select", selections: [] }),
    listeners: { selected },
  });
  session.addEventListener("filter", () => panel.reload());
  return panel;
}
