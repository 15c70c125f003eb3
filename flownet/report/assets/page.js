// The report's controls: scenario, hub, time and end use.
(() => {
  const byId = (id) => document.getElementById(id);
  if (!byId("schedule")) return;
  const labels = flownet.load(byId("schedule").dataset.frames);
  const sankeys = new WeakMap();
  let end = "";

  // As `number` in words.py.
  const number = (value) =>
    value.toLocaleString("en-US", value >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });

  async function showHub() {
    const select = byId("hub"), wanted = select.value, html = await flownet.load(wanted);
    if (select !== byId("hub") || select.value !== wanted) return; // a later choice has overtaken this one
    const frame = byId("time")?.value ?? 0;
    end = "";
    flownet.fill(byId("panel"), html);
    byId("time").value = frame;
    await update();
  }

  async function showScenario() {
    const wanted = byId("scenario").value, html = await flownet.load(wanted), hub = byId("hub").selectedIndex;
    if (byId("scenario").value !== wanted) return;
    flownet.fill(byId("schedule"), html);
    byId("hub").selectedIndex = hub;
    await showHub();
  }

  async function update() {
    const slider = byId("time"), figure = byId("sankey");
    const words = (await labels)[slider.value];
    const spoken = slider.value === "0" ? "Whole horizon" : words;
    slider.nextElementSibling.value = spoken;
    slider.setAttribute("aria-valuetext", spoken);
    for (const button of document.querySelectorAll("[data-end]")) button.setAttribute("aria-pressed", button.dataset.end === end);
    for (const table of document.querySelectorAll("[data-for-end]")) table.hidden = table.dataset.forEnd !== end;
    if (!sankeys.has(figure) && slider.value === "0" && end === "") return;
    if (!sankeys.has(figure)) sankeys.set(figure, Promise.all([flownet.load(figure.dataset.figure), flownet.load(figure.dataset.frames)]));
    const [plot, [whole, frames], all] = await Promise.all([flownet.draw(figure), sankeys.get(figure), labels]);
    if (figure.isConnected) redraw(plot, whole, frames, Number(slider.value), all[slider.value]);
  }

  // As `Sankey.figure` in sankey.py.
  function redraw(plot, whole, frames, frame, words) {
    const { data, layout } = structuredClone(whole), { link, node } = data[0];
    const values = frames.values.map((band) => band[frame]);
    const through = (ends, k) => values.reduce((sum, value, band) => sum + (ends[band] === k ? value : 0), 0);
    node.label = node.customdata.map((name, k) => `${name}  ${number(Math.max(through(link.source, k), through(link.target, k)))}`);
    link.value = values;
    if (end !== "") {
      const lit = frames.lit[end].map((band, k) => Math.min(Math.max(band[frame], 0), values[k]));
      link.value = lit.concat(values.map((value, k) => (value - lit[k] > 1e-6 * value ? value - lit[k] : 0)));
      link.color = link.color.concat(values.map(() => frames.dimmed));
      for (const key of ["source", "target", "label"]) link[key] = link[key].concat(link[key]);
    }
    const remarks = [words, end !== "" && `paths to ${frames.ends[end]}`, !values.some(Boolean) && "nothing flows", frames.remark];
    layout.title.subtitle.text = remarks.filter(Boolean).join("; ");
    Plotly.react(plot, data, layout);
  }

  function chooseEnd(chosen) {
    end = chosen === end ? "" : chosen;
    update();
  }

  document.addEventListener("change", ({ target }) => ({ hub: showHub, scenario: showScenario })[target.id]?.());
  document.addEventListener("input", ({ target }) => target.id === "time" && update());
  document.addEventListener("click", ({ target }) => target.dataset?.end !== undefined && chooseEnd(target.dataset.end));
  document.addEventListener("drawn", ({ target, detail: plot }) => {
    if (target.id === "map") plot.on("plotly_click", ({ points }) => {
      if (points[0].customdata === undefined) return;
      byId("hub").selectedIndex = points[0].customdata;
      showHub().then(() => byId("hubs").scrollIntoView());
    });
    if (target.id === "sankey") plot.on("plotly_click", async ({ points: [point] }) => {
      const chosen = point.sourceLinks && (await flownet.load(target.dataset.frames)).nodes[point.pointNumber];
      if (Number.isInteger(chosen)) chooseEnd(String(chosen));
    });
  });
  showHub();
})();
