// Users' text enters the page only as a text node, or through `plain` where Plotly reads markup.

const HALO = "0 0 2px #fff, 0 0 2px #fff, 0 0 3px #fff, 0 0 3px #fff, 0 0 4px #fff";

const rootStyle = getComputedStyle(document.documentElement);
const colour = (name) => rootStyle.getPropertyValue(`--${name}`).trim();
const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const greatest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const clipped = (text, most) =>
  [...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text;

const formats = {
  whole: new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 }),
  fraction: new Intl.NumberFormat("en-US", { maximumSignificantDigits: 6 }),
  short: new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 }),
};

function spell(value, short = false) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < (short ? 0.01 : 1e-4))) {
    return value.toExponential(short ? 0 : 3);
  }
  if (short) return formats.short.format(value);
  return (size >= 1e6 ? formats.whole : formats.fraction).format(value);
}

const counted = (count, noun) => `${spell(count)} ${noun}${count === 1 ? "" : "s"}`;
const amount = (value, unit) =>
  unit === "weight" ? `weight ${spell(value)}` : counted(value, "relationship");

function add(parent, tag, className = "", text = "") {
  const inDrawing = tag === "svg" || parent instanceof SVGElement;
  const child = inDrawing
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (className) child.setAttribute("class", className);
  child.textContent = text;
  return parent.appendChild(child);
}

function axis(title, settings = {}) {
  return {
    title: { text: plain(title), standoff: 8 },
    automargin: true,
    fixedrange: true,
    gridcolor: colour("wash"),
    linecolor: colour("line"),
    zeroline: false,
    ...settings,
  };
}

function plot(figure, traces, layout) {
  const font = { family: getComputedStyle(figure).fontFamily, size: 12, color: colour("ink") };
  const zooms = layout.xaxis.fixedrange === false;
  return Plotly.react(
    figure,
    traces,
    {
      width: figure.clientWidth,
      font,
      margin: { l: 8, r: 12, t: 26, b: 8 },
      showlegend: false,
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: colour("muted"), font },
      ...layout,
    },
    // Listing the buttons keeps out any that would send a chart elsewhere.
    { displaylogo: false, modeBarButtons: [zooms ? ["resetScale2d", "toImage"] : ["toImage"]] },
  );
}

// By kind: a function of a figure's element and data, called again when the width changes.
const painters = {};
