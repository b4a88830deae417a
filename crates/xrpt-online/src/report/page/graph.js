// Draws the model. Returns a function that marks a location, and the transition that led there from `source`.
function drawGraph(model, transitions, toneOf, chooseTransitions) {
  const MOST_PARALLEL = 5;
  const svg = $("graph");
  const arcs = transitions.flatMap((transition, id) => transition.from.map(from => ({ id, from, to: transition.to ?? from })));
  const places = placeLocations(model, arcs);
  const scene = svg.appendChild(shape("g", {}));
  const edges = new Map();
  const leaving = model.locations.map(() => []);

  function grouped(items, key) {
    const groups = new Map();
    for (const item of items) (groups.get(key(item)) ?? groups.set(key(item), []).get(key(item))).push(item);
    return [...groups.values()];
  }
  for (const parallel of grouped(arcs, arc => `${arc.from} ${arc.to}`)) {
    const bundles = grouped(parallel, arc => (parallel.length > MOST_PARALLEL ? toneOf(arc.id) : arc.id));
    bundles.forEach((bundle, rank) => {
      const { id, from, to } = bundle[0];
      const { path, label, control, end } = curve(places[from], places[to], rank);
      const angle = (Math.atan2(end.y - control.y, end.x - control.x) * 180) / Math.PI;
      const tips = bundle.slice(0, 30).map(arc => `${transitions[arc.id].name}: ${transitions[arc.id].text}`);
      const edge = shape("g", { class: `edge ${toneOf(id)}` }, [
        shape("title", {}, [tips.join("\n")]),
        shape("path", { d: path }),
        shape("polygon", { points: "0,0 -9,-4 -9,4", transform: `translate(${end.x} ${end.y}) rotate(${angle})` }),
        shape("text", label, [bundle.length > 1 ? `${bundle.length} transitions` : shortened(transitions[id].name, 20)]),
      ]);
      edge.onclick = () => chooseTransitions(new Set(bundle.map(arc => arc.id)));
      for (const arc of bundle) edges.set(`${arc.id} ${from}`, edge);
      leaving[from].push(edge);
      scene.append(edge);
    });
  }
  // In a crowded graph, only the edges that were missed and those that leave the marked location stand out.
  svg.classList.toggle("crowded", scene.childElementCount > 120);
  scene.append(...scene.querySelectorAll(".missed, .partly"));
  for (const key of document.querySelectorAll(".legend i")) key.hidden = !scene.querySelector(`.${key.className}`);
  const nodes = places.map(({ x, y, width, height }, location) =>
    scene.appendChild(shape("g", { class: location === model.initial ? "node initial" : "node" }, [
      shape("title", {}, [model.locations[location]]),
      shape("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 14 }),
      shape("text", { x, y }, [shortened(model.locations[location], 24)]),
    ])),
  );

  // The point of the scene at the middle of the panel, and the scale.
  const view = { x: 0, y: 0, scale: 1 };
  function look() {
    const [x, y] = [svg.clientWidth / 2 - view.x * view.scale, svg.clientHeight / 2 - view.y * view.scale];
    scene.setAttribute("transform", `translate(${x} ${y}) scale(${view.scale})`);
    svg.classList.toggle("far", view.scale < 0.45);
  }
  const bounds = scene.getBBox();
  function fit() {
    view.scale = Math.min(1.4, svg.clientWidth / (bounds.width + 40), svg.clientHeight / (bounds.height + 40));
    [view.x, view.y] = [bounds.x + bounds.width / 2, bounds.y + bounds.height / 2];
    look();
  }
  function zoom(factor, dx = 0, dy = 0) {
    const scale = Math.min(4, Math.max(0.005, view.scale * factor));
    view.x += dx / view.scale - dx / scale;
    view.y += dy / view.scale - dy / scale;
    view.scale = scale;
    look();
  }
  svg.onwheel = event => {
    event.preventDefault();
    const box = svg.getBoundingClientRect();
    zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2);
  };
  svg.onpointermove = event => {
    if (!event.buttons) return;
    view.x -= event.movementX / view.scale;
    view.y -= event.movementY / view.scale;
    look();
  };
  $("zoom-in").onclick = () => zoom(1.5);
  $("zoom-out").onclick = () => zoom(1 / 1.5);
  $("fit").onclick = fit;
  new ResizeObserver(look).observe(svg);
  fit();

  let marked = [];
  return function mark(location, transition, source, failed) {
    for (const item of marked) item.classList.remove("current", "failed", "near");
    marked = [nodes[location], edges.get(`${transition} ${source}`)].filter(Boolean);
    for (const item of marked) item.classList.add("current");
    for (const edge of leaving[location]) edge.classList.add("near");
    marked = marked.concat(leaving[location]);
    nodes[location].classList.toggle("failed", failed);
    const { x, y } = places[location];
    if (Math.abs(x - view.x) * view.scale > svg.clientWidth / 2 || Math.abs(y - view.y) * view.scale > svg.clientHeight / 2) {
      Object.assign(view, { x, y });
      look();
    }
  };
}
