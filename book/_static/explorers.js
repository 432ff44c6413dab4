// Draws each explorer to fit its column and the theme. The numbers come with the page.
window.addEventListener("DOMContentLoaded", () => {
  for (const box of document.querySelectorAll(".explorer")) {
    const source = box.querySelector("script").textContent;
    let chart, drawn, queue = Promise.resolve();

    async function draw() {
      const dark = document.documentElement.dataset.theme === "dark";
      const look = `${dark} ${box.clientWidth}`;
      if (look === drawn || !box.clientWidth) return;
      drawn = look;
      const spec = JSON.parse(source);
      const ink = dark ? "#e6e6e6" : "#222222";
      const text = { labelColor: ink, titleColor: ink };
      spec.background = "transparent";
      Object.assign(spec.config.axis, text, { gridColor: dark ? "#444444" : "#e2e2e2" });
      Object.assign(spec.config.legend, text);
      for (const panel of spec.vconcat) panel.width = Math.min(box.clientWidth - 70, 680);
      if (chart) {
        for (const slider of spec.params) slider.value = chart.view.signal(slider.name);
        chart.finalize();
      }
      const options = { actions: false, renderer: "svg", tooltip: { theme: dark ? "dark" : "light" } };
      chart = await vegaEmbed(box.querySelector("div"), spec, options);
      box.dataset.drawn = dark ? "dark" : "light";
    }

    const redraw = () => { queue = queue.then(draw); };
    new MutationObserver(redraw).observe(document.documentElement, { attributeFilter: ["data-theme"] });
    window.addEventListener("resize", redraw);
    redraw();
  }
});
