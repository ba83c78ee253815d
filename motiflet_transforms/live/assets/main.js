// Shows the screen that the address names, and asks for it again whenever the server has news.

const SCREENS = { "": plantScreen, sensor: sensorScreen, twins: twinsScreen };
const LEAST_PAUSE_MS = 500;
const REST_PER_WORK = 3; // A slow browser or server is asked less often.
const PATIENCE_MS = 15_000; // Three heartbeats.
const RETRY_MS = 1000;
const QUIET_SECONDS = 60;

const main = document.querySelector("main");
let shown = null; // The place and the answer that are on the screen.
let [isAsking, isStale, nextAsk] = [false, false, 0];
let [updates, watchdog, timer] = [null, 0, 0];

function place() {
  const [, name, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  const settings = Object.fromEntries(new URLSearchParams(query));
  return { name: Object.hasOwn(SCREENS, name) ? name : "", settings };
}

// Changes a setting of this screen, without a step in the browser's history.
function adjust(changes, { fromTheTop = false } = {}) {
  const { name, settings } = place();
  history.replaceState(null, "", address(`#${name}`, { ...settings, ...changes }));
  if (fromTheTop) main.querySelector("h2").focus();
  refresh();
}

async function ask(path, body = null) {
  const post = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  let response, answer;
  try {
    response = await fetch(path, { ...post, signal: AbortSignal.timeout(PATIENCE_MS) });
    answer = await response.json();
  } catch {
    throw new Error("the server does not answer");
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

async function refresh() {
  clearTimeout(timer);
  timer = 0;
  isStale = isAsking;
  if (isAsking) return;
  isAsking = true;
  const [began, hash, here] = [performance.now(), location.hash, place()];
  const outcome = await ask(SCREENS[here.name].request(here.settings)).then(
    (answer) => ({ answer }),
    (error) => ({ error }),
  );
  isAsking = false;
  if (hash !== location.hash) return refresh();
  const isLost = Boolean(outcome.error && !(outcome.error.status < 500));
  sayLost(isLost);
  if (!isLost) show({ ...here, ...outcome });
  const now = performance.now();
  nextAsk = now + (isLost ? RETRY_MS : Math.max(LEAST_PAUSE_MS, REST_PER_WORK * (now - began)));
  if (isStale || isLost) refreshSoon();
}

function refreshSoon() {
  timer ||= setTimeout(refresh, nextAsk - performance.now());
}

function show(next = shown) {
  const identity = (each) =>
    `${each.name} ${each.name && each.settings.name} ${each.error?.status}`;
  const [isFirst, isNew] = [!shown, !shown || identity(shown) !== identity(next)];
  const focused = main.contains(document.activeElement) ? document.activeElement : null;
  const { name, settings, answer, error } = (shown = next);
  if (isNew) main.replaceChildren();
  merge(main, error ? refusal(error) : SCREENS[name].build(answer, settings));
  main.ariaBusy = "false";
  if (answer) showStatus(answer.status, name);
  if (isNew) scrollTo(0, 0);
  if (focused?.isConnected) focused.focus({ preventScroll: true });
  else if (focused || (isNew && !isFirst)) main.querySelector("h2").focus({ preventScroll: true });
}

function showStatus({ title, alarms, heard, overdue, trouble, now }, screen) {
  document.querySelector("h1").textContent = title;
  document.title = `${alarms ? `(${whole(alarms)}) ` : ""}${title} · motiflet`;
  document.querySelectorAll(".tabs a").forEach((tab, i) => {
    tab.ariaCurrent = (i === 1) === (screen === "twins") ? "page" : null;
  });
  const isQuiet = heard !== null && now - heard > QUIET_SECONDS;
  const pulse = document.querySelector("#pulse");
  pulse.textContent = isQuiet ? `Quiet for ${duration(now - heard, 2)}` : "Live";
  pulse.className = isQuiet || trouble ? "quiet" : "live";
  const silence =
    `Nothing has come since ${dateTime(heard ?? now, 0)} UTC: every machine has stopped, ` +
    "or the stream has. The states below are from then.";
  const words = trouble || (overdue !== null && now >= overdue ? silence : "");
  const banner = document.querySelector("#trouble");
  banner.hidden = !words;
  if (banner.textContent !== words) banner.textContent = words;
}

function sayLost(isLost) {
  document.querySelector("#lost").hidden = !isLost;
  document.body.classList.toggle("lost", isLost);
}

function refusal({ status, message }) {
  if (status !== 401)
    return [heading(`${sentence(message)}.`), element("a", { href: "#" }, "See all sensors")];
  async function onsubmit(event) {
    event.preventDefault();
    const field = event.target[0];
    try {
      await ask("api/login", { token: field.value.trim() });
      listen();
    } catch (error) {
      field.setCustomValidity(`${sentence(error.message)}.`);
      field.reportValidity();
    }
  }
  const field = element("input", {
    type: "password",
    ariaLabel: "Token",
    autocomplete: "current-password",
    required: true,
    oninput: (event) => event.target.setCustomValidity(""),
  });
  const open = element("button", { className: "primary" }, "Open");
  return [
    card(
      "login",
      heading("This page needs its token"),
      hint("It is in the file that was given as --token-file."),
      element("form", { className: "inline", onsubmit }, field, open),
    ),
  ];
}

// A hidden tab lets go of its connection: a browser has only six for each server.
function listen() {
  const again = (ms) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(listen, ms);
  };
  updates?.close();
  refresh();
  again(PATIENCE_MS);
  if (document.hidden) return;
  updates = new EventSource("api/updates");
  updates.onmessage = () => (again(PATIENCE_MS), refreshSoon());
  updates.onerror = () => (
    updates.close(),
    again(shown?.error?.status === 401 ? PATIENCE_MS : RETRY_MS)
  );
}

addEventListener("hashchange", refresh);
document.addEventListener("visibilitychange", listen);
addEventListener("keydown", (event) => {
  const search = main.querySelector("[type=search]");
  if (event.key !== "/" || !search || event.target === search) return;
  event.preventDefault();
  search.focus();
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => redraw(main));
listen();
