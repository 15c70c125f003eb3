"use strict";
// Unpacks what shell.py stored, and draws a figure once it comes into view.
const flownet = (() => {
  const config = { responsive: true, displayModeBar: false, showTips: false };
  const drawn = new WeakMap();

  async function load(number) {
    const text = atob(document.getElementById(`data-${number}`).textContent);
    const bytes = new Uint8Array(text.length);
    for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
    const buffer = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
    const length = new DataView(buffer).getUint32(0, true);
    const array = (at, size, ...rest) => {
      const stride = 4 * rest.reduce((a, b) => a * b, 1);
      return rest.length
        ? Array.from({ length: size }, (_, row) => array(at + row * stride, ...rest))
        : new Float32Array(buffer, 4 + length + at, size);
    };
    const json = new TextDecoder().decode(new Uint8Array(buffer, 4, length));
    return JSON.parse(json, (_, value) => (value?.$array ? array(...value.$array) : value));
  }

  // Resolves to the element that Plotly has drawn in.
  function draw(figure) {
    if (!drawn.has(figure)) {
      const plot = figure.querySelector(".plot");
      drawn.set(figure, load(figure.dataset.figure).then(async ({ data, layout }) => {
        await Plotly.newPlot(plot, data, layout, config);
        if (!figure.isConnected) Plotly.purge(plot);
        figure.dispatchEvent(new CustomEvent("drawn", { bubbles: true, detail: plot }));
        return plot;
      }));
    }
    return drawn.get(figure);
  }

  const observer = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
    { rootMargin: "200px" },
  );
  const watch = (root) => root.querySelectorAll("[data-figure]").forEach((figure) => observer.observe(figure));

  // Puts stored markup in an element, and frees the figures that were there.
  function fill(element, html) {
    element.querySelectorAll("[data-figure]").forEach((figure) => observer.unobserve(figure));
    element.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
    element.innerHTML = html;
    watch(element);
  }

  document.addEventListener("click", async (event) => {
    const figure = event.target.closest?.("button.download")?.closest("figure");
    if (!figure) return;
    const plot = await draw(figure);
    const filename = figure.dataset.name.replace(/[^\p{L}\p{N}]+/gu, "-").toLowerCase();
    Plotly.downloadImage(plot, { format: "svg", filename, width: plot.clientWidth, height: plot.clientHeight });
  });
  window.addEventListener("beforeprint", () => document.querySelectorAll("[data-figure]").forEach(draw));
  watch(document);
  return { load, draw, fill };
})();
