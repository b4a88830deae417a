// Puts locations in columns by their distance from the start, each near the ones that lead to it.
function placeLocations(model, arcs) {
  const next = model.locations.map(() => []);
  for (const arc of arcs) next[arc.from].push(arc.to);
  const seen = new Set([model.initial]);
  const layers = [];
  for (let layer = [model.initial]; layer.length > 0; ) {
    layers.push(layer);
    layer = layer.flatMap(from => next[from].filter(to => !seen.has(to) && seen.add(to)));
  }
  layers.push([...model.locations.keys()].filter(location => !seen.has(location)));

  // Tall layers are split and long rows are folded, so that a large model comes out about as wide as high.
  const side = Math.max(8, Math.ceil(Math.sqrt(model.locations.length) * 1.2));
  const columns = layers.flatMap(layer => {
    const parts = Math.ceil(layer.length / side);
    return Array.from({ length: parts }, (_, part) => layer.slice(part * side, (part + 1) * side));
  });
  const width = location => Math.max(44, 7.2 * shortened(model.locations[location], 24).length + 22);
  const pitch = columns.flat().reduce((most, location) => Math.max(most, width(location)), 0) + 85;
  const perBand = columns.length > 2 * side ? side : columns.length;
  const places = [];
  for (let band = 0, top = 0; band * perBand < columns.length; band++) {
    const members = columns.slice(band * perBand, (band + 1) * perBand);
    const height = Math.max(...members.map(column => column.length)) * 135;
    members.forEach((column, index) => {
      const x = (band % 2 ? perBand - 1 - index : index) * pitch;
      column.forEach((location, row) => {
        places[location] = { x, y: top + height / 2 + (row - column.length / 2) * 135, width: width(location), height: 32 };
      });
    });
    top += height;
  }
  return places;
}

// Where the line from the middle of a box towards a point leaves the box.
function rim(box, towards) {
  const [dx, dy] = [towards.x - box.x, towards.y - box.y];
  const scale = Math.min((box.width / 2 + 1) / Math.abs(dx), (box.height / 2 + 1) / Math.abs(dy));
  return { x: box.x + dx * scale, y: box.y + dy * scale };
}

// The curve of the `rank`th edge from one box to another: its path, its label's place, and its last stretch.
function curve(from, to, rank) {
  if (from === to) {
    const [reach, spread, y] = [38 + 25 * rank, 20 + 13 * rank, from.y - from.height / 2];
    const [control, end] = [{ x: from.x + spread, y: y - reach }, { x: from.x + 7 + 4 * rank, y }];
    const path = `M${2 * from.x - end.x},${y} C${from.x - spread},${control.y} ${control.x},${control.y} ${end.x},${y}`;
    return { path, label: { x: from.x, y: y - 0.75 * reach }, control, end };
  }
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy);
  // Edges bend to their left, so opposite ones part. Long ones bend more, to clear the boxes on the way.
  const bend = 26 + Math.min(220, Math.max(0, length - 190) * 0.42) + 38 * rank;
  const control = { x: from.x + dx / 2 + (dy / length) * bend, y: from.y + dy / 2 - (dx / length) * bend };
  const [start, end] = [rim(from, control), rim(to, control)];
  const label = { x: (start.x + end.x) / 4 + control.x / 2, y: (start.y + end.y) / 4 + control.y / 2 };
  return { path: `M${start.x},${start.y} Q${control.x},${control.y} ${end.x},${end.y}`, label, control, end };
}
