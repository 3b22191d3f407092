// The toolbar. Its controls change the state, and always show the state.

const TYPING_MS = 150;

function search(text) {
  const find = text.trim() ? text : null;
  const { found } = filterOf({ ...state, find });
  const named =
    find && found.filter((cell) => data.names[cell].toLowerCase() === text.trim().toLowerCase());
  const only = find && [found, named].find((cells) => cells.length === 1);
  const table = find ? tableWithRows({ find }) : state.table;
  choose({
    find,
    table,
    page: null,
    cell: only ? [data.names[only[0]]] : [],
    ...(found?.length && { at: null }),
  });
}

function showControls() {
  const { stage, carrier, group, found } = shown;
  document.querySelectorAll("#stages button").forEach((button, i) => {
    button.ariaPressed = i === stage;
  });
  byId("carrier").selectedIndex = carriers.indexOf(carrier) + 1;
  if (data.layout) byId("colour").value = shown.colour;
  if (byId("search").value.trim() !== (state.find ?? "").trim())
    byId("search").value = state.find ?? "";
  byId("matches").textContent = shown.search ? `${formatNumber(found.length)} found` : "";
  byId("group").hidden = !group;
  if (group)
    fill(
      byId("group"),
      group.title,
      group.cells.length > 0 && `: ${counted(group.cells.length, "cell")}`,
      " ✕",
    );
}

function connectControls() {
  document.querySelectorAll("#stages button").forEach((button, i) => {
    button.onclick = () => choose({ plan: i ? null : "live", page: null });
  });
  for (const name of carriers) byId("carrier").add(new Option(name));
  byId("carrier").hidden = (facts.get("carrier")?.words.length ?? 0) < 2;
  byId("carrier").onchange = ({ target }) => {
    const carrier = carriers[target.selectedIndex - 1] ?? null;
    const stays = shown.selected.every(
      (cell) => carrier === null || fact("carrier", cell) === carrier,
    );
    choose({ carrier, page: null, cell: stays ? state.cell : [] });
  };
  if (data.layout) {
    for (const [id, { title }] of colourings)
      byId("colour").add(new Option(`Colour: ${id === "evidence" ? "evidence" : title}`, id));
    byId("colour").onchange = ({ target }) => choose({ colour: target.value, only: null });
  }
  let typing;
  byId("search").oninput = ({ target }) => {
    clearTimeout(typing);
    typing = setTimeout(() => search(target.value), TYPING_MS);
  };
  byId("group").onclick = () => choose({ group: null, page: null }, { step: true });
  watch([...FILTERS, "colour"], showControls);
  // After Back, a browser may put its own memory into the controls.
  addEventListener("pageshow", () => setTimeout(showControls));
}
