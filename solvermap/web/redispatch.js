// Redispatching: takes the shown dispatch as "now", lets the user edit it, and lists the moves.

const fromNow = () => byId("desk").classList.contains("from-now");

/** A blank is null. Other text that is no number is sent on, for the service to refuse. */
const numberOf = (text) => (text === "" ? null : Number.isFinite(Number(text)) ? Number(text) : text);

/** The body of a request for moves. */
function movesRequest({ demand, wind, solar }) {
  const entries = (read) => Object.fromEntries(unitRows.map((row) => [row.name, read(row.inputs)]));
  const derates = Object.entries(entries(({ derate }) => numberOf(textOf(derate))));
  return {
    demand: numberOf(demand),
    wind: numberOf(wind),
    solar: numberOf(solar),
    from: entries(({ now }) => numberOf(textOf(now)) ?? "blank"),
    derate: Object.fromEntries(derates.filter(([, limit]) => limit !== null)),
    without: unitRows.filter((row) => row.inputs.trip.checked).map((row) => row.name),
    minutes: numberOf(textOf(byId("minutes"))) ?? "blank",
    move_cost: numberOf(textOf(byId("move-cost"))),
    commit: byId("commit").checked,
  };
}

function showMoves(moves) {
  const items = (moves ?? []).map(({ unit, action, from_mw, to_mw }) =>
    element(
      "li",
      "",
      action,
      element("bdi", "", unit),
      element("span", "amount", `${signed(to_mw - from_mw, 1)} MW`),
      element("span", "span", `${fixed(from_mw, 1)} → ${fixed(to_mw, 1)}`),
    ),
  );
  const none = moves ? "Hold every unit." : "None can be given.";
  byId("move-list").replaceChildren(...(items.length ? items : [element("li", "", none)]));
}

function switchTo(redispatching) {
  byId("desk").classList.toggle("from-now", redispatching);
  byId("demand").dispatchEvent(new Event("input", { bubbles: true }));
  byId("demand").focus();
}

byId("take").addEventListener("click", () => {
  if (!fromNow()) byId("commit").checked = map.commit;
  unitRows.forEach(({ inputs }, index) => {
    const { output_mw, at } = answer.units[index];
    inputs.now.value = mw(output_mw);
    inputs.trip.checked = at === "out";
    if (!fromNow()) inputs.derate.value = "";
  });
  switchTo(true);
});
byId("back").addEventListener("click", () => switchTo(false));
