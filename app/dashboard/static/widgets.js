// The small parts that views and panels share.

import { h, render } from "./dom.js";
import * as format from "./format.js";

const TONES = {
  active: "good",
  completed: "good",
  confirmed: "good",
  feasible: "good",
  running: "busy",
  paused: "warning",
  expired: "warning",
  uncertain: "warning",
  failed: "bad",
  infeasible: "bad",
};

export const badge = (word, label = word) => h(`span.badge.${TONES[word] ?? "plain"}`, label);
export const tagLink = (tag) => h("a.tag", { href: `#/?${new URLSearchParams({ tag })}` }, tag);
export const empty = (...message) => h("p.empty", ...message);

/** A long name breaks best after an underscore. */
export function breakable(name) {
  const parts = typeof name === "string" && name.length > 20 ? name.split(/(?<=_)/) : [name];
  return h("bdi", parts.map((part, index) => [index > 0 && h("wbr"), part]));
}

export function button(label, onclick, properties = {}) {
  return h("button", { type: "button", onclick, ...properties }, label);
}

/** `options` are [value, text] pairs. `offer` replaces them, and hides a choice of one. */
export function select(label, options, onchange) {
  const input = h("select", { onchange, "aria-label": label });
  const element = h("label.inline", label, input);
  function offer(options) {
    const chosen = input.value;
    render(input, options.map(([value, text]) => h("option", { value }, text)));
    if (options.some(([value]) => value === chosen)) input.value = chosen;
    element.hidden = options.length < 2;
  }
  offer(options);
  return { input, element, offer };
}

export function checkbox(label, onchange) {
  const input = h("input", { type: "checkbox", onchange });
  return { input, element: h("label.inline", input, label) };
}

export function time(moment) {
  if (!moment) return format.MISSING;
  return h("time", { datetime: moment, title: new Date(moment).toLocaleString() }, format.fromNow(moment));
}

/** A parameter's value, rounded, with every digit in its tooltip. */
export function parameterValue(value, definition) {
  return h("bdi", { title: JSON.stringify(value) }, format.parameter(value, definition));
}

/** An estimate, after its interval. */
export function estimate(found) {
  const { middle, range } = format.estimate(found ?? {});
  return [h("span.muted", range), " ", h("strong", middle)];
}

/** Browsers offer the clipboard only over HTTPS and on localhost. */
export function copyButton(params) {
  async function copy() {
    await navigator.clipboard.writeText(JSON.stringify(params()));
    toast("Copied the parameters as JSON.");
  }
  return Boolean(navigator.clipboard) && button("Copy", copy);
}

/** A value for each parameter, and where it lies in its range. */
export function point(params, space, label) {
  function row([name, definition]) {
    const { low, high, log } = definition;
    const [from, at, to] = [low, params[name], high].map((x) => (log ? Math.log(x) : x));
    const range = low < high && `${format.number(low)} to ${format.number(high)}`;
    const track = range && h("span.track", { title: range, "--at": `${(100 * (at - from)) / (to - from)}%` });
    return [format.labelled(name, definition), [track, h("strong", parameterValue(params[name], definition))]];
  }
  return facts(Object.entries(space).map(row), { kind: "point", scrolls: label });
}

/** The first line of a message; the rest of a long one unfolds. */
export function message(text) {
  const brief = text.trim().split("\n")[0].slice(0, 80);
  if (brief === text.trim()) return h("span.message", text);
  return h("details.message", h("summary", `${brief} …`), h("pre", text));
}

export function budgetBar({ budget, counts, state }) {
  if (!budget) return null;
  const share = (n) => `${Math.min(100, (100 * n) / budget)}%`;
  return h(`div.budget.${state}`, {
    role: "progressbar",
    "aria-label": "Budget spent",
    "aria-valuemax": budget,
    "aria-valuenow": Math.min(counts.completed, budget),
    "--completed": share(counts.completed),
    "--claimed": share(counts.completed + counts.running),
  });
}

/** Pairs of a name and its value. A list that may be long `scrolls`, under that label. */
export function facts(pairs, { kind = "plain", scrolls = null } = {}) {
  const rows = pairs.map(([name, value]) => h("div", h("dt", breakable(name)), h("dd", value)));
  const list = h(`dl.facts.${kind}`, rows);
  return scrolls && rows.length > 6 ? scroller(scrolls, list) : list;
}

function scroller(label, content) {
  return h("div.scroller", { role: "group", "aria-label": label, tabindex: 0 }, content);
}

/** `columns` are { title, cell(row), numeric, sorted }. A wide table scrolls, from the keyboard too. */
export function table(label, columns, rows) {
  const align = ({ numeric }) => ({ class: numeric ? "numeric" : null });
  const heading = (column) => h("th", { scope: "col", "aria-sort": column.sorted, ...align(column) }, column.title);
  const line = (row) =>
    h(
      "tr",
      columns.map((column) => h("td", align(column), column.cell(row))),
    );
  return scroller(label, h("table", h("thead", h("tr", columns.map(heading))), h("tbody", rows.map(line))));
}

/** Previous and Next over a list that the server pages by cursor. */
export class Pager {
  #cursors = [];
  #next = null;

  constructor(onTurn) {
    const turn = (move) => () => {
      move();
      // Until the page arrives its successor is unknown, and a second click must not skip or repeat.
      this.#next = null;
      onTurn();
    };
    this.previous = button(
      "Previous",
      turn(() => this.#cursors.pop()),
    );
    this.next = button(
      "Next",
      turn(() => this.#next !== null && this.#cursors.push(this.#next)),
    );
    this.position = h("span.muted");
    this.element = h("div.pager", { hidden: true }, this.position, this.previous, this.next);
  }

  get after() {
    return this.#cursors.at(-1);
  }

  reset() {
    this.#cursors = [];
  }

  /** Records the cursor that came with the page now shown. */
  show(next) {
    this.#next = next;
    // Unlike `disabled`, this leaves the keyboard's focus where it is.
    this.previous.ariaDisabled = this.#cursors.length === 0;
    this.next.ariaDisabled = next === null;
    this.position.textContent = `Page ${this.#cursors.length + 1}`;
    this.element.hidden = this.#cursors.length === 0 && next === null;
  }
}

let toastTimer;

export function toast(text, tone = "plain") {
  const holder = document.querySelector("#toast");
  holder.replaceChildren(h(`p.${tone}`, text));
  clearTimeout(toastTimer);
  const readingTime = Math.max(tone === "bad" ? 10_000 : 4000, 80 * text.length);
  toastTimer = setTimeout(() => holder.replaceChildren(), readingTime);
}

/** A click handler that says why, if `action` fails. */
export const attempt = (action) => () => action().catch((error) => toast(error.message, "bad"));

/** A modal form. It closes once `submit` succeeds; otherwise it says why, and keeps what was typed. */
export function openForm({ title, hint, fields, action, submit, kind = "plain" }) {
  const problem = h("p.problem", { role: "alert" });
  const confirm = h("button.primary", action);
  async function onsubmit(event) {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit();
      dialog.close();
    } catch (error) {
      problem.textContent = error.message;
      problem.scrollIntoView({ block: "nearest" });
      confirm.disabled = false;
    }
  }
  const buttons = h(
    "div.buttons",
    button("Cancel", () => dialog.close()),
    confirm,
  );
  const dialog = h(
    `dialog.${kind}`,
    { "aria-label": title, onclose: () => dialog.remove() },
    h("form", { onsubmit }, h("h2", title), h("p.muted", hint), fields, problem, buttons),
  );
  document.querySelector("main").append(dialog);
  dialog.showModal();
}

export function field(label, input, hint) {
  return h("label.field", h("span", breakable(label), hint && h("small", hint)), input);
}
