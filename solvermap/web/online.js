// Answers from the service. Asking again every few seconds shows a rebuilt map, or a lost service.

let servedMap = null;

function askService(request) {
  const [shown, signal] = [servedMap?.key ?? "", AbortSignal.timeout(fromNow() ? 120000 : 10000)];
  if (fromNow()) {
    const body = JSON.stringify({ ...movesRequest(request), shown });
    return fetch("page/moves", { method: "POST", body, signal });
  }
  const given = Object.entries(request).filter(([name, value]) => value || name === "demand");
  return fetch(`page/view?${new URLSearchParams([...given, ["shown", shown]])}`, { signal });
}

async function fromService(request) {
  let view;
  try {
    view = await (await askService(request)).json();
    servedMap = view.map ?? servedMap;
    const blank = request.demand ? null : "The demand must be a number.";
    view = { ...view, map: servedMap, refusal: blank ?? view.refusal ?? view.detail };
  } catch {
    view = { refusal: "The service does not answer. The page keeps trying." };
  }
  showMoves(view.answer?.moves);
  return view;
}

for (const field of document.querySelectorAll(".served")) field.hidden = false;
setInterval(start(fromService, JSON.parse(byId("data").textContent).opening_mw), 3000);
