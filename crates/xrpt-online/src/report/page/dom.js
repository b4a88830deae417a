// Text reaches the page only as text nodes, through these functions.
const $ = id => document.getElementById(id);
const embedded = name => JSON.parse($(`data-${name}`).textContent);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children) node.append(child);
  return node;
}
const element = (tag, attributes, children = []) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes, children = []) => filled(document.createElementNS($("graph").namespaceURI, tag), attributes, children);
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}\u2026` : text);

// A list that builds only the rows in view, so that its length does not matter.
function longList(box, makeRow, choose) {
  const ROW = 24;
  const sheet = box.appendChild(element("div", {}));
  let count = 0;
  function draw() {
    const first = Math.max(0, Math.floor(box.scrollTop / ROW) - 5);
    const last = Math.min(count, first + Math.ceil(box.clientHeight / ROW) + 10);
    sheet.replaceChildren();
    for (let index = first; index < last; index++) {
      const [classes, cells] = makeRow(index);
      const row = element("div", { class: `row ${classes}` }, cells.map(text => element("span", { title: text }, [text])));
      row.style.top = `${index * ROW}px`;
      row.onclick = () => choose(index);
      sheet.append(row);
    }
  }
  box.onscroll = draw;
  new ResizeObserver(draw).observe(box);
  return function show(length, inView = 0) {
    count = length;
    sheet.style.height = `${count * ROW}px`;
    box.scrollTop = Math.max(Math.min(box.scrollTop, inView * ROW), (inView + 1) * ROW - box.clientHeight);
    draw();
  };
}
