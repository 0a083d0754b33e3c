// Tells the server which parts of the page are in view, whenever the visitor starts to work a control.
export default function ({ data }) {
  let told;
  const tell = () => {
    const parts = data.parts.filter(isInView).join();
    if (parts !== told) navigator.sendBeacon(`${data.route}?${new URLSearchParams({ tab: data.tab, parts })}`);
    told = parts;
  };
  const listening = new AbortController();
  for (const event of ["pointerdown", "keydown"]) {
    addEventListener(event, tell, { capture: true, signal: listening.signal });
  }
  return () => listening.abort();
}

// A part just below can rise into view when the text above it shortens.
const NEAR = 100;

function isInView(name) {
  const box = document.querySelector(`.st-key-${name}`)?.getBoundingClientRect();
  return box && box.bottom > 0 && box.top < innerHeight + NEAR;
}
