// The relationships between the names in the bands of a small graph.

const FEW_ARCS = 250;
const FEW_NODES = 60;
const SLANT = 45;

// The arcs shown while no name is pointed at. The marked ones come first.
function restingArcs({ tail, marked }) {
  return Array.from(tail.length <= FEW_ARCS ? tail : marked, (_, arc) => arc);
}

// How hard the arrows are to follow, if the names stand at `x`: long ones are, upright ones hide
// one another, and one that passes behind a name seems to end there.
function strain(arcs, lines, spots, x, marked) {
  let total = 0;
  for (const arc of restingArcs(arcs)) {
    const [a, b] = [arcs.tail[arc], arcs.head[arc]];
    const excess = Math.abs(Math.abs(x[a] - x[b]) - SLANT);
    total += arc < arcs.marked.length ? excess + excess ** 2 / 100 : excess / 10;
    if (arc >= arcs.marked.length) continue;
    for (const line of lines) {
      const along = (spots[line[0]].y - spots[a].y) / (spots[b].y - spots[a].y);
      if (!(along > 0 && along < 1)) continue;
      const passes = x[a] + along * (x[b] - x[a]);
      const hit = line.find((node) => Math.abs(x[node] - passes) < spots[node].width / 2 + 3);
      if (hit !== undefined) total += marked.has(hit) ? 200 : 50;
    }
  }
  return total;
}

// Swap names within each line for as long as that eases the strain.
function untangle({ arcs }, lines, chips, spots) {
  const marked = new Set(arcs.marked.flatMap((_, arc) => [arcs.tail[arc], arcs.head[arc]]));
  const x = spots.map((spot) => spot.x);
  const swap = (line, i, j) => {
    const [first, second] = line;
    let left = x[first] - spots[first].width / 2;
    const gap = x[second] - spots[second].width / 2 - left - spots[first].width;
    [line[i], line[j]] = [line[j], line[i]];
    for (const node of line) {
      x[node] = left + spots[node].width / 2;
      left += spots[node].width + gap;
    }
  };
  let least = strain(arcs, lines, spots, x, marked);
  for (let round = 0; round < 5; round++) {
    for (const line of lines) {
      for (let i = 0; i < line.length; i++) {
        for (let j = 0; j < line.length; j++) {
          if (i === j || (chips.length > FEW_NODES && !marked.has(line[i]))) continue;
          swap(line, i, j);
          const now = strain(arcs, lines, spots, x, marked);
          if (now < least - 1) least = now;
          else swap(line, i, j);
        }
      }
    }
  }
  for (const line of lines) chips[line[0]].parentNode.append(...line.map((node) => chips[node]));
}

function showArcs(root, layer, data, chips, spots) {
  const { arcs, nodes } = data;
  const all = arcs.tail.map((_, arc) => arc);
  const heaviest = greatest(arcs.weight);
  const kindOf = (arc) => {
    const step = nodes.group[arcs.head[arc]] - nodes.group[arcs.tail[arc]];
    if (step > 0) return arc < arcs.against ? "level" : "forward";
    return step < 0 ? "backward" : data.level ? "level" : "inner";
  };
  const draw = (arc, strength) =>
    drawArrow(layer, spots[arcs.tail[arc]], spots[arcs.head[arc]], kindOf(arc), strength);
  const varies = arcs.marked[0] > arcs.marked.at(-1);
  let pinned = null;

  function focus(node) {
    layer.replaceChildren();
    root.classList.toggle("focused", node !== null);
    for (const chip of chips) chip.classList.remove("near", "focus");
    if (node === null) {
      for (const arc of restingArcs(arcs).reverse()) {
        draw(arc, arc < arcs.marked.length ? (varies * arcs.marked[arc]) / arcs.marked[0] : null);
      }
      return;
    }
    chips[node].classList.add("near", "focus");
    for (const arc of all.filter((arc) => arcs.tail[arc] === node || arcs.head[arc] === node)) {
      draw(arc, data.unit === "weight" ? (0.7 * arcs.weight[arc]) / heaviest : 0);
      chips[arcs.tail[arc] + arcs.head[arc] - node].classList.add("near");
    }
  }

  arcs.marked.forEach((_, arc) => {
    for (const end of [arcs.tail, arcs.head]) chips[end[arc]].classList.add("marked");
  });
  chips.forEach((chip, node) => {
    chip.onpointerenter = () => pinned === null && focus(node);
    chip.onpointerleave = () => pinned === null && focus(null);
  });
  root.onclick = ({ target }) => {
    const node = chips.indexOf(target);
    pinned = node < 0 || node === pinned ? null : node;
    focus(pinned);
  };
  focus(null);
}

// From a dot on one name to a point on another; in one line, over the top or underneath.
// `strength` runs from 0 to 1, and is null for a faint line.
function drawArrow(layer, from, to, kind, strength) {
  const inLine = Math.abs(to.y - from.y) < from.height / 2;
  const leaves = Math.sign(inLine ? from.x - to.x : to.y - from.y);
  const arrives = inLine ? leaves : -leaves;
  // Arrows in opposite directions keep to their own sides.
  const towards = (spot, other) =>
    spot.x +
    (inLine ? 0 : 3 * leaves) +
    (spot.width / 2 - 7) * Math.tanh((other.x - spot.x) / (inLine ? 120 : 150));
  const [x1, y1] = [towards(from, to), from.y + (leaves * from.height) / 2];
  const [x2, y2] = [towards(to, from), to.y + (arrives * to.height) / 2];
  const size = strength === null ? 0 : 5.5 + 2 * strength;
  const bend = inLine
    ? Math.min(22, 9 + Math.abs(x2 - x1) / 20)
    : Math.max(Math.abs(y2 - y1) / 3, 10);
  const end = y2 + arrives * size;
  const line = add(layer, "path", `arrow ${kind}${size ? "" : " faint"}`);
  const bends = `${x1},${y1 + leaves * bend} ${x2},${end + arrives * bend}`;
  line.setAttribute("d", `M${x1},${y1} C${bends} ${x2},${end}`);
  line.setAttribute("stroke-width", 1 + 1.5 * strength);
  if (!size) return;
  const dot = `M${x1 - 3},${y1} a3,3 0 1 0 6,0 a3,3 0 1 0 -6,0`;
  const tip = `M${x2},${y2} L${x2 - 0.55 * size},${end} H${x2 + 0.55 * size} Z`;
  add(layer, "path", `tip ${kind}`).setAttribute("d", `${dot} ${tip}`);
}
