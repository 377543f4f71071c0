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

function lookUp(requested) {
  if (!Number.isFinite(requested)) return { refusal: "The demand must be a number." };
  const { refusal, limit_mw, ending } = stored.bands[lastUpTo(bandStarts, requested)];
  if (refusal) {
    const distance = Math.abs(requested - limit_mw);
    const shortfall = limit_mw === null ? "" : mw(Number(distance.toFixed(3)) || distance);
    return { refusal: mw(requested) + refusal + shortfall + ending };
  }
  const row = lastUpTo(stored.totals.demand_mw, requested + stored.reach_mw);
  const fields = Object.entries(stored.totals).map(([name, values]) => [name, values[row]]);
  const units = stored.units.map(({ statuses, states, rows }) => {
    const [output_mw, status] = states[rows[row]];
    const [fuel, at] = statuses[status];
    return { output_mw, fuel, at };
  });
  return { answer: { requested_mw: requested, ...Object.fromEntries(fields), units } };
}

const fromFile = async ({ demand }) => ({ map: stored.map, ...lookUp(parseFloat(demand)) });
start(fromFile, stored.map.opening_mw);
