// Tells the server which parts of the page are in view, whenever the visitor starts to work a control,
// and at which stop a slider rests before it is let go.
export default function ({ data }) {
  const tell = (facts) => navigator.sendBeacon(`${data.route}?${new URLSearchParams({ tab: data.tab, ...facts })}`);
  const listening = new AbortController();
  const on = (event, act) => addEventListener(event, act, { capture: true, signal: listening.signal });

  let toldParts;
  const tellParts = () => {
    const parts = data.parts.filter(isInView).join();
    if (parts !== toldParts) tell({ parts });
    toldParts = parts;
  };
  on("pointerdown", tellParts);
  on("keydown", tellParts);

  let watch;
  const letGo = () => clearInterval(watch);
  on("pointerdown", ({ target }) => {
    letGo();
    const slider = SLIDERS.find((name) => target.closest?.(`.st-key-${name}-slider`));
    if (!slider) return;
    let last = stopOf(slider), told = last;
    watch = setInterval(() => {
      const stop = stopOf(slider);
      if (stop === last && stop !== told) tell({ slider, stop: (told = stop) });
      last = stop;
    }, REST_MS);
  });
  on("pointerup", letGo);
  on("pointercancel", letGo);

  return () => {
    letGo();
    listening.abort();
  };
}

const SLIDERS = ["delta", "beta"];
const REST_MS = 30;
// A part just below can rise into view when the text above it shortens.
const NEAR = 100;

function isInView(name) {
  const box = document.querySelector(`.st-key-${name}`)?.getBoundingClientRect();
  return box && box.bottom > 0 && box.top < innerHeight + NEAR;
}

function stopOf(slider) {
  return document.querySelector(`.st-key-${slider}-slider [aria-valuetext]`)?.getAttribute("aria-valuetext");
}
