const actions = { export: true, source: false, compiled: false, editor: false };

function draw(figure) {
  const box = figure.querySelector(".chart");
  const spec = JSON.parse(figure.querySelector("script").textContent);
  if (innerWidth < 600) {
    // A legend in one row would be wider than a phone.
    Object.assign(spec.config.legend, { columns: 3, labelLimit: 96, labelFontSize: 11 });
  }
  return vegaEmbed(box, spec, { renderer: "svg", actions }).catch((error) => {
    box.textContent = "This chart could not be drawn.";
    console.error(error);
  });
}

Promise.all([...document.querySelectorAll("figure.figure")].map(draw)).then(() => {
  document.body.dataset.charts = "drawn";
});

// In a notebook's frame, a link to "#..." would load the notebook itself.
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    document.querySelector(link.getAttribute("href")).scrollIntoView();
  });
}

addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll(".folded")) details.open = true;
});
