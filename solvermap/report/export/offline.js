// Answers from the rows inside this file. Its bands carry the look-up's verdicts and wording.

const stored = JSON.parse(byId("data").textContent);
const bandStarts = stored.bands.map((band) => band.from_mw);

/** The index of the last of these rising values that is not above `limit`, or else 0. */
function lastUpTo(values, limit) {
  let [low, high] = [0, values.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle;
    else high = middle;
  }
  return low;
}

function refusalOf(band, requested) {
  const step = Math.floor(requested / stored.whole_step_mw + 0.5) * stored.whole_step_mw;
  const onStep = Math.abs(requested - step) <= 1e-12 * Math.abs(requested);
  const missing = band.missing_mw + band.per_mw_asked * requested + band.per_mw_of_step * step;
  const shortfall = band.missing_mw === null ? "" : mw(Number(missing.toFixed(3)) || missing);
  return mw(requested) + (onStep ? band.refusal_on_step : band.refusal) + shortfall + band.ending;
}

function lookUp(requested) {
  if (!Number.isFinite(requested)) return { refusal: "The demand must be a number." };
  const band = stored.bands[lastUpTo(bandStarts, requested)];
  if (band.refusal) return { refusal: refusalOf(band, requested) };
  const row = lastUpTo(stored.totals.demand_mw, requested + stored.reach_mw);
  const fields = Object.entries(stored.totals).map(([name, values]) => [name, values[row]]);
  const units = stored.units.map(({ statuses, states, rows }) => {
    const [output_mw, status] = states[rows[row]];
    const [fuel, at] = statuses[status];
    return { output_mw, fuel, at };
  });
  const verdict = stored.verdicts.words[stored.verdicts.rows[row]];
  return { answer: { requested_mw: requested, ...Object.fromEntries(fields), verdict, units } };
}

async function fromFile({ demand }) {
  return { map: stored.map, warning: stored.warning, ...lookUp(parseFloat(demand)) };
}

start(fromFile, stored.map.opening_mw);
