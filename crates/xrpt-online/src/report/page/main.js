const [START, RESET, FAILED] = [-3, -1, -2];
const [model] = embedded("model");
const transitions = embedded("transitions");
const traps = embedded("traps").map(([name, status, step, reason, on]) => ({ name, status, step, reason, on }));

function readTrace(name) {
  let step = 0;
  const start = [START, model.initial, null, null, model.variables.map(([, value], index) => [index, value])];
  return [start].concat(embedded(name)).map(([transition, location, input, reply, changes, failure, seen]) => {
    step += input === null || seen?.kind === "wait" ? 0 : 1;
    return { step, transition, location, input, reply, changes, failure, seen };
  });
}
const traces = { trace: readTrace("trace"), shrunk: readTrace("shrunk") };
let [rows, chosen, listedTraps] = [traces.trace, 0, traps];

const taken = new Set(rows.flatMap(row => row.seen?.on ?? [row.transition]));
const statuses = transitions.map(() => new Set());
for (const trap of traps) {
  // A trap on several transitions says nothing for one that was never taken.
  for (const id of trap.on) statuses[id].add(trap.status === "covered" && trap.on.length > 1 && !taken.has(id) ? "elsewhere" : trap.status);
}
function toneOf(id) {
  const has = status => statuses[id].has(status);
  if (has("uncovered") || has("discarded")) return has("covered") ? "partly" : "missed";
  if (has("covered")) return "covered";
  if (has("unreachable")) return "unreachable";
  return taken.has(id) ? "taken" : "idle";
}

function describeRow(index) {
  const { step, transition, input, reply, failure, seen } = rows[index];
  const classes = `step ${failure ? "failed" : ""} ${index === chosen ? "chosen" : ""}`;
  if (seen?.kind) {
    const cause = `${seen.at ? `${seen.when}: ` : ""}${input ?? "event"}`;
    return [classes, [seen.kind === "input" ? String(step) : "", cause, reply, failure ? "failed" : seen.by]];
  }
  if (input === null) return [classes, ["", { [START]: "start", [RESET]: "reset", [FAILED]: "" }[transition], "", failure ? "failed" : ""]];
  return [classes, [String(step), input, reply ?? "no valid reply", failure ? "failed" : transitions[transition].name]];
}

function variablesAt(index) {
  const values = new Map();
  for (let at = index; values.size < model.variables.length; at--) {
    for (const [variable, value] of rows[at].changes) if (!values.has(variable)) values.set(variable, value);
  }
  return model.variables.map((_, variable) => values.get(variable));
}

// The value of a record or a collection is a list: its two brackets, and then its parts.
function chip(name, before, after) {
  const style = JSON.stringify(before) === JSON.stringify(after) ? {} : { class: "changed" };
  if (!Array.isArray(after)) return element("code", style, [`${name} = ${style.class ? `${before} \u2192 ` : ""}${after}`]);
  const parts = differences(before.slice(2), after.slice(2)).flatMap((part, at) => (at ? [", ", part] : [part]));
  return element("code", style, [`${name} = ${after[0]}`, ...parts, after[1]]);
}

// The parts of both in order, with those outside a longest common subsequence marked as gone or new.
function differences(old, now) {
  const common = Array.from({ length: old.length + 1 }, () => new Uint16Array(now.length + 1));
  for (let i = old.length - 1; i >= 0; i--) {
    for (let j = now.length - 1; j >= 0; j--) {
      common[i][j] = old[i] === now[j] ? common[i + 1][j + 1] + 1 : Math.max(common[i + 1][j], common[i][j + 1]);
    }
  }
  const parts = [];
  for (let i = 0, j = 0; i < old.length || j < now.length;) {
    if (i < old.length && old[i] === now[j]) {
      parts.push(now[j++]);
      i++;
    } else if (j === now.length || (i < old.length && common[i + 1][j] >= common[i][j + 1])) {
      parts.push(element("del", {}, [old[i++]]));
    } else {
      parts.push(element("ins", {}, [now[j++]]));
    }
  }
  return parts;
}

function possibleStates({ states, count }) {
  const heading = `${count} possible ${count === 1 ? "state" : "states"}:`;
  const lines = count > states.length ? [...states, `and ${count - states.length} more`] : states;
  return element("pre", { id: "states" }, [[heading, ...lines].join("\n  ")]);
}

function showDetail() {
  const row = rows[chosen];
  const [before, after] = [variablesAt(Math.max(0, chosen - 1)), variablesAt(chosen)];
  const chips = model.variables.map(([name], index) => chip(name, before[index], after[index]));
  const parts = row.seen ? [] : [element("div", { class: "variables" }, chips)];
  // A failure names its own states.
  if (row.seen && !row.failure) parts.push(possibleStates(row.seen));
  if (row.failure) parts.push(element("pre", { class: "failed" }, [row.failure.join("\n")]));
  if (row.transition >= 0) {
    const { name, text } = transitions[row.transition];
    parts.push(element("pre", {}, [`sent  ${row.input ?? "nothing"}\ngot   ${row.reply}\nby    ${name}: ${text}`]));
    const covered = rows === traces.trace ? traps.filter(trap => trap.step === row.step) : [];
    if (covered.length) parts.push(element("p", {}, [`Covers ${shortened(covered.map(trap => trap.name).join(", "), 2000)}`]));
  }
  if (model.stderr && (row.failure || chosen === rows.length - 1)) {
    parts.push(element("p", {}, ["The end of the SUT's stderr:"]), element("pre", {}, [model.stderr]));
  }
  const when = row.failure ? "The failure" : { [START]: "The start", [RESET]: "After a reset" }[row.transition] ?? `After step ${row.step}`;
  $("detail-title").textContent = `${when}, at ${shortened(model.locations[row.location], 60)}`;
  $("detail").replaceChildren(...parts);
}

function choose(index) {
  chosen = Math.min(rows.length - 1, Math.max(0, index));
  const row = rows[chosen];
  $("goto").value = row.step;
  showSteps(rows.length, chosen);
  showDetail();
  showTimeline(rows, chosen);
  markGraph(row.location, row.transition, rows[chosen - 1]?.location, Boolean(row.failure));
  pointChart(rows === traces.trace ? row.step : null);
}

function open(name) {
  rows = traces[($("which").value = name)];
  choose(rows.findIndex(row => row.failure));
}

function chooseStep(step) {
  const index = rows.findIndex(row => row.step >= step);
  choose(index < 0 ? rows.length : index);
}

function chooseStepOfRun(step) {
  open("trace");
  chooseStep(step);
}

// Goes to the next step that takes one of the transitions, round the end if need be.
function chooseTransitions(ids) {
  const later = rows.findIndex((row, index) => index > chosen && ids.has(row.transition));
  const index = later < 0 ? rows.findIndex(row => ids.has(row.transition)) : later;
  if (index >= 0) choose(index);
}

const whyOf = trap => trap.reason ?? (trap.step === null ? "the run ended first" : `in step ${trap.step}`);
function chooseTrap(trap) {
  if (trap.step !== null) return chooseStepOfRun(trap.step);
  const [id] = trap.on;
  if (id !== undefined) markGraph(transitions[id].from[0], id, transitions[id].from[0], false);
  $("detail-title").textContent = `Trap ${shortened(trap.name, 60)}`;
  $("detail").replaceChildren(element("pre", { class: trap.status }, [`${trap.name}\n${trap.status}: ${whyOf(trap)}`]));
}

function listTraps() {
  const wanted = $("search").value.toLowerCase();
  const order = ["discarded", "uncovered", "unreachable", "covered"];
  const fitting = traps.filter(trap => trap.name.toLowerCase().includes(wanted) || trap.status.startsWith(wanted));
  listedTraps = order.flatMap(status => fitting.filter(trap => trap.status === status));
  showTraps(listedTraps.length);
}

const showSteps = longList($("steps"), describeRow, choose);
const showTraps = longList(
  $("traps"),
  index => [`trap ${listedTraps[index].status}`, [listedTraps[index].name, listedTraps[index].status, whyOf(listedTraps[index])]],
  index => chooseTrap(listedTraps[index]),
);
const showTimeline = drawTimeline(choose);
const markGraph = drawGraph(model, transitions, toneOf, chooseTransitions);
const pointChart = drawChart(traps, rows.at(-1).step, chooseStepOfRun);

$("first").onclick = () => choose(0);
$("previous").onclick = () => choose(chosen - 1);
$("next").onclick = () => choose(chosen + 1);
$("last").onclick = () => choose(rows.length);
$("goto").onchange = event => chooseStep(Number(event.target.value));
$("which").onchange = event => open(event.target.value);
$("which").hidden = traces.shrunk.length === 1;
$("search").oninput = listTraps;
document.onkeydown = event => {
  const move = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
  if (!move || event.altKey || event.target.matches("input, select")) return;
  event.preventDefault();
  choose(chosen + move);
};
listTraps();
open($("which").hidden ? "trace" : "shrunk");
