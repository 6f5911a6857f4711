// Chooses the view from the address. A view lives until its signal is aborted.

import { events, token } from "./api.js";
import { prefetchPlotly } from "./chart.js";
import { installThemeSwitch } from "./theme.js";
import { sessionView } from "./views/session.js";
import { sessionsView } from "./views/sessions.js";
import { signInView } from "./views/sign-in.js";

const main = document.querySelector("main");
const signOut = document.querySelector("#sign-out");
let life = new AbortController();

function show(view) {
  life.abort();
  life = new AbortController();
  signOut.hidden = !token.get();
  main.replaceChildren(view(life.signal));
  main.querySelector("[autofocus]")?.focus();
}

function route() {
  const id = location.hash.match(/^#\/sessions\/([\w-]+)$/)?.[1];
  const tags = new URLSearchParams(location.hash.split("?")[1]).getAll("tag");
  show((signal) => (id ? sessionView(id, signal) : sessionsView(tags, signal)));
}

events.addEventListener("connection", ({ detail: isUp }) => {
  document.querySelector("#offline").hidden = isUp;
});
events.addEventListener("unauthorized", () => {
  const wasRefused = Boolean(token.get());
  token.clear();
  show(() => signInView(wasRefused, route));
});
signOut.addEventListener("click", () => {
  token.clear();
  route();
});
addEventListener("hashchange", () => {
  route();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});

installThemeSwitch(document.querySelector("#theme"));
route();
prefetchPlotly();
