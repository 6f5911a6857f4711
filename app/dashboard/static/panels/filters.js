// The conditions that pick trials: adding one, and showing those in force.

import { h, render } from "../dom.js";
import * as format from "../format.js";
import { button, select } from "../widgets.js";

const SIGNS = new Map([
  ["<=", "≤"],
  [">=", "≥"],
  ["=", "="],
  ["!=", "≠"],
  ["~", "contains"],
]);

export function chips(session) {
  const element = h("div.buttons");
  function chip(filter) {
    const { column, sign, text } = filter;
    const value = text.trim() && Number.isFinite(Number(text)) ? format.number(Number(text)) : text;
    const words = `${column.replace(/^(params|metrics)\./, "")} ${SIGNS.get(sign)} ${value}`;
    const remove = () => session.filter(session.filters.filter((other) => other !== filter));
    return button(`${words} ×`, remove, { class: "chip", "aria-label": `Remove the filter ${words}` });
  }
  session.addEventListener("filter", () => render(element, session.filters.map(chip)));
  return element;
}

/** A condition is tried on the server first, so that a mistake is shown where it was typed. */
export function filterForm(session) {
  const column = select("Filter", []);
  const sign = h("select", { "aria-label": "Relation" });
  sign.append(...[...SIGNS].map(([value, text]) => h("option", { value }, text)));
  const input = h("input", { required: true, "aria-label": "Compared with", size: 10 });
  input.oninput = sign.onchange = column.input.onchange = () => input.setCustomValidity("");

  async function onsubmit(event) {
    event.preventDefault();
    const filter = { column: column.input.value, sign: sign.value, text: input.value };
    try {
      await session.api.get("/trials", { where: filter.column + filter.sign + filter.text, limit: 1 });
      input.value = "";
      session.filter([...session.filters, filter]);
    } catch (error) {
      input.setCustomValidity(error.message);
      input.reportValidity();
    }
  }

  const element = h("form.controls", { onsubmit }, column.element, sign, input, h("button", "Add filter"));
  return { element, offer: column.offer };
}
