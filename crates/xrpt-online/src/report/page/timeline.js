// Draws inputs, waits and events against time. Returns a function that shows a trace, with a cursor at one of its rows.
function drawTimeline(chooseRow) {
  const svg = $("timeline");
  const [margin, lanes] = [58, { input: 12, wait: 28, event: 44 }];
  let [rows, chosen] = [[], 0];

  function draw() {
    const timed = rows.map((row, index) => ({ ...row.seen, index, failure: row.failure })).filter(row => row.at);
    svg.style.display = timed.length ? "" : "none";
    if (!timed.length) return;
    const end = timed.reduce((most, row) => Math.max(most, row.at[1]), 1);
    const x = time => margin + ((svg.clientWidth - margin - 12) * time) / end;
    const stride = Math.ceil(timed.length / 2000);
    // The chosen mark comes last, so that it lies on top of those at the same moment.
    const isChosen = row => Number(row.index === chosen);
    const marks = timed.filter((row, at) => at % stride === 0 || row.failure || isChosen(row)).sort((a, b) => isChosen(a) - isChosen(b)).map(row => {
      const [from, to] = row.kind === "event" ? [row.at[1], row.at[1]] : row.at;
      const classes = `${row.kind} ${row.failure ? "failed" : ""} ${row.index === chosen ? "chosen" : ""}`;
      const box = { class: classes, x: x(from) - 4, y: lanes[row.kind] - 5, width: x(to) - x(from) + 8, height: 10, rx: 2 };
      const mark = shape("rect", box, [shape("title", {}, [`${row.when}: ${rows[row.index].input ?? rows[row.index].reply}`])]);
      mark.onclick = () => chooseRow(row.index);
      return mark;
    });
    const names = Object.entries(lanes).map(([kind, y]) => shape("text", { class: "end", x: margin - 8, y }, [`${kind}s`]));
    const last = shape("text", { class: "end", x: svg.clientWidth - 8, y: 60 }, [`${end / 1000}s`]);
    svg.replaceChildren(...names, last, ...marks);
  }
  new ResizeObserver(draw).observe(svg);
  return function show(trace, index) {
    [rows, chosen] = [trace, index];
    draw();
  };
}
