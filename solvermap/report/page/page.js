// The desk: reads the form, asks a source, and shows its view.
//
// A source is an async function from {demand, wind, solar, without} to a view:
// {map, warning, and either answer or refusal}. It returns the same `map` object until that changes.

let map = null;
let answer = null;
let chart = null;
let unitRows = [];

function write(id, text) {
  // A screen reader repeats a live region whenever it is written to.
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function showMap(next) {
  map = next;
  document.title = `${map.system} · solvermap`;
  write("system", map.system);
  write("range", `${map.units.length} unit${map.units.length > 1 ? "s" : ""}, ${map.range}`);
  write("build", `solvermap · map ${map.digest.slice(0, 12)}`);
  Object.assign(byId("slider"), { min: map.first_mw, max: map.last_mw, step: map.step_mw });
  write("slider-min", mw(map.first_mw));
  write("slider-max", mw(map.last_mw));
  write("origin", map.origin);
  for (const [id, has] of Object.entries(map.has)) byId(id).closest(".card").hidden = !has;
  showOutages();
  // What has been typed for a unit outlasts a rebuild of the map.
  const typed = new Map(unitRows.map((row) => [row.name, row.inputs]));
  unitRows = map.units.map((unit) => unitRow(unit, typed.get(unit.name) ?? unitInputs(unit.name)));
  byId("units").replaceChildren(...unitRows.map((row) => row.node));
  byId("zone-key").hidden = !map.units.some((unit) => unit.zones_mw.length);
  redrawChart();
}

function showOutages() {
  const select = byId("without");
  const chosen = select.value;
  // A unit that a rebuilt map lacks stays chosen, so that it is refused rather than forgotten.
  const names = [...new Set([...map.outages, chosen])].filter(Boolean);
  const none = new Option(names.length ? "None" : "Needs build --outages", "");
  select.replaceChildren(none, ...names.map((name) => new Option(name, name)));
  select.value = chosen;
  select.disabled = !names.length;
}

function redrawChart() {
  chart = drawChart(byId("chart"), map.chart);
  chart.mark(answer);
}

const INPUT_LABELS = { now: "Now MW", derate: "Derate to MW", trip: "Out" };

/** The fields in which a redispatch is told of a unit's present state. */
function unitInputs(name) {
  const inputs = Object.entries(INPUT_LABELS).map(([kind, label]) => {
    const type = kind === "trip" ? "checkbox" : "number";
    const input = Object.assign(element("input", ""), { type, step: "any" });
    input.setAttribute("aria-label", `${label}: ${name}`);
    return [kind, input];
  });
  return Object.fromEntries(inputs);
}

function unitRow({ name, colour, limits_mw: [low, high], zones_mw: zones }, inputs) {
  const share = (value) => (high > low ? (100 * (value - low)) / (high - low) : 100);
  const [swatch, fill, normal, needle] = ["swatch", "fill", "needle normal", "needle"].map((kind) =>
    element("i", kind),
  );
  swatch.style.background = colour;
  const hatched = zones.map(([from, to]) => {
    const zone = element("i", "zone");
    Object.assign(zone.style, { left: `${share(from)}%`, width: `${share(to) - share(from)}%` });
    return zone;
  });
  const bar = element("div", "bar", fill, ...hatched, normal, needle);
  if (zones.length) {
    bar.title = `Forbidden: ${zones.map((zone) => zone.map(mw).join(" to ")).join(", ")} MW`;
    bar.setAttribute("role", "img");
  }
  const [least, most] = [low, high].map((limit) => element("span", "", mw(limit)));
  const limits = element("td", "limits map-only", element("div", "gauge", least, bar, most));
  const heading = element("th", "", swatch, element("bdi", "", name));
  heading.scope = "row";
  const [output, change, status] = ["output", "change", "status"].map((kind) => element("td", kind));
  const fields = Object.entries(inputs).map(([kind, input]) => {
    const cell = element("td", `${kind} now-only`, input);
    cell.dataset.label = INPUT_LABELS[kind];
    return cell;
  });
  const node = element("tr", "", heading, ...fields, output, change, limits, status);

  function show(state) {
    const idle = ["out", "off"].includes(state?.at);
    const changed = (state?.change_mw ?? null) !== null;
    const moved = changed && Math.abs(state.change_mw) >= 5e-4;
    node.className = idle ? state.at : "";
    node.classList.toggle("switched", Boolean(state?.switch));
    output.textContent = state ? fixed(state.output_mw, 3) : "–";
    change.textContent = changed ? signed(state.change_mw, 3) : "";
    change.classList.toggle("nil", !moved);
    const at = state?.switch === "stops" ? "" : state?.at;
    const words = [state?.switch, at, state?.fuel && `fuel ${state.fuel}`];
    status.textContent = words.filter(Boolean).join(", ");
    needle.hidden = fill.hidden = !state || idle;
    // A unit that starts had no place between its limits.
    normal.hidden = !moved || state.switch === "starts";
    if (state) needle.style.left = fill.style.width = `${share(state.output_mw)}%`;
    if (moved) normal.style.left = `${share(state.output_mw - state.change_mw)}%`;
  }
  return { name, node, inputs, show };
}

function describe({ demand_mw, requested_mw, net_mw = requested_mw, without, ...rest }) {
  const hasRenewables = "wind_mw" in rest;
  const asked = hasRenewables ? `${mw(requested_mw)} MW: ${mw(demand_mw)} MW from the units` : `${mw(demand_mw)} MW`;
  let text = `Dispatch${without ? ` without unit ${without}` : ""} at ${asked}`;
  if (rest.moves) text = `Moves to ${asked} in ${rest.minutes} minutes`;
  const offset = demand_mw - net_mw;
  if (Math.abs(offset) >= 1e-6) {
    text += `, the nearest row: ${mw(Math.abs(offset))} MW ${offset > 0 ? "above" : "below"} the `;
    text += `${mw(net_mw)} MW ${net_mw === requested_mw ? "requested" : "left by wind and solar"}`;
  }
  if (hasRenewables) {
    text += `. Wind gives ${fixed(rest.wind_mw, 2)} MW and solar ${fixed(rest.solar_mw, 2)} MW`;
    if (rest.curtailed_mw) text += `; curtail ${fixed(rest.curtailed_mw, 2)} MW`;
  }
  return `${text}.`;
}

/** Each tile's figure and the note below it. */
function totals({ cost_per_h, marginal_cost_per_mwh: price, loss_mw, demand_mw, ...rest }) {
  const [extra, hull] = [rest.extra_cost_per_h ?? null, rest.hull_price_per_mwh ?? null];
  let costNote = extra === null ? "" : `${signed(extra, 2)} $/h for the outage`;
  if (rest.moves) costNote = `${fixed(rest.period_cost, 2)} $ for the period`;
  if (rest.start_cost) costNote += `, ${fixed(rest.start_cost, 2)} $ of it to start and stop`;
  const priceNotes = [price === null && "no unit can rise", hull !== null && `hull price ${fixed(hull, 4)}`];
  return {
    cost: [fixed(cost_per_h, 2), costNote],
    price: [price === null ? "–" : fixed(price, 4), priceNotes.filter(Boolean).join("; ")],
    reserve: [fixed(rest.reserve_mw ?? 0, 2), map.reserve_rule],
    loss: [fixed(loss_mw, 2), `of ${fixed(demand_mw + loss_mw, 2)} MW generated`],
    co2: [fixed(rest.co2_t_per_h ?? 0, 2), map.co2_price ? `charged at ${map.co2_price} $/t` : ""],
  };
}

/** The banner's style and its first words. */
function standing() {
  if (!answer) return ["refused", "No answer"];
  if (answer.verdict === "optimal") return ["proven", "Proven optimal"];
  if (answer.verdict.startsWith("not")) return ["unproven", "Not proven optimal"];
  return ["steady", `W${answer.verdict.slice(1)}`];
}

function proof({ verdict, moves, lower_bound, lower_bound_per_h }) {
  // To the cent below, so that a shown bound is still a bound.
  const bound = fixed(Math.floor((moves ? lower_bound : lower_bound_per_h) * 100) / 100, 2);
  const claim = moves ? `no moves cost less than ${bound}\u00a0$` : `no dispatch costs less than ${bound}\u00a0$/h`;
  return `Proof: ${verdict}; ${claim}.`;
}

function showView(view) {
  answer = view.answer ?? null;
  if (view.map && view.map !== map) showMap(view.map);
  byId("warning").hidden = !view.warning;
  write("warning", view.warning ?? "");
  const [kind, state] = standing();
  byId("verdict").className = kind;
  write("state", state);
  write("message", answer ? describe(answer) : view.refusal);
  const tiles = answer && totals(answer);
  for (const id of ["cost", "price", "reserve", "loss", "co2"]) {
    write(id, tiles ? tiles[id][0] : "–");
    write(`${id}-note`, tiles ? tiles[id][1] : "");
  }
  write("saving", answer?.note ?? "");
  write("hull", (answer?.hull_price_per_mwh ?? null) === null ? "" : map.hull_price_explained);
  write("proof", answer ? proof(answer) : "");
  const running = answer?.units.filter(({ at }) => !["off", "out"].includes(at)).length;
  write("running", running < unitRows.length ? `${running} of ${unitRows.length} units run` : "");
  byId("hide-off").hidden = !(map?.commit || answer?.units.some(({ at }) => at === "off"));
  byId("take").disabled = !answer;
  byId("dispatch").classList.toggle("compared", Boolean(answer?.change_mw));
  unitRows.forEach((row, index) => row.show(answer?.units[index]));
  write("chart-title", `Place on the map${map?.without ? ` without unit ${map.without}` : ""}`);
  if (!answer?.moves) chart?.mark(answer);
}

/** A field as text. What the browser cannot read as a number must not pass for none. */
const textOf = (field) => (field.validity.badInput ? "not a number" : field.value);

function readForm() {
  const ids = ["demand", "wind", "solar", "without"];
  return Object.fromEntries(ids.map((id) => [id, textOf(byId(id))]));
}

/** Starts the page, and returns a function that asks the form's question again. */
function start(source, openingMw) {
  const [demand, slider, result] = ["demand", "slider", "result"].map(byId);
  let asking = false;
  let edits = 0;

  // One question at a time, and never an answer beside a form that has moved on.
  async function refresh() {
    if (asking) return;
    asking = true;
    let seen, view;
    do {
      seen = edits;
      view = await source(readForm());
    } while (seen !== edits);
    asking = false;
    showView(view);
    if (demand.value) slider.value = demand.value;
    result.setAttribute("aria-busy", "false");
  }

  function ask() {
    edits += 1;
    result.setAttribute("aria-busy", "true");
    refresh();
  }

  byId("desk").addEventListener("input", (event) => {
    if (event.target === slider) demand.value = slider.value;
    ask();
  });
  byId("request").addEventListener("submit", (event) => event.preventDefault());
  byId("chart").addEventListener("click", (event) => {
    const clicked = chart.demandAt(event);
    if (clicked === null) return;
    const renewables = Number(byId("wind").value) + Number(byId("solar").value);
    demand.value = mw(Math.round(clicked / map.step_mw) * map.step_mw + renewables);
    ask();
  });
  byId("print").addEventListener("click", () => window.print());
  // The chart has no width while it is hidden, so it is drawn again whenever its card changes.
  let width = 0;
  new ResizeObserver(([{ contentRect }]) => {
    if (map && contentRect.width && contentRect.width !== width) requestAnimationFrame(redrawChart);
    width = contentRect.width;
  }).observe(byId("place"));
  demand.value = openingMw;
  byId("desk").hidden = false;
  demand.focus();
  demand.select();
  ask();
  return refresh;
}
