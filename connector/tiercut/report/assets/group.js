// A cut's group inside its boundary, with its neighbours on either side. Every node has a line of
// its own on its side, so names never collide. Coordinates are pixels from the middle.

const LINE = 25;

function placeGroup({ spots, star, edges }, width) {
  const numbers = spots.map((_, spot) => spot);
  const ring = numbers.filter((spot) => spots[spot].member && !(star && spot === 0));
  const outside = numbers.filter((spot) => !spots[spot].member);
  const perSide = Math.max(1, Math.ceil(ring.length / 2));
  const radius = {
    x: Math.min(0.11 * width, 125),
    y: Math.max(Math.min(40 + 20 * perSide, 125), (LINE * (perSide + 1)) / 2),
  };
  const places = spots.map(() => ({ x: 0, y: 0, side: 0 }));
  ring.forEach((spot, i) => {
    const side = i % 2 ? -1 : 1;
    const lines = side > 0 ? perSide : ring.length - perSide;
    const height = (2 * (Math.floor(i / 2) + 0.5)) / lines - 1;
    places[spot] = { x: side * radius.x * Math.sqrt(1 - height ** 2), y: radius.y * height, side };
  });
  // A neighbour stands on the side, and near the height, of the members that it is joined to.
  const pull = (spot, along) => {
    const own = edges.filter((edge) => edge[1] === spot);
    return sum(own.map(([member]) => places[member][along])) / own.length;
  };
  outside.sort((a, b) => pull(a, "side") - pull(b, "side"));
  const most = Math.max(Math.ceil(outside.length / 2), Math.floor((2 * radius.y + 64) / LINE));
  const leaning = outside.filter((spot) => pull(spot, "side") < 0).length;
  const onLeft = Math.min(Math.max(leaning, outside.length - most), most);
  const half = Math.max(radius.y + 32, (LINE * Math.max(onLeft, outside.length - onLeft)) / 2);
  [outside.slice(0, onLeft), outside.slice(onLeft)].forEach((column, right) => {
    const side = right ? 1 : -1;
    const gap = Math.min(2 * LINE, (2 * half) / column.length);
    column.sort((a, b) => pull(a, "y") - pull(b, "y"));
    column.forEach((spot, i) => {
      places[spot] = { x: side * 0.33 * width, y: gap * (i - (column.length - 1) / 2), side };
    });
  });
  return { places, radius, half };
}

painters.group = (figure, data) => {
  const { spots, edges } = data;
  const width = Math.max(figure.clientWidth, 640);
  const { places, radius, half } = placeGroup(data, width);
  const heaviest = greatest(edges.map((edge) => edge[2]));
  const varies = edges.some((edge) => edge[2] !== heaviest);
  const crossing = edges.filter((edge) => !spots[edge[1]].member).length;
  const lines = new Map();
  const weights = spots.map(() => [0, 0]);
  for (const [a, b, weight] of edges) {
    const crosses = !spots[b].member;
    const ink = (crosses ? crossing : edges.length - crossing) > 70 ? 0.55 : 1;
    const thickness = varies ? 0.5 + 0.6 * Math.round(5 * Math.sqrt(weight / heaviest)) : 1.5;
    const key = `${crosses} ${thickness}`;
    if (!lines.has(key)) {
      const color = colour(crosses ? "backward" : "forward");
      const line = { color, width: ink * thickness, shape: "spline" };
      lines.set(key, { x: [], y: [], mode: "lines", line, opacity: 0.55, hoverinfo: "skip" });
    }
    // A straight line out of the group could pass through another member, and seem to be its own.
    const [from, to] = [places[a], places[b]];
    const bow = crosses ? (from.y + to.y > 0 ? 16 : -16) : 0;
    lines.get(key).x.push(from.x, (from.x + to.x) / 2, to.x, null);
    lines.get(key).y.push(from.y, (from.y + to.y) / 2 + bow, to.y, null);
    for (const end of [a, b]) weights[end][+crosses] += weight;
  }
  const letters = Math.floor((0.165 * width - 12) / 6.8);
  const nodes = {
    x: places.map((place) => place.x),
    y: places.map((place) => place.y),
    mode: "markers+text",
    text: spots.map((spot) => plain(clipped(spot.name, spot.many ? 30 : letters))),
    textposition: places.map(({ side }) => ["middle left", "top center", "middle right"][side + 1]),
    textfont: {
      color: spots.map((spot) => colour(spot.member ? "ink" : "muted")),
      shadow: HALO,
    },
    marker: {
      size: spots.map((spot, i) => (spot.many || (data.star && i === 0) ? 17 : 11)),
      symbol: spots.map((spot) => (spot.many ? "square" : "circle")),
      color: spots.map((spot) => (spot.member ? colour("forward") : "#fff")),
      line: { color: spots.map((spot) => (spot.member ? "#fff" : colour("muted"))), width: 1.5 },
      opacity: 1,
    },
    hovertext: spots.map(({ name, member }, i) => {
      const [inside, across] = weights[i].map((weight) => spell(weight));
      return `${plain(name)}<br>${member ? `inside ${inside}, boundary ${across}` : `to the group ${across}`}`;
    }),
    hoverinfo: "text",
    cliponaxis: false,
  };
  const longest = greatest(
    spots.map((spot) => (spot.member ? Math.min(spot.name.length, letters) : 0)),
  );
  const [x, y] = [Math.min(radius.x + 6.8 * longest + 40, 0.3 * width), radius.y + 24];
  const r = 48;
  const boundary = {
    type: "path",
    path: `M${r - x},${-y} H${x - r} Q${x},${-y} ${x},${r - y} V${y - r} Q${x},${y} ${x - r},${y} H${r - x} Q${-x},${y} ${-x},${y - r} V${r - y} Q${-x},${-y} ${r - x},${-y} Z`,
    layer: "below",
    fillcolor: "#eef5fa",
    line: { color: colour("muted"), width: 1.5, dash: "6px,5px" },
  };
  figure.parentNode.classList.toggle("sideways", width > figure.clientWidth);
  return plot(figure, [...lines.values(), nodes], {
    width,
    height: 2 * half + 8,
    margin: { l: 0, r: 0, t: 4, b: 4 },
    shapes: [boundary],
    xaxis: axis("", { visible: false, range: [-width / 2, width / 2] }),
    yaxis: axis("", { visible: false, range: [half, -half] }),
  }).then(() => (figure.scrollLeft = (width - figure.clientWidth) / 2));
};
