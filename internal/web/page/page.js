// @ts-check
// Whatever comes from the gateway reaches the page as text nodes, never as markup.

/**
 * @typedef {{pool: string, time: string, waiting: number, waiting_seats?: number, waiting_by_side: Record<string, number>, seconds: number,
 *   requests: number, matches: number, unmatched: number, rejected: number, rejected_by_reason: Record<string, number>,
 *   wait_median?: number, wait_p80?: number, map?: Sample}} Pool
 * @typedef {{id: string, team: number, seats: number, wait: number}} Member
 * @typedef {{type: string, reason: string, id: string, wait: number, a_id: string, b_id: string, a_wait: number, b_wait: number,
 *   teams: number, members: Member[]}} Outcome
 * @typedef {{id: string, status: string, taken_at: string, expected_wait: number, expected_wait_p80: number,
 *   outcome: Outcome, reason: string, detail: string}} Ticket
 */

const refreshMillis = 500, mostRows = 50, mostOutcomes = 15, mostListedMembers = 12;

/** @param {string} id @returns {HTMLElement} */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id @returns {HTMLInputElement} */
const field = (id) => /** @type {HTMLInputElement} */ (part(id));

const poolMap = new PoolMap(/** @type {HTMLCanvasElement} */ (part("map")));
const state = {
  token: sessionStorage.getItem("token") ?? "",
  pool: "", // the one that is shown
  request: "", // the one that is searched for
  /** @type {AbortController | null} */
  stream: null,
  /** @type {Outcome[]} */
  outcomes: [],
};

/** @param {string} tag @param {...(Node | string)} children @returns {HTMLElement} */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/**
 * Replaces a part's children only if they have changed, so that a selection or the focus stays.
 * @param {string} id @param {(Node | string)[]} children
 */
function show(id, children) {
  const next = /** @type {HTMLElement} */ (part(id).cloneNode());
  next.append(...children);
  if (!next.isEqualNode(part(id))) part(id).replaceChildren(...next.childNodes);
}

/**
 * A name that chooses its pool or finds its request. The page's one listener for clicks reads that from it.
 * @param {"pool" | "request"} kind @param {string} name @returns {HTMLElement}
 */
function link(kind, name) {
  const button = element("button", name);
  button.className = "name";
  button.dataset["kind"] = kind;
  return button;
}

/** @param {number} n @returns {string} */
const count = (n) => Math.round(n).toLocaleString("en");
/** @param {Pool} pool @param {number} n @returns {string} */
const aMinute = (pool, n) => count((n * 60) / pool.seconds);

/** @param {number | undefined} seconds @returns {string} */
function duration(seconds) {
  if (seconds === undefined) return "–";
  if (seconds < 90) return `${+seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${+(seconds / 3600).toFixed(1)} h`;
}

/** @param {string[]} path @param {AbortSignal} signal @returns {Promise<Response>} */
function call(path, signal = AbortSignal.timeout(10000)) {
  /** @type {Record<string, string>} */
  const headers = state.token ? { Authorization: `Bearer ${state.token}` } : {};
  return fetch(["v1", ...path].map(encodeURIComponent).join("/"), { headers, signal });
}

/** @param {Pool[]} pools */
function showPools(pools) {
  show("rows", pools.slice(0, mostRows).map((p) => {
    const cells = [count(p.waiting), aMinute(p, p.requests), aMinute(p, p.matches), duration(p.wait_median), duration(p.wait_p80), count(p.rejected)];
    const row = element("tr", element("td", link("pool", p.pool)), ...cells.map((text) => element("td", text)));
    row.classList.toggle("chosen", p.pool === state.pool);
    for (const column of [3, 4]) row.children[column]?.classList.add("wide");
    return row;
  }));
  show("more", pools.length > mostRows ? [`These are the ${mostRows} busiest. For another, end this page's address with # and its name.`] : []);
}

/** @param {Record<string, number>} counts @returns {string} */
function breakdown(counts) {
  const parts = Object.entries(counts).sort((a, b) => b[1] - a[1]).slice(0, 3).map(([name, n]) => `${name}\u00a0${count(n)}`);
  return parts.length ? `: ${parts.join(", ")}` : "";
}

/** @param {Pool} pool */
function showPool(pool) {
  /** @type {[string, string][]} */
  const figures = [
    [count(pool.waiting), `waiting${pool.waiting_seats ? `, in ${count(pool.waiting_seats)} seats` : ""}${breakdown(pool.waiting_by_side)}`],
    [aMinute(pool, pool.requests), "requests a minute"],
    [aMinute(pool, pool.matches), "matches a minute"],
    [duration(pool.wait_p80), "80% of waits are under"],
    [count(pool.rejected), `rejects lately${breakdown(pool.rejected_by_reason)}`],
  ];
  show("figures", figures.map(([value, name]) => element("div", element("dt", name), element("dd", value))));
  part("frame").hidden = !pool.map;
  if (!pool.map) return show("legend", ["There is nothing to map: nobody waits, or the pool's points have no coordinates."]);

  const sides = [...new Set(pool.map.waiting.map((dot) => dot.side ?? ""))].sort().slice(0, 8);
  /** @param {string} mark @param {string} colour @param {string} text @returns {HTMLElement} */
  const entry = (mark, colour, text) => {
    const swatch = element("b", mark);
    swatch.style.color = colour;
    return element("span", swatch, ` ${text}`);
  };
  const sampled = pool.map.waiting.length < pool.waiting ? ` A sample of ${count(pool.map.waiting.length)} is drawn.` : "";
  const axes = hasRows(pool.map) ? " Each group has a row, the newest on top." : " The axes are the vector's first two numbers.";
  const teams = pool.map.groups?.some((group) => group.teams.length > 1) ? ", with every other team hollow" : "";
  show("legend", [
    ...sides.map((side) => entry("●", poolMap.colourOf(side), side || "waiting")),
    entry("━", matchColour, pool.map.groups ? `a group${teams}` : "a match"),
    element("span", `A ring is how far a request reaches.${pool.map.on_earth ? "" : axes}${sampled}`),
  ]);
  poolMap.draw(pool.map);
}

/**
 * Lists members team by team, each party with its seats.
 * @param {Member[]} members @returns {(Node | string)[]}
 */
function lineUp(members) {
  const sorted = [...members].sort((a, b) => a.team - b.team);
  return sorted.flatMap((m, i) => [
    i === 0 ? "" : m.team === sorted[i - 1]?.team ? ", " : " against ", link("request", m.id), m.seats > 1 ? `\u00a0×${m.seats}` : "",
  ]);
}

/** @param {Outcome} o @returns {[(Node | string)[], string]} who it is about, and what became of them */
function summarize(o) {
  switch (o.type) {
    case "match":
      return [[link("request", o.a_id), " and ", link("request", o.b_id)], `after ${duration(Math.max(o.a_wait, o.b_wait))}`];
    case "group": {
      const others = o.members.length - 1;
      const who = others < mostListedMembers ? lineUp(o.members) : [...lineUp(o.members.slice(0, 1)), ` and ${others} others`];
      return [who, `after ${duration(Math.max(...o.members.map((m) => m.wait)))}`];
    }
    default:
      return [[link("request", o.id)], `${o.reason} after ${duration(o.wait)}`];
  }
}

function showOutcomes() {
  show("outcomes", state.outcomes.map(summarize).map(([who, what]) => element("li", element("span", ...who), element("span", what))));
}

/** @param {Ticket} t @returns {(Node | string)[]} */
function describe(t) {
  const o = t.outcome;
  switch (t.status) {
    case "waiting":
      return [`. It was told ${duration(t.expected_wait)}, and four times in five under ${duration(t.expected_wait_p80)}.`];
    case "matched":
      if (o.type === "group") {
        const own = o.members.find((m) => m.id === t.id);
        return [` after ${duration(own?.wait)}${o.teams > 1 ? `, on team ${own?.team}` : ""}: `, ...lineUp(o.members), "."];
      }
      return [" with ", link("request", o.a_id === t.id ? o.b_id : o.a_id), ` after ${duration(o.a_id === t.id ? o.a_wait : o.b_wait)}.`];
    case "unmatched":
      return [`: ${o.reason} after ${duration(o.wait)}.`];
    case "rejected":
      return [` as ${t.reason}: ${t.detail}`];
    default:
      return [", and no worker has read it yet."];
  }
}

async function showRequest() {
  const { pool, request } = state;
  if (!request) return show("found", []);
  const response = await call(["pools", pool, "requests", request]);
  /** @type {Ticket} */
  const t = await response.json();
  if (pool !== state.pool || request !== state.request) return;
  const failure = response.status === 404 ? `There is no recent request ${request} in this pool.` : t.detail;
  show("found", [response.ok ? element("p", `${t.id} is `, element("b", t.status), ...describe(t)) : element("p", failure)]);
}

/** Reads the pool's outcomes until the stream ends. EventSource could not send the token. */
async function listen() {
  const stream = (state.stream = new AbortController());
  try {
    const response = await call(["pools", state.pool, "events"], stream.signal);
    const reader = response.ok ? response.body?.pipeThrough(new TextDecoderStream()).getReader() : undefined;
    for (let rest = "", chunk = await reader?.read(); chunk?.value !== undefined && !stream.signal.aborted; chunk = await reader?.read()) {
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop() ?? "";
      const latest = lines.filter((line) => line.startsWith('data: {"type"')).slice(-mostOutcomes).map((line) => JSON.parse(line.slice(6)));
      state.outcomes = [...latest.reverse(), ...state.outcomes].slice(0, mostOutcomes);
    }
  } catch {
    // The next refresh opens another.
  }
  if (state.stream === stream) state.stream = null;
}

/** @param {string} pool */
function choose(pool) {
  if (pool === state.pool) return;
  state.stream?.abort();
  Object.assign(state, { pool, stream: null, outcomes: [] });
  poolMap.reset();
  show("pool-name", ["Pool ", pool]);
  show("figures", []);
}

async function refresh() {
  const response = await call(["pools"]);
  part("login").hidden = response.status !== 401;
  if (response.status === 401) throw new Error(state.token ? "That token is not the gateway's" : "Not connected");
  if (!response.ok) throw new Error((await response.json()).detail);
  /** @type {Pool[]} */
  const pools = (await response.json()).pools;
  choose(new URLSearchParams(`pool=${location.hash.slice(1)}`).get("pool") || state.pool || (pools[0]?.pool ?? ""));
  part("empty").hidden = !!state.pool;
  for (const id of ["pool", "search", "feed", "pools"]) part(id).hidden = !state.pool;
  if (!state.pool) return;
  if (!state.stream) void listen();
  showPools(pools);
  showOutcomes();
  const [one] = await Promise.all([call(["pools", state.pool]), showRequest()]);
  /** @type {Pool & {detail: string}} */
  const pool = await one.json();
  part("frame").hidden ||= !one.ok;
  if (!one.ok) return show("legend", [pool.detail]);
  if (pool.pool === state.pool) showPool(pool);
  // A pool in which anybody waits is reported every ten seconds.
  const age = (Date.parse(one.headers.get("Date") ?? "") - Date.parse(pool.time)) / 1000;
  if (pool.waiting > 0 && age > 30) throw new Error(`No worker has reported this pool for ${duration(age)}`);
}

async function keepRefreshing() {
  let trouble = "";
  try {
    if (!document.hidden && (part("login").hidden || state.token)) await refresh();
    else if (!document.hidden) trouble = "Not connected";
  } catch (error) {
    trouble = error instanceof Error && error.name === "Error" ? error.message : "The gateway does not answer";
  }
  part("connection").classList.toggle("down", !!trouble);
  show("connection", [trouble || "Connected"]);
  setTimeout(keepRefreshing, refreshMillis);
}

/** @param {string} id */
function find(id) {
  state.request = field("request").value = id;
  showRequest().catch(() => {}); // the next refresh says what is wrong
}

// A list may be redrawn between a press and its release, so the press counts. A click with no detail is the keyboard's.
for (const type of ["pointerdown", "click"]) {
  document.addEventListener(type, (event) => {
    const { target } = event;
    if (!(target instanceof HTMLElement) || !target.dataset["kind"]) return;
    event.preventDefault();
    if (type === "click" && event instanceof MouseEvent && event.detail > 0) return;
    if (target.dataset["kind"] === "pool") location.hash = encodeURIComponent(target.textContent ?? "");
    else find(target.textContent ?? "");
  });
}
part("search").addEventListener("submit", (event) => {
  event.preventDefault();
  find(field("request").value.trim());
});
part("login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", (state.token = field("token").value.trim()));
});
show("example", [`curl ${new URL("v1/pools/city/requests", location.href)} -d '{"id":"ann","lat":52.23,"lon":21.01}'`]);
void keepRefreshing();
