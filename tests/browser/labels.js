// Reads a drawn chart as a person would: by where its text stands, and by its colours.
// Gives each curve with what the picture calls it, and every panel header and legend entry.
(root) => {
  const svg = [...root.querySelectorAll(".ew-canvas svg")].find((each) => each.checkVisibility());
  const all = (selector, within = svg) => [...within.querySelectorAll(selector)];
  const middle = (element) => {
    const { x, y, width, height } = element.getBoundingClientRect();
    return { x: x + width / 2, y: y + height / 2 };
  };
  const words = (text) =>
    (text.children.length ? [...text.children] : [text]).map((line) => line.textContent).join(" ");
  const paint = (path) => [path.getAttribute("stroke"), path.getAttribute("fill")];

  const cells = all(".role-scope.cell > g > path.background");
  const boxes = cells.map((cell) => cell.getBoundingClientRect());
  const headersOf = (selector) =>
    all(`${selector} .role-title-text text`)
      .filter(words)
      .map((text) => ({ text: words(text), ...middle(text) }));
  const [above, beside, wrapped] = [
    headersOf(".role-column-header"),
    headersOf(":is(.role-row-header, .role-row-footer)"),
    headersOf(".role-scope.cell"),
  ];
  const headers = boxes.map((box) => {
    const over = ({ x }) => x > box.left && x < box.right;
    return [
      ...above.filter(over),
      ...beside.filter(({ y }) => y > box.top && y < box.bottom),
      ...wrapped.filter((header) => over(header) && header.y < box.top && header.y > box.top - 40),
    ].map(({ text }) => text);
  });

  const legend = all(".role-legend-symbol path").map((symbol) => ({
    text: words(symbol.closest(".role-legend-symbol").parentNode.querySelector("text")),
    paint: paint(symbol),
    dash: symbol.getAttribute("stroke-dasharray"),
  }));
  const ticks = all(".role-axis-label text")
    .filter((text) => text.getAttribute("opacity") !== "0")
    .map((text) => ({ text: words(text), ...middle(text) }));
  const curves = all(":is(.curves_marks, .levels_marks) > path")
    .filter((path) => path.getAttribute("d"))
    .map((path) => {
      const cell = cells.findIndex((background) => background.parentNode.contains(path));
      const { datum } = path.__data__;
      const isPoint = path.parentNode.classList.contains("mark-symbol");
      return {
        datum: { ...datum },
        cell,
        paint: paint(path),
        dash: path.getAttribute("stroke-dasharray"),
        at: isPoint ? middle(path) : null,
      };
    });
  const count = above.length + beside.length + wrapped.length;
  const rect = ({ left, right, top, bottom }) => ({ left, right, top, bottom });
  return { curves, headers, count, legend, ticks, boxes: boxes.map(rect) };
};
