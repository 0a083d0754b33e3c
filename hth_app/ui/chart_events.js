// Streamlit reports neither zooms nor plain clicks on a Plotly chart, so this passes them on.
export default function ({ data, setTriggerValue }) {
  const send = (kind, detail) => setTriggerValue("event", { kind, ...detail });
  // A changed figure is a new element, so listen to whichever one the pointer reaches.
  const attach = ({ target }) => {
    const plot = target.closest?.(`.st-key-${data.container} .js-plotly-plot`);
    if (!plot?.on) return;
    plot.hthSend = send;
    if (plot.hthEmitter === plot._ev) return;
    plot.hthEmitter = plot._ev;
    plot.on("plotly_relayout", (change) => {
      const start = change["xaxis.range[0]"], stop = change["xaxis.range[1]"];
      if (start !== undefined && stop !== undefined) plot.hthSend("zoom", { start, stop });
    });
    plot.on("plotly_click", ({ points: [point] }) => {
      plot.hthSend("click", { x: point.x, y: point.y, trace: point.curveNumber });
    });
  };
  document.addEventListener("pointermove", attach, true);
  document.addEventListener("pointerdown", attach, true);
  return () => {
    document.removeEventListener("pointermove", attach, true);
    document.removeEventListener("pointerdown", attach, true);
  };
}
