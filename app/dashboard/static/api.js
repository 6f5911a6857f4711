// The only module that talks to the server. Addresses are relative, so a proxy may add a prefix.

const TOKEN_KEY = "shrinkball.token";
const PATIENCE_MS = 60_000;
const UNAVAILABLE = [429, 502, 503, 504];

/** Announces "connection" (detail: whether the server answered) and "unauthorized". */
export const events = new EventTarget();

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY),
  set: (value, remember) => (remember ? localStorage : sessionStorage).setItem(TOKEN_KEY, value),
  clear() {
    sessionStorage.removeItem(TOKEN_KEY);
    localStorage.removeItem(TOKEN_KEY);
  },
};

export class Unreachable extends Error {
  message = "The server is not answering.";
}

export class Refused extends Error {
  constructor(status, detail) {
    super(detail ?? `The server answered with status ${status}.`);
    this.status = status;
  }
}

/** The response once all of it has arrived, so that a server that dies half way counts as away. */
async function whole(response) {
  return response.ok && response.status !== 204 ? new Response(await response.blob(), response) : response;
}

/** A list repeats its name, and what is empty is left out. */
function withQuery(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, given]) => [given].flat().map((value) => [name, value]));
  const given = pairs.filter(([, value]) => value != null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

/** Calls under `/v1/path`, all of which end when `signal` is aborted. */
export class Api {
  #polled = { etag: null, body: null };

  constructor(path, signal) {
    this.path = `v1/${path}`;
    this.signal = signal;
  }

  async get(path, query) {
    return (await this.#request(withQuery(path, query))).json();
  }

  /** The resource itself. While it is unchanged the server sends no body. */
  async poll() {
    const { etag } = this.#polled;
    const response = await this.#request("", { headers: etag ? { "If-None-Match": etag } : {} });
    if (response.status !== 304) {
      this.#polled = { etag: response.headers.get("ETag"), body: await response.json() };
    }
    return this.#polled.body;
  }

  /** `content` is a file, or data to send as JSON. */
  async send(method, path, content, query) {
    const isFile = content instanceof Blob;
    const headers = { "Content-Type": isFile ? "text/csv" : "application/json" };
    const body = isFile ? content : JSON.stringify(content);
    const response = await this.#request(withQuery(path, query), { method, headers, body });
    return response.status === 204 ? null : response.json();
  }

  async methods() {
    return (await new Api("methods", this.signal).get("")).methods;
  }

  /** A plain link could not carry the token, so a file is fetched like anything else. */
  async file(path, query) {
    return (await this.#request(withQuery(path, query))).blob();
  }

  async #request(path, { headers = {}, ...options } = {}) {
    if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
    // Only the wait for the first byte is limited: a long download may take its time.
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(), PATIENCE_MS);
    const signal = AbortSignal.any([this.signal, silence.signal]);
    const response = await fetch(this.path + path, { ...options, headers, signal, cache: "no-store" })
      .finally(() => clearTimeout(timer))
      .then(whole)
      .catch(() => null);
    this.signal.throwIfAborted();

    const isUp = response !== null && !UNAVAILABLE.includes(response.status);
    events.dispatchEvent(new CustomEvent("connection", { detail: isUp }));
    if (!isUp) throw new Unreachable();
    if (response.ok || response.status === 304) return response;
    if (response.status === 401) events.dispatchEvent(new Event("unauthorized"));
    const problem = await response.json().catch(() => ({}));
    throw new Refused(response.status, problem.detail);
  }
}
