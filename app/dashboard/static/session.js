// What the panels know of a session.

import { Api } from "./api.js";

/** A trial's or a recommendation's metric, or null. A metric may well be called "constructor". */
export const metric = ({ metrics }, name) => (Object.hasOwn(metrics, name) ? metrics[name] : null);

/** Announces "filter" when the reader changes which trials to look at, and "comparison" on starting one. */
export class Session extends EventTarget {
  /** Each is { column, sign, text }. */
  filters = [];
  #requests = 0;
  #onStatus;

  constructor(id, signal, onStatus) {
    super();
    this.api = new Api(`sessions/${id}`, signal);
    this.#onStatus = onStatus;
  }

  async refresh() {
    const request = ++this.#requests;
    const status = await this.api.poll();
    if (request !== this.#requests) return;
    this.status = status;
    this.#onStatus();
  }

  /** Makes a call that changes the session, and shows the change. */
  async change(method, path, body, query) {
    const answer = await this.api.send(method, path, body, query);
    await this.refresh();
    return answer;
  }

  figure(name, view) {
    return this.api.get(`/figures/${name}`, { ...view, theme: document.documentElement.dataset.theme });
  }

  filter(filters) {
    this.filters = filters;
    this.dispatchEvent(new Event("filter"));
  }

  get where() {
    return this.filters.map(({ column, sign, text }) => column + sign + text);
  }

  get name() {
    return this.status.name ?? this.status.id;
  }

  get best() {
    return this.status.best;
  }

  /** The metrics to optimise, if there are several. The first is then each trial's value. */
  get objectives() {
    return this.status.objectives.map(({ metric }) => metric);
  }

  get valueName() {
    return this.objectives[0] ?? "value";
  }

  /** Text that is the same for equal points. */
  key(params) {
    return JSON.stringify(Object.keys(this.status.space).map((name) => params[name]));
  }

  /** The names of the parameters that have more than one value. */
  get varying() {
    const varies = ({ choices, low, high, step }) =>
      choices ? choices.length > 1 : low < high && low + (step ?? 0) <= high;
    return Object.keys(this.status.space).filter((name) => varies(this.status.space[name]));
  }

  /** Changes whenever the model may have. */
  get modelVersion() {
    return [this.status.counts, this.best];
  }

  /** The recommended point, or failing that the best run's. */
  get anchor() {
    return this.best.params ?? this.best.best_observed?.params ?? null;
  }
}
