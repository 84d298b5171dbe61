// Draws each chart from the JSON beside it. Charts over time pan and zoom together.
(() => {
  const linked = [];
  let following = false;

  async function follow(source, change) {
    if (following || !Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
    following = true;
    const range = source.layout.xaxis.range;
    const others = linked.filter((plot) => plot !== source);
    await Promise.all(others.map((plot) => Plotly.relayout(plot, { "xaxis.range": [...range] })));
    following = false;
  }

  for (const card of document.querySelectorAll(".chart")) {
    const figure = JSON.parse(card.querySelector("script").textContent);
    const plot = card.querySelector(".plot");
    const options = { responsive: true, displaylogo: false, showSendToCloud: false };
    Plotly.newPlot(plot, figure.data, figure.layout, options);
    if (figure.linked) {
      linked.push(plot);
      plot.on("plotly_relayout", (change) => follow(plot, change));
    }
  }

  for (const button of document.querySelectorAll(".moment")) {
    const [from, to] = [Number(button.dataset.from), Number(button.dataset.to)];
    const room = Math.max((to - from) / 2, 0.25);
    button.onclick = () => Plotly.relayout(linked[0], { "xaxis.range": [from - room, to + room] });
  }
})();
