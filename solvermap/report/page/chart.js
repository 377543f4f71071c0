// The map's chart: the stack of outputs, which units run, the cost, and a cursor at the answer.

function shape(tag, attributes, ...children) {
  const node = document.createElementNS(byId("chart").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** A function from values to pixels, with round `ticks` about `spacing` pixels apart. */
function scale(values, from, to, spacing) {
  const known = values.filter((value) => value !== null);
  let low = known.reduce((a, b) => Math.min(a, b));
  let high = known.reduce((a, b) => Math.max(a, b));
  if (high - low < 1e-9) [low, high] = [low - 1, high + 1];
  const place = (value) => from + ((value - low) / (high - low)) * (to - from);
  const rough = (high - low) / Math.max(Math.abs(to - from) / spacing, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high && ticks.length < 50; count++) {
    ticks.push({ at: place(count * step), text: fixed(count * step, decimals) });
  }
  const valueAt = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  return Object.assign(place, { low, high, ticks, valueAt });
}

/** The indices of each stretch of values; a null ends one. */
function stretches(values) {
  const found = [[]];
  values.forEach((value, index) => (value === null ? found.push([]) : found.at(-1).push(index)));
  return found.filter((stretch) => stretch.length);
}

// In pixels. The bars of a fleet that is too large for the first go unnamed, and share the second.
const [NAMED_BAR, ALL_BARS] = [14, 220];

/** Draws the chart to the element's width. Returns how to move its cursor and read a click. */
function drawChart(svg, chart) {
  svg.replaceChildren();
  if (!chart.demands_mw.length) return { mark() {}, demandAt: () => null };
  const width = Math.max(svg.getBoundingClientRect().width, 240);
  const stackBottom = Math.round(Math.min(Math.max(width * 0.5, 190), 330));
  const bar = Math.min(NAMED_BAR, ALL_BARS / chart.running.length);
  const barsBottom = stackBottom + (chart.running.length && 30 + bar * chart.running.length);
  const [costTop, costBottom] = [barsBottom + 34, barsBottom + 134];
  const edges = chart.layers.flatMap((layer) => layer.high_mw);
  const output = scale([0, ...edges], stackBottom, 24, 40);
  const cost = scale(chart.costs_per_h, costBottom, costTop, 26);
  const labels = [...output.ticks, ...cost.ticks].map((tick) => tick.text.length);
  const [left, right] = [Math.max(...labels) * 7 + 10, width - 18];
  const demand = scale(chart.demands_mw, left, right, 70);
  svg.setAttribute("viewBox", `0 0 ${width} ${costBottom + 40}`);

  const text = (x, y, anchor, words, kind = "") =>
    svg.append(shape("text", { x, y, "text-anchor": anchor, class: kind }, words));
  for (const { at, text: words } of [...output.ticks, ...cost.ticks]) {
    svg.append(shape("path", { class: "grid", d: `M${left},${at}H${right}` }));
    text(left - 6, at + 4, "end", words);
  }
  for (const { at, text: words } of demand.ticks) {
    svg.append(shape("path", { class: "axis", d: `M${at},${costBottom}v4` }));
    text(at, costBottom + 17, "middle", words);
  }
  svg.append(shape("path", { class: "axis", d: `M${left},${costBottom}H${right}` }));
  text(0, 11, "start", "Output (MW)", "name");
  text(0, costTop - 12, "start", "Cost ($/h)", "name");
  text((left + right) / 2, costBottom + 35, "middle", "Demand on the thermal units (MW)", "name");

  const runs = stretches(chart.demands_mw);
  const points = (run, values, place) =>
    run.map((i) => `${demand(chart.demands_mw[i]).toFixed(1)},${place(values[i]).toFixed(1)}`);
  for (const { name, colour, low_mw, high_mw } of chart.layers) {
    const around = (run) =>
      points(run, high_mw, output).concat(points(run, low_mw, output).reverse());
    const d = runs.map((run) => `M${around(run).join("L")}Z`).join("");
    svg.append(shape("path", { class: "layer", d, fill: colour }, shape("title", {}, name)));
  }
  if (chart.running.length) text(0, stackBottom + 22, "start", "Units running", "name");
  chart.running.forEach(({ name, colour, spans_mw }, index) => {
    const y = barsBottom - bar * (index + 0.5);
    // A bar of a single row is still a pixel wide.
    const length = ([from, to]) => Math.max(demand(to) - demand(from), 1).toFixed(1);
    const d = spans_mw.map((span) => `M${demand(span[0]).toFixed(1)},${y}h${length(span)}`).join("");
    const stroke = { d, stroke: colour, "stroke-width": bar * 0.8 };
    svg.append(shape("path", { class: "running", ...stroke }, shape("title", {}, name)));
    if (bar === NAMED_BAR) text(left + 3, y + 4, "start", name, "unit");
  });
  const line = runs.map((run) => `M${points(run, chart.costs_per_h, cost).join("L")}`).join("");
  const cursor = shape("g", { id: "cursor" });
  svg.append(shape("path", { class: "cost", d: line }), cursor);

  return {
    mark(answer) {
      cursor.replaceChildren();
      if (!answer) return;
      const x = demand(answer.demand_mw);
      const d = `M${x},20V${costBottom}`;
      const words = { x: Math.min(Math.max(x, 120), width - 40), y: 13, "text-anchor": "middle" };
      cursor.append(
        shape("path", { class: "halo", d }),
        shape("path", { d }),
        shape("circle", { cx: x, cy: cost(answer.cost_per_h), r: 4 }),
        shape("text", words, `${mw(answer.demand_mw)} MW`),
      );
    },
    demandAt(event) {
      const box = svg.getBoundingClientRect();
      const value = demand.valueAt(((event.clientX - box.left) * width) / box.width);
      return value > demand.low && value < demand.high ? value : null;
    },
  };
}
