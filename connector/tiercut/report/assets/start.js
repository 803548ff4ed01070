// Unpack, draw, and then set `data-state` on the body to "ready" or "failed".

async function unpacked(name) {
  const letters = atob(byId(`packed-${name}`).textContent);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

async function keepPainted(figure, data) {
  let width = figure.clientWidth;
  const paint = () => painters[figure.dataset.kind](figure, data);
  await paint();
  new ResizeObserver(() => {
    if (figure.clientWidth === width || !figure.clientWidth) return;
    width = figure.clientWidth;
    requestAnimationFrame(paint);
  }).observe(figure);
}

function offerCopy(snippet) {
  const [button, code] = ["button", "pre"].map((tag) => snippet.querySelector(tag));
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      // A page served without TLS has no clipboard.
      getSelection().selectAllChildren(code);
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
    setTimeout(() => (button.textContent = "Copy"), 2000);
  };
}

async function start() {
  document.querySelectorAll(".snippet").forEach(offerCopy);
  const [figures, nodes, library] = await Promise.all(
    ["figures", "nodes", "library"].map(unpacked),
  );
  add(document.head, "script", "", library);
  const data = JSON.parse(figures);
  for (const figure of document.querySelectorAll("figure")) {
    await keepPainted(figure, data[figure.dataset.block]);
  }
  showNodes(JSON.parse(nodes));
}

start().then(
  () => (document.body.dataset.state = "ready"),
  (error) => {
    byId("failure").hidden = false;
    byId("failure").textContent = `This browser could not draw the whole page: ${error.message}`;
    document.body.dataset.state = "failed";
    console.error(error);
  },
);
