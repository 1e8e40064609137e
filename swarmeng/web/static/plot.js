// Plots that zoom and hover. plotly.js comes from the installed package, and is loaded on first use.

const CONFIG = {
  responsive: true,
  displaylogo: false, // the logo is a link to plotly's site
  modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
  toImageButtonOptions: { format: "svg", filename: "plot" }, // a PNG needs blob: images, which the page refuses
};
let loading = null;

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    Object.assign(script, { src: "/ui/plotly.min.js", onload: () => resolve(window.Plotly), onerror: reject });
    document.head.append(script);
  });
  return loading;
}

// plotly reads tags and entities in its labels, so users' text goes through this.
export const asText = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// Draws { data, layout } in an element, or redraws it in place.
export async function plot(element, { data, layout }, config = {}) {
  const Plotly = await loadPlotly();
  return Plotly.react(element, data, layout, { ...CONFIG, ...config });
}
