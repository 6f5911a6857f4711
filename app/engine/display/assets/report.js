// Unpacks the chart library and draws the report's figures. It follows figure.js in one script.

const HEIGHT = 340;
const PAPER_WIDTH = 660;

const packed = Uint8Array.from(atob(document.querySelector("#plotly").textContent), (c) => c.charCodeAt(0));
const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
const library = document.createElement("script");
library.textContent = await new Response(unpacked).text();
document.head.append(library);

function drawAll(width) {
  for (const chart of document.querySelectorAll(".chart")) {
    const figure = JSON.parse(chart.nextElementSibling.textContent);
    chart.querySelector("p")?.remove();
    figure.layout.dragmode = false;
    showFigure(chart, figure, { width: width ?? chart.clientWidth, height: HEIGHT });
  }
}

drawAll();
addEventListener("resize", () => drawAll());
addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((folded) => (folded.open = true));
  drawAll(PAPER_WIDTH);
});
addEventListener("afterprint", () => drawAll());
