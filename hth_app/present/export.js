// Saving a chart as a file that stands alone. The page and the report share this.
// A file is drawn afresh on white, in a font that any computer has: text laid out in the page's own font
// would be clipped or overprinted wherever that font is missing.

const EXPORT = {
  font: "Arial, Helvetica, 'Liberation Sans', sans-serif",
  ink: "#23272f",
  quiet: "#565e6b",
  leastWidth: 640,
  mostWidth: 1000,
  padding: 16,
  pixelsPerPoint: 3,
};

// `words` gives the chart's file `name`, `title`, `about` and `caption`, as plain text.
function exportButtons(words) {
  return ["svg", "png"].map((format) => ({
    name: format,
    title: `Save as ${format.toUpperCase()}`,
    icon: {
      svg: `<svg viewBox="0 0 34 16" xmlns="http://www.w3.org/2000/svg" style="width: 2.1em">
        <text x="17" y="13" font-size="13" font-weight="600" text-anchor="middle" fill="#7d8590"
        >${format.toUpperCase()}</text></svg>`,
    },
    click: async (chart) => {
      const svg = await standAlone(chart, words());
      const file = format === "svg" ? asSvg(svg) : await asPng(svg);
      const link = document.createElement("a");
      Object.assign(link, { href: URL.createObjectURL(file), download: `${words().name}.${format}` }).click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    },
  }));
}

async function standAlone(chart, { title, about, caption }) {
  const drawing = await onWhite(chart);
  const svg = svgElement("svg", { "font-family": EXPORT.font });
  const paper = svg.appendChild(svgElement("rect", { width: "100%", height: "100%", fill: "#fff" }));
  const { x, y, width, height } = extent(drawing);
  let top = EXPORT.padding;
  const write = (words, size, weight, fill) => {
    for (const line of wrapped(words, `${weight} ${size}px ${EXPORT.font}`, width)) {
      const place = { x: EXPORT.padding, y: top + size };
      svg.append(textLine(line, { ...place, "font-size": size, "font-weight": weight, fill }));
      top += Math.round(1.35 * size);
    }
  };
  write(title, 16, "bold", EXPORT.ink);
  write(about, 12, "normal", EXPORT.quiet);
  top += 8;
  const placed = svgElement("g", { transform: `translate(${EXPORT.padding - x},${top - y})` });
  placed.append(...drawing.childNodes);
  paper.after(placed);
  top += height + 4;
  write(caption, 11, "normal", EXPORT.quiet);
  const size = [width + 2 * EXPORT.padding, top + EXPORT.padding];
  return withAttributes(svg, { width: size[0], height: size[1], viewBox: `0 0 ${size.join(" ")}` });
}

async function onWhite(chart) {
  const axis = { gridcolor: "#e6e8ec", zerolinecolor: "#e6e8ec", tickcolor: "#b9bec7", automargin: true };
  axis.title = { font: { size: 13 } };
  const look = {
    colorway: chart.layout.template.layout.colorway,
    font: { family: EXPORT.font, size: 12, color: EXPORT.ink },
    paper_bgcolor: "#fff",
    plot_bgcolor: "#fff",
    margin: { pad: 4 },
    xaxis: { ...axis, showgrid: false, zeroline: false },
    yaxis: axis,
  };
  const figure = { data: chart.data, layout: { ...chart.layout, template: { layout: look } } };
  const width = Math.min(Math.max(chart.clientWidth, EXPORT.leastWidth), EXPORT.mostWidth);
  const options = { format: "svg", width, height: chart.layout.height, imageDataOnly: true };
  const source = await Plotly.toImage(figure, options);
  const drawing = document.importNode(new DOMParser().parseFromString(source, "image/svg+xml").documentElement, true);
  // A density raster has one pixel a bin, which must not be smeared.
  drawing.querySelectorAll("image").forEach((image) => (image.style.imageRendering = "pixelated"));
  return drawing;
}

// The drawing's own box, grown to hold any label that sticks out of it.
function extent(drawing) {
  const stage = document.body.appendChild(document.createElement("div"));
  stage.style.cssText = "position: fixed; top: 0; left: 0; visibility: hidden";
  const frame = stage.appendChild(drawing).getBoundingClientRect();
  const boxes = [...drawing.querySelectorAll("text")].map((text) => text.getBoundingClientRect());
  const all = [frame, ...boxes.filter((box) => box.width)];
  const edge = (side, pick) => pick(...all.map((box) => box[side]));
  const [left, top] = [Math.floor(edge("left", Math.min)), Math.floor(edge("top", Math.min))];
  const [right, bottom] = [Math.ceil(edge("right", Math.max)), Math.ceil(edge("bottom", Math.max))];
  stage.remove();
  return { x: left - frame.left, y: top - frame.top, width: right - left, height: bottom - top };
}

// Lines that fit the width. A word that is too long for one, such as a file's name, is broken.
function wrapped(words, font, width) {
  const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font });
  const fits = (line) => pen.measureText(line.trimEnd()).width <= width;
  const lines = [""];
  for (const word of words.replaceAll(" = ", "\u00a0=\u00a0").match(/[^ \n]+[ \n]*/g) ?? []) {
    for (const piece of fits(word) ? [word] : word) {
      if (fits(lines.at(-1) + piece)) lines[lines.length - 1] += piece;
      else lines.push(piece);
    }
  }
  return lines.map((line) => line.replaceAll("\u00a0", " ").trim()).filter(Boolean);
}

// With the score's name set as in the paper.
function textLine(line, attributes) {
  const text = svgElement("text", attributes);
  line.split(/(?<=ΔS)_cand/).forEach((piece, position) => {
    if (position) {
      const below = text.appendChild(svgElement("tspan", { dy: 3, "font-size": "75%" }));
      below.textContent = "cand";
    }
    text.appendChild(svgElement("tspan", position ? { dy: -3 } : {})).textContent = piece;
  });
  return text;
}

function svgElement(tag, attributes) {
  return withAttributes(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);
}

function withAttributes(element, attributes) {
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  return element;
}

function asSvg(svg) {
  const source = new XMLSerializer().serializeToString(svg);
  return new Blob(['<?xml version="1.0" encoding="UTF-8"?>\n', source], { type: "image/svg+xml" });
}

async function asPng(svg) {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(asSvg(svg)) });
  await image.decode();
  const [width, height] = ["width", "height"].map((side) => EXPORT.pixelsPerPoint * svg.getAttribute(side));
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").drawImage(image, 0, 0, width, height);
  URL.revokeObjectURL(image.src);
  return new Promise((resolve) => canvas.toBlob(resolve, "image/png"));
}
