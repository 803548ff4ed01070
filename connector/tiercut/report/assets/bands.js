// Ordered groups as bands. The names are laid out first, and the flow is drawn around them.

const TIP = 7;

painters.bands = (figure, data) => {
  figure.replaceChildren();
  const root = add(figure, "div", data.arcs ? "bands" : "bands summary");
  const { boxes, chips } = layOutBands(root, data);
  const drawing = add(root, "svg");
  const origin = root.getBoundingClientRect();
  const measure = (element) => {
    const { left, top, width, height } = element.getBoundingClientRect();
    const [x, y] = [left - origin.left + width / 2, top - origin.top + height / 2];
    return { x, y, width, height };
  };
  if (data.arcs) untangle(data, breakIntoLines(chips), chips, chips.map(measure));
  drawRibbons(add(drawing, "g"), data, boxes.map(measure), origin);
  if (data.arcs) showArcs(root, add(drawing, "g"), data, chips, chips.map(measure));
  markFound();
};

// The weight that meets each band's left edge (forward) and right edge (backward).
function edgeLoads({ flow, bands }) {
  return bands.map((band, b) => [
    sum(flow.map((_, other) => (other === b ? 0 : flow[Math.min(b, other)][Math.max(b, other)]))),
    sum(flow.map((_, other) => (other === b ? 0 : flow[Math.max(b, other)][Math.min(b, other)]))) +
      2 * band.stuck,
  ]);
}

function layOutBands(root, data) {
  const { bands, nodes } = data;
  const loads = edgeLoads(data).map(greatest);
  const tallest = Math.min(90, Math.max(56, 600 / bands.length));
  const largest = greatest(bands.map((band) => band.size));
  const rows = [];
  const boxes = bands.map((band, b) => {
    const box = add(root, "div", "band");
    box.style.minHeight = `${(tallest * loads[b]) / (greatest(loads) || 1)}px`;
    if (!data.arcs) add(box, "div", "size").style.width = `${(100 * band.size) / largest}%`;
    const label = add(box, "div", "label");
    add(label, "b", "", band.label);
    add(label, "span", "", counted(band.size, "node"));
    rows.push(add(box, "div", "members"));
    return box;
  });
  const chips = nodes.name.map((name, node) => {
    const chip = add(rows[nodes.band[node]], "span", "chip", name);
    chip.title = `${name}: ${counted(nodes.degree[node], "relationship")}`;
    return chip;
  });
  rows.forEach((row, b) => {
    const rest = bands[b].size - row.children.length;
    if (rest) add(row, "span", "more", `and ${spell(rest)} more`);
  });
  root.classList.toggle("roomy", bands.length <= 12 && (!data.arcs || chips.length <= FEW_NODES));
  return { boxes, chips };
}

// Wrap each band's names into as few lines as fit, of nearly equal length. Returns their nodes.
function breakIntoLines(chips) {
  const gap = parseFloat(getComputedStyle(chips[0].parentNode).columnGap);
  const widths = chips.map((chip) => chip.getBoundingClientRect().width + gap);
  const wrap = (nodes, limit) => {
    const lines = [];
    let used = Infinity;
    for (const node of nodes) {
      if (used + widths[node] > limit) {
        lines.push([]);
        used = 0;
      }
      lines.at(-1).push(node);
      used += widths[node];
    }
    return lines;
  };
  const rows = [...new Set(chips.map((chip) => chip.parentNode))];
  const lines = rows.flatMap((row) => {
    const nodes = [...row.children].map((chip) => chips.indexOf(chip));
    let limit = row.clientWidth + gap - 1;
    const fewest = wrap(nodes, limit).length;
    while (limit > 0 && wrap(nodes, limit - 8).length === fewest) limit -= 8;
    return wrap(nodes, limit);
  });
  for (const line of lines) {
    add(chips[line[0]].parentNode, "div", "line").append(...line.map((node) => chips[node]));
  }
  return lines;
}

function drawRibbons(layer, data, boxes, frame) {
  const { flow, bands, unit } = data;
  const loads = edgeLoads(data);
  const rooms = [boxes[0].x - boxes[0].width / 2, frame.width - boxes[0].x - boxes[0].width / 2];
  const widest = greatest(
    flow.flatMap((row, b) => row.map((w, c) => (b === c ? bands[b].stuck : w))),
  );
  const scale = Math.min(
    ...boxes.map((box, b) => (box.height - 6) / greatest(loads[b])),
    Math.min(0.4 * Math.min(...rooms), 30) / widest,
  );
  [-1, 1].forEach((side, s) => {
    const weight = (upper, lower) =>
      upper === lower ? s * bands[upper].stuck : s ? flow[lower][upper] : flow[upper][lower];
    // Down a band's edge: from the nearest band above to the farthest, its own loop, and then from
    // the farthest below to the nearest. So the ribbons of one band never cross.
    const ends = boxes.map((box, b) => {
      const at = { above: [], below: [] };
      let y = box.y - (scale * loads[b][s]) / 2;
      const take = (w) => (y += scale * w) - (scale * w) / 2;
      for (let c = b - 1; c >= 0; c--) at.above[c] = take(weight(c, b));
      at.below[b] = take(weight(b, b));
      at.above[b] = take(weight(b, b));
      for (let c = bands.length - 1; c > b; c--) at.below[c] = take(weight(b, c));
      return at;
    });
    const edge = boxes[0].x + (side * boxes[0].width) / 2;
    for (let upper = 0; upper < bands.length; upper++) {
      for (let lower = bands.length - 1; lower >= upper; lower--) {
        const w = weight(upper, lower);
        if (!w) continue;
        const width = Math.max(scale * w, s ? 1 : 0.6);
        let [top, bottom] = [ends[upper].below[lower], ends[lower].above[upper]];
        if (upper === lower) [top, bottom] = [top - 3, bottom + 3];
        const room = rooms[s] - TIP - width / 2;
        const reach = Math.min((bottom - top) / 2, room * ((bottom - top) / frame.height) ** 0.6);
        const kind = upper === lower ? "level" : s ? "backward" : "forward";
        const ribbon = add(layer, "path", `ribbon ${kind}`);
        // A ribbon too thin to draw is paler instead.
        ribbon.setAttribute("opacity", Math.max((scale * w) / width, 0.1) ** 0.5);
        const [from, to] = s ? [bottom, top] : [top, bottom];
        ribbon.setAttribute("d", ribbonPath(edge, side, from, to, width, reach));
        const [source, target] = (s ? [lower, upper] : [upper, lower]).map((b) => bands[b].label);
        const route = upper === lower ? `Within ${source}, not forward` : `${source} → ${target}`;
        add(ribbon, "title", "", `${route}: ${amount(w, unit)}`);
      }
    }
  });
}

// Half an elliptic ring beside the edge, which ends in a point. It always turns anticlockwise.
function ribbonPath(edge, side, from, to, width, reach) {
  const [x, half, radius] = [edge + side * TIP, width / 2, Math.abs(to - from) / 2];
  const out = Math.sign(from - to) * half;
  const barb = Math.sign(out) * Math.max(half, side > 0 ? 2.5 : 0);
  const across = Math.max(reach, half + 1);
  return `M${edge},${from + out} H${x} A${across + half},${radius + half} 0 0 0 ${x},${to - out}
    V${to - barb} L${edge},${to} L${x},${to + barb} V${to + out}
    A${across - half},${Math.max(radius - half, 0.1)} 0 0 1 ${x},${from - out} H${edge} Z`;
}
