// A card that keeps itself up to date without loading the server.

import { Refused, Unreachable } from "../api.js";
import { h } from "../dom.js";

// After a load a panel rests this many times as long, so a costly one is simply refreshed less often.
const REST_RATIO = 10;
const REST_AFTER_FAILURE_MS = 10_000;
const LONGEST_REST_MS = 60_000;

export class Panel {
  #session;
  #watch;
  #load;
  #shown = null;
  #isLoading = false;
  #isInView = false;
  #restUntil = 0;
  #edits = 0;
  #problem = h("p.problem");
  #placeholder = h("p.empty");
  #note = h("p.note");
  #content;
  #controls;

  /**
   * `load` fills `body`; it runs when `watch` returns something new. It may return { note } to put a line
   * under the body, { empty } to show that text instead, or { isAbsent } to hide the card.
   * A panel with no `watch` is about the results: it follows them, and is absent until there are some.
   * One that `isSlow` is loaded after the others.
   */
  constructor(session, { title, size, controls = [], body, watch, load, isSlow = false }) {
    this.isSlow = isSlow;
    this.#session = session;
    this.#watch = watch ?? (() => session.modelVersion);
    this.#load = () => (watch || session.anchor ? load() : { isAbsent: true });
    this.#controls = h("div.controls", controls);
    this.#content = h("div.content", body, this.#note);
    const header = h("header", h("h2", title), this.#controls);
    const properties = { "aria-label": title, "aria-busy": "true", hidden: !watch && !session.anchor };
    this.element = h(
      `section.card.${size}`,
      properties,
      header,
      this.#problem,
      this.#placeholder,
      this.#content,
    );

    const viewport = new IntersectionObserver((entries) => {
      this.#isInView = entries.at(-1).isIntersecting;
      if (this.#shown !== null) this.update();
    });
    viewport.observe(this.element);
    session.api.signal.addEventListener("abort", () => viewport.disconnect());
  }

  /** Catches up with the session, if anyone is looking. */
  async update() {
    const isWanted = this.#shown === null || this.#isInView || this.element.hidden;
    if (isWanted && performance.now() >= this.#restUntil) await this.#catchUp();
  }

  /** Loads again at once, because the reader has changed a control. */
  reload() {
    this.#edits += 1;
    return this.#catchUp();
  }

  async #catchUp() {
    const edits = this.#edits;
    const version = JSON.stringify([edits, this.#watch()]);
    if (this.#isLoading || version === this.#shown || this.#session.api.signal.aborted) return;
    this.#isLoading = true;
    const began = performance.now();
    let rest = 0;
    try {
      this.#show((await this.#load()) ?? {});
      // The first load also waits for the chart library, which says nothing of its cost.
      if (this.#shown !== null) rest = REST_RATIO * (performance.now() - began);
      this.#shown = version;
    } catch (error) {
      this.#complain(error);
      if (!(error instanceof Unreachable)) rest = REST_AFTER_FAILURE_MS;
    }
    this.#isLoading = false;
    this.#restUntil = performance.now() + Math.min(rest, LONGEST_REST_MS);
    if (edits !== this.#edits) await this.#catchUp();
  }

  #show({ empty = "", note = "", isAbsent = false }) {
    this.element.hidden = isAbsent;
    this.#problem.textContent = "";
    this.#placeholder.textContent = empty;
    this.#note.textContent = note;
    this.#content.hidden = this.#controls.hidden = Boolean(empty);
    this.element.ariaBusy = false;
  }

  #complain(error) {
    // The banner speaks for a server that is away, and the last picture is worth keeping meanwhile.
    if (error instanceof Unreachable || this.#session.api.signal.aborted) return;
    if (!(error instanceof Refused)) reportError(error);
    this.#problem.textContent = error.message;
    this.element.ariaBusy = false;
  }
}
