// The spring, pedal and engine curves, with those of pinned runs behind them.
import { el } from "../dom.js";
import { same } from "../paths.js";
import { asPinned, Chart, chartsFor } from "./chart.js";

const coloured = ({ data, layout }) =>
  data.map((line, index) => ({ ...line, line: { color: layout.colorway[index], ...line.line } }));

const axesOf = ({ layout }) => [layout.xaxis.title, layout.yaxis.title];

export class Curves {
  element;
  #charts = new Map();
  #drawn = new WeakMap();

  /** `layout` is the class that lays the charts out. */
  constructor(layout = "curves") {
    this.element = el(`div.charts.${layout}`);
  }

  show(run, pins) {
    const titles = run.curves.map((figure) => figure.title);
    chartsFor(this.element, this.#charts, titles, (title) => new Chart(title)).forEach(
      (chart, index) => {
        const figure = run.curves[index];
        const behind = pins.flatMap((pin) =>
          pin.run.curves
            .filter((theirs) => same(axesOf(theirs), axesOf(figure)) && !same(theirs, figure))
            .flatMap(coloured)
            .map((line) => asPinned(line, pin)),
        );
        const text = JSON.stringify({
          data: [...behind, ...coloured(figure)],
          layout: figure.layout,
        });
        if (this.#drawn.get(chart) === text) return;
        this.#drawn.set(chart, text);
        chart.show(() => JSON.parse(text));
      },
    );
  }
}
