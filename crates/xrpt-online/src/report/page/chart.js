// Draws coverage over time. Returns a function that moves its cursor to a step, or hides it.
function drawChart(traps, steps, chooseStep) {
  const svg = $("chart");
  const moments = traps.filter(trap => trap.step !== null).map(trap => trap.step).sort((a, b) => a - b);
  const cursor = shape("line", { class: "cursor" });
  const [left, top] = [20 + 7 * String(traps.length).length, 16];
  const [right, bottom] = [() => svg.clientWidth - 16, () => svg.clientHeight - 28];
  const x = step => left + ((right() - left) * step) / Math.max(1, steps);
  const y = count => bottom() - ((bottom() - top) * count) / Math.max(1, traps.length);
  let current = null;

  function point(step) {
    current = step;
    filled(cursor, { x1: x(step), x2: x(step), y1: top, y2: bottom(), visibility: step === null ? "hidden" : "visible" }, []);
  }
  function draw() {
    const stride = Math.ceil(moments.length / 2000);
    const rises = moments.map((step, index) =>
      index % stride === 0 || index === moments.length - 1 ? `H${x(step)}V${y(index + 1)}` : "");
    svg.replaceChildren(
      shape("path", { class: "axis", d: `M${right()},${top}H${left}V${bottom()}H${right()}` }),
      shape("path", { class: "curve", d: `M${left},${bottom()}${rises.join("")}H${right()}` }),
      shape("text", { class: "end", x: left - 7, y: top }, [traps.length]),
      shape("text", { class: "end", x: left - 7, y: bottom() }, ["0"]),
      shape("text", { class: "end", x: right(), y: bottom() + 14 }, [`step ${steps}`]),
      cursor,
    );
    point(current);
  }
  svg.onclick = event => {
    const offset = event.clientX - svg.getBoundingClientRect().x - left;
    chooseStep(Math.round((offset / (right() - left)) * steps));
  };
  new ResizeObserver(draw).observe(svg);
  draw();
  return point;
}
