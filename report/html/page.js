// Adds values under the pointer, zoom, saving and the phase plane's controls to plots that are whole without it.
// A deck's text only ever goes into textContent and attributes.
'use strict';

/** @typedef {[number, number]} Range */
/** @typedef {{name: string, unit: string, range: Range, log?: boolean}} Axis  a logarithmic one's range is in decades */
/** @typedef {{points: Range[], closed: boolean}} Stroke  in the units of the axes */
/** @typedef {{node: Element, strokes: Stroke[]}} Shape  a path, or a mark or label at one point */
/**
 * @typedef {object} PlaneData
 * @property {(Axis & {column: ?number})[]} signals  `column` is its place among a vertex's `columns` numbers
 * @property {Range} shown
 * @property {number} columns
 * @property {boolean} isPoint
 * @property {string} shapes  what the pieces are, in words
 * @property {{time: number, low: ?number[], high: ?number[], pieces: number[][]}[]} frames
 * @property {number[][]} paths  each has all signals for one step after another
 */

/** @type {(parent: Element, tag: string, attributes?: object, text?: string) => any} */
function add(parent, tag, attributes = {}, text = '') {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

/** "4.7 mA". @type {(value: number, unit: string, digits?: number) => string} */
function quantity(value, unit, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  if (['dB', 'deg', 'C'].includes(unit)) return `${rounded} ${unit}`;
  const group = rounded === 0 || !unit ? 0 : Math.floor(Math.log10(Math.abs(rounded)) / 3 + 1e-9);
  const prefix = ['f', 'p', 'n', 'u', 'm', '', 'k', 'M', 'G', 'T'][group + 5];
  if (prefix === undefined) return `${rounded} ${unit}`;
  return `${Number((rounded / 1e3 ** group).toPrecision(digits))} ${prefix}${unit}`.trim();
}

/** Multiples of 1, 2 or 5 times a power of ten. @type {(axis: Axis, most: number) => [number, string][]} */
function ticks({range: [low, high], unit, log}, most) {
  if (log && high - low < 1) return ticks({range: [10 ** low, 10 ** high], unit}, most).map(([value, label]) => [Math.log10(value), label]);
  if (log) {
    const stride = Math.ceil((high - low) / most);
    const decades = Array.from({length: Math.ceil((high - low) / stride) + 2}, (_, i) => Math.floor(low) + i * stride);
    return decades.flatMap(decade => (3 * (high - low) <= most ? [1, 2, 5] : [1]).map(factor => decade + Math.log10(factor)))
        .filter(at => at >= low - 1e-9 && at <= high + 1e-9).map(at => [at, quantity(10 ** at, unit, 3)]);
  }
  const rough = (high - low) / most;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find(factor => rough <= factor * decade) ?? 10);
  const digits = Math.min(15, 2 + Math.floor(Math.log10(Math.max(-low, high) / step + 1)));
  const first = Math.ceil(low / step - 1e-9);
  const values = Array.from({length: Math.floor(most) + 1}, (_, i) => (first + i) * step);
  return values.filter(value => value <= high + 1e-9 * step).map(value => [value, quantity(value, unit, digits)]);
}

/** Andrew's monotone chain. @type {(points: Range[]) => Range[]} */
function convexHull(points) {
  const side = sorted => {
    const hull = [];
    for (const p of sorted) {
      const turnsRight = ([a, b]) => (b[0] - a[0]) * (p[1] - a[1]) <= (b[1] - a[1]) * (p[0] - a[0]);
      while (hull.length >= 2 && turnsRight(hull.slice(-2))) hull.pop();
      hull.push(p);
    }
    return hull.slice(0, -1);
  };
  points.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...side(points), ...side([...points].reverse())];
}

/** @type {(figure: HTMLElement) => void} */
function save(figure) {
  const copy = figure.querySelector('svg').cloneNode(true);
  copy.querySelectorAll('.pointer').forEach(node => node.remove());
  copy.prepend(add(copy, 'rect', {width: '100%', height: '100%', fill: 'white'}));
  const link = document.createElement('a');
  link.download = `${figure.querySelector('h4').textContent.replace(/\W+/g, '-').replace(/^-|-$/g, '') || 'plot'}.svg`;
  link.href = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
  link.click();
}

const readout = add(document.body, 'div', {class: 'readout', hidden: ''});

/** A plot that was drawn without the script. Its shapes are read back, so that they can be drawn at any scale. */
class Plot {
  /** @param {SVGSVGElement} svg @param {Element} tools */
  constructor(svg, tools) {
    this.svg = svg;
    this.area = svg.querySelector('svg');
    [this.left, this.top, this.width, this.height] = ['x', 'y', 'width', 'height'].map(key => +this.area.getAttribute(key));
    const data = svg.dataset;
    /** @type {Axis[]} */
    this.axes = this.whole = ['x', 'y'].map(
        key => ({name: data[`${key}Name`], unit: data[`${key}Unit`], range: data[key].split(' ').map(Number), log: `${key}Log` in data}));
    /** @type {Shape[]} */
    this.shapes = [...this.area.children].map(node => this.read(node));
    this.cursor = add(svg, 'rect', {class: 'pointer', fill: '#0072b2', 'fill-opacity': 0.15, stroke: '#56616e', 'stroke-width': 0.5});
    this.reset = add(tools, 'button', {hidden: ''}, 'Zoom out');
    this.reset.onclick = svg.ondblclick = () => this.show(this.whole);
    /** @type {?Range} where a drag began */
    this.anchor = null;
    svg.onpointerdown = event => this.anchor = event.button === 0 ? this.pixelOf(event) : null;
    svg.onpointermove = event => this.point(event);
    svg.onpointerup = event => this.zoom(this.pixelOf(event));
    svg.onpointerleave = event => {
      if (event.pointerType === 'mouse') this.zoom(this.pixelOf(event));
      this.anchor = null;
      this.cursor.setAttribute('width', 0);
      readout.hidden = true;
    };
  }

  /** @type {(pixel: Range) => Range} */
  valueAt([x, y]) {
    const [[left, right], [bottom, top]] = this.axes.map(axis => axis.range);
    return [left + (right - left) * x / this.width, top - (top - bottom) * y / this.height];
  }

  /** @type {(value: Range) => Range} */
  pixelAt([x, y]) {
    const [[left, right], [bottom, top]] = this.axes.map(axis => axis.range);
    return [(x - left) / (right - left) * this.width, (top - y) / (top - bottom) * this.height];
  }

  /** Within the frame. @type {(event: PointerEvent) => Range} */
  pixelOf(event) {
    const {x, y} = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [Math.min(Math.max(x - this.left, 0), this.width), Math.min(Math.max(y - this.top, 0), this.height)];
  }

  /** @type {(node: Element) => Shape} */
  read(node) {
    const place = node.tagName === 'circle' ? ['cx', 'cy'] : ['x', 'y'];
    const path = node.getAttribute('d') ?? `M${place.map(key => node.getAttribute(key)).join(' ')}`;
    const strokes = path.split('M').slice(1).map(text => ({
      points: text.replace('Z', '').split('L').map(pair => this.valueAt(pair.split(' ').map(Number))),
      closed: text.endsWith('Z'),
    }));
    return {node, strokes};
  }

  /** @type {(axes: Axis[]) => void} */
  show(axes) {
    this.axes = axes;
    this.reset.hidden = axes === this.whole;
    this.drawAxes();
    for (const {node, strokes} of this.shapes) {
      const spell = point => this.pixelAt(point).map(value => value.toFixed(2)).join(' ');
      if (node.tagName === 'path') {
        node.setAttribute('d', strokes.map(({points, closed}) => `M${points.map(spell).join('L')}${closed ? 'Z' : ''}`).join(''));
      } else {
        const pixel = this.pixelAt(strokes[0].points[0]);
        (node.tagName === 'circle' ? ['cx', 'cy'] : ['x', 'y']).forEach((key, i) => node.setAttribute(key, pixel[i]));
      }
    }
  }

  drawAxes() {
    const group = this.svg.querySelector('.axes');
    const [grid, xName, yName] = [group.firstChild, ...[...group.children].slice(-2)];
    group.replaceChildren(grid);
    let lines = '';
    for (const [value, label] of ticks(this.axes[0], Math.min(this.width / 60, 12))) {
      const x = this.left + this.pixelAt([value, 0])[0];
      lines += `M${x} ${this.top}v${this.height}`;
      add(group, 'text', {x, y: this.top + this.height + 16, 'text-anchor': 'middle'}, label);
    }
    for (const [value, label] of this.axes[1].name ? ticks(this.axes[1], this.height / 30) : []) {
      const y = this.top + this.pixelAt([0, value])[1];
      lines += `M${this.left} ${y}h${this.width}`;
      add(group, 'text', {x: this.left - 6, y: y + 4, 'text-anchor': 'end'}, label);
    }
    grid.setAttribute('d', lines);
    [xName.textContent, yName.textContent] = this.axes.map(axis => axis.name);
    group.append(xName, yName);
  }

  /** A drag along one axis zooms that one alone, and none goes finer than the shapes were drawn. @param {Range} end */
  zoom(end) {
    const start = this.anchor;
    this.anchor = null;
    const moved = [0, 1].map(i => start !== null && Math.abs(end[i] - start[i]) > 8);
    if (!moved.includes(true)) return;
    const corners = [start, end].map(pixel => this.valueAt(pixel));
    this.cursor.setAttribute('width', 0);
    this.show(this.axes.map((axis, i) => {
      const middle = (corners[0][i] + corners[1][i]) / 2;
      const half = Math.max(Math.abs(corners[0][i] - middle), (this.whole[i].range[1] - this.whole[i].range[0]) / 200);
      return moved[i] ? {...axis, range: [middle - half, middle + half]} : axis;
    }));
  }

  /** Each named shape's values at x, in words. @type {(x: number) => string[]} */
  valuesAt(x) {
    const {unit, range: [low, high]} = this.whole[1];
    const resolution = 10 ** Math.floor(Math.log10((high - low) / 2000));
    return this.shapes.filter(({node}) => node.dataset.name).flatMap(({node, strokes}) => {
      const values = strokes.flatMap(({points}) => points.slice(1).flatMap((b, i) => {
        const a = points[i];
        return a[0] !== b[0] && (a[0] - x) * (b[0] - x) <= 0 ? [a[1] + (b[1] - a[1]) * (x - a[0]) / (b[0] - a[0])] : [];
      })).map(value => Math.round(value / resolution) * resolution);
      if (values.length === 0) return [];
      const ends = new Set([Math.min(...values), Math.max(...values)].map(value => quantity(value, unit, 7)));
      return [`${node.dataset.name}: ${[...ends].join(' to ')}`];
    });
  }

  /** @param {PointerEvent} event */
  point(event) {
    const pixel = this.pixelOf(event);
    const value = this.valueAt(pixel);
    const named = this.valuesAt(value[0]);
    const place = this.axes.slice(0, named.length > 0 || !this.axes[1].name ? 1 : 2);
    readout.textContent = [...place.map(({name, unit, log}, i) => `${name}: ${quantity(log ? 10 ** value[i] : value[i], unit)}`), ...named].join('\n');
    readout.hidden = false;
    readout.style.left = `${Math.min(event.clientX + 14, innerWidth - readout.offsetWidth - 20)}px`;
    readout.style.top = `${event.clientY + 14}px`;
    const [a, b] = this.anchor ? [this.anchor, pixel] : [[pixel[0], 0], [pixel[0], this.height]];
    const box = {x: this.left + Math.min(a[0], b[0]), y: this.top + Math.min(a[1], b[1]),
                 width: Math.abs(a[0] - b[0]) + 0.1, height: Math.abs(a[1] - b[1]) + 0.1};
    for (const [key, size] of Object.entries(box)) this.cursor.setAttribute(key, size);
  }
}

/** The choice of two signals and of a time. */
class PhasePlane {
  /** @param {HTMLElement} figure @param {Plot} plot */
  constructor(figure, plot) {
    this.plot = plot;
    /** @type {PlaneData} */
    this.data = JSON.parse(figure.dataset.plane);
    this.guards = plot.shapes.filter(({node}) => node.classList.contains('guard'));
    this.words = figure.querySelector('.shapes');
    const controls = add(figure, 'div', {class: 'controls'});
    figure.querySelector('figcaption').before(controls);
    this.choices = ['across', 'up'].map((label, i) => {
      const choice = add(add(controls, 'label', {}, `${label} `), 'select');
      for (const {name} of this.data.signals) add(choice, 'option', {}, name);
      choice.selectedIndex = this.data.shown[i];
      choice.onchange = () => this.draw(true);
      return choice;
    });
    const count = this.data.frames.length;
    this.slider = add(controls, 'input', {type: 'range', min: 0, max: count, value: count, 'aria-label': 'time'});
    this.slider.oninput = () => this.draw(false);
    this.clock = add(controls, 'output', {}, 'all times');
  }

  /** The ramp of the legend, mixed with white. @type {(share: number, white: number) => string} */
  static shade(share, white) {
    const stops = [[253, 231, 37], [94, 201, 98], [33, 145, 140], [59, 82, 139], [68, 1, 84]];
    const i = Math.min(Math.floor(share * 4), 3);
    const mix = (from, to, part) => from + (to - from) * part;
    return `rgb(${stops[i].map((from, c) => Math.round(mix(mix(from, stops[i + 1][c], share * 4 - i), 255, white)))})`;
  }

  /** @type {(numbers: number[], width: number, columns: number[]) => Range[]} */
  static pointsOf(numbers, width, columns) {
    const points = Array.from({length: numbers.length / width}, (_, v) => columns.map(c => numbers[v * width + c]));
    return points.filter(point => !point.includes(null));
  }

  /** @param {boolean} hasNewAxes */
  draw(hasNewAxes) {
    const {plot, data} = this;
    const pair = this.choices.map(choice => choice.selectedIndex);
    const columns = pair.map(i => data.signals[i].column);
    const now = data.frames[+this.slider.value];
    const shapes = [];
    const draw = (sets, closed, style) => {
      const strokes = sets.filter(points => points.length > 0).map(points => ({points, closed}));
      shapes.push({node: add(plot.area, 'path', {'stroke-linecap': 'round', ...style}), strokes});
    };
    const boxOf = ({low, high}) => [[low, low], [high, low], [high, high], [low, high]]
        .map(([x, y]) => [x[pair[0]], y[pair[1]]]).filter(point => !point.includes(null));
    const piecesOf = frame => columns.includes(null) ? [] :
        frame.pieces.map(piece => convexHull(PhasePlane.pointsOf(piece, data.columns, columns)));
    const drawPieces = (frame, colour) =>
        draw(piecesOf(frame), true, {fill: colour, stroke: colour, 'fill-opacity': 0.45, 'stroke-width': data.isPoint ? 4 : 0.8});
    const shade = (frame, white) => PhasePlane.shade(frame.time / data.frames.at(-1).time, now ? 0.85 : white);
    const area = ({low, high}) => (high[pair[0]] - low[pair[0]]) * (high[pair[1]] - low[pair[1]]);
    plot.area.replaceChildren();
    const boxed = data.frames.filter(frame => columns.includes(null) || frame.pieces.length === 0);
    for (const frame of boxed.sort((a, b) => area(b) - area(a)))
      draw([boxOf(frame)], true, {fill: shade(frame, 0.7), stroke: shade(frame, 0.45), 'stroke-width': 0.8});
    for (const frame of data.frames) drawPieces(frame, shade(frame, 0));
    for (const path of data.paths)
      draw([PhasePlane.pointsOf(path, data.signals.length, pair)], false, {fill: 'none', stroke: '#39424e', 'stroke-width': 0.6});
    if (now) {
      drawPieces(now, '#d55e00');
      draw([boxOf(now)], true, {fill: 'none', stroke: '#d55e00', 'stroke-width': 1.6, class: 'now'});
    }
    const guards = pair.every((signal, i) => signal === data.shown[i]) ? this.guards : [];
    plot.area.append(...guards.map(({node}) => node));
    plot.shapes = [...shapes, ...guards];
    this.clock.textContent = now ? quantity(now.time, 's') : 'all times';
    this.words.textContent = columns.includes(null) ? 'The bounds as boxes' : data.shapes;
    if (hasNewAxes) {
      plot.whole = pair.map(i => {
        const [low, high] = data.signals[i].range.map(end => end ?? 0);
        const margin = 0.05 * (high - low) || 0.1 * Math.abs(high) || 1;
        return {...data.signals[i], range: [low - margin, high + margin]};
      });
    }
    plot.show(hasNewAxes ? plot.whole : plot.axes);
  }
}

for (const figure of document.querySelectorAll('figure')) {
  const tools = add(figure, 'div', {class: 'tools'});
  const svg = figure.querySelector('svg');
  if (svg.dataset.x) {
    figure.classList.add('live');
    const plot = new Plot(svg, tools);
    if (figure.dataset.plane) new PhasePlane(figure, plot);
  }
  add(tools, 'button', {}, 'Save SVG').onclick = () => save(figure);
}
document.querySelector('.figures:has(.live)')?.before(
    add(document.body, 'p', {class: 'quiet hint'}, 'Point at a plot to read it, and drag to zoom.'));
addEventListener('beforeprint', () => document.querySelectorAll('details').forEach(node => node.open = true));
