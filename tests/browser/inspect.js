// Runs beside the reports, which are frames of one page, and replaces them with its findings.

function luminance(colour) {
  const [r, g, b] = colour.match(/[\d.]+/g).map(channel => {
    const c = channel / 255;
    return c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4;
  });
  return 0.2126 * r + 0.7152 * g + 0.0722 * b;
}

// Contrast is a matter of luminance alone, so text that passes is also legible in grey.
function contrast(element, style) {
  let behind = element;
  while (style(behind).backgroundColor === "rgba(0, 0, 0, 0)") behind = behind.parentElement;
  const pair = [luminance(style(element).color), luminance(style(behind).backgroundColor)];
  return (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05);
}

function* faults(frame) {
  const page = frame.contentDocument;
  const all = selector => [...page.querySelectorAll(selector)];
  const style = element => frame.contentWindow.getComputedStyle(element);
  const holdsText = element => [...element.childNodes].some(n => n.nodeType === 3 && n.data.trim());

  if (!page.querySelector("h1")) yield "the report is empty";
  if (all("script, #injected, [onerror]").length) yield "a name became markup";
  if (all("img").some(image => !image.naturalWidth)) yield "a picture did not load";
  if (frame.contentWindow.performance.getEntriesByType("resource").length) yield "it fetches something";

  if (frame.name.endsWith("paper")) {
    if (all(".study > p").some(p => !p.checkVisibility())) yield "a folded part is not printed";
  }
  for (const fold of all("details")) fold.open = true;
  const width = page.documentElement.scrollWidth;
  if (width > frame.width) yield `at ${width} pixels it is wider than the window`;

  for (const label of all("svg text")) {
    const [inner, outer] = [label, label.closest("svg")].map(e => e.getBoundingClientRect());
    const fits = inner.left >= outer.left && inner.right <= outer.right
      && inner.top >= outer.top && inner.bottom <= outer.bottom;
    if (!fits) yield `the label ${label.textContent} leaves its picture`;
  }
  for (const cell of all("table:not(.dense) :is(th, td)")) {
    if (cell.scrollWidth > cell.clientWidth + 1) yield `${cell.textContent} spills out of its cell`;
  }
  for (const element of all("main *").filter(holdsText)) {
    if (contrast(element, style) < 4.5) yield `too little contrast in ${element.outerHTML.slice(0, 60)}`;
  }
}

addEventListener("load", () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    found[frame.name] = [...new Set(faults(frame))].slice(0, 10);
  }
  const result = Object.assign(document.createElement("pre"), {id: "faults"});
  result.textContent = JSON.stringify(found);
  document.documentElement.replaceChildren(result);
});
