// Uses a report as a reader would, and writes what it sees at the end of the page.
{
  const lines = [];
  const note = (what, ...seen) => lines.push(`${what}: ${seen.join(', ')}`);
  const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
  const send = (svg, type, across) => {
    const frame = svg.querySelector('svg');
    const [x, y, width, height] = ['x', 'y', 'width', 'height'].map(key => +frame.getAttribute(key));
    const at = new DOMPoint(x + across * width, y + height / 2).matrixTransform(svg.getScreenCTM());
    svg.dispatchEvent(new PointerEvent(type, {clientX: at.x, clientY: at.y, button: 0, pointerType: 'mouse'}));
  };
  const reading = () => document.querySelector('.readout').textContent.replaceAll('\n', ' / ');
  const timesOf = svg => all('.axes text[text-anchor=middle]:not([font-weight])', svg).map(node => node.textContent);
  const press = (figure, text) => all('button', figure).find(button => button.textContent === text).click();

  note('title', document.title);
  note('foreign', all('img, u, [onload], [onerror], td > i, h4 *, li *').length + all('script').length - 2);
  HTMLAnchorElement.prototype.click = function() {
    const root = new DOMParser().parseFromString(decodeURIComponent(this.href.split(',')[1]), 'image/svg+xml').documentElement;
    note('saved', this.download, root.tagName, root.getAttribute('aria-label'));
  };
  for (const figure of all('figure.live')) {
    const svg = figure.querySelector('svg');
    send(svg, 'pointermove', 0.5);
    note('readout', reading());
    send(svg, 'pointerdown', 0.25);
    send(svg, 'pointerup', 0.75);
    note('zoomed', ...timesOf(svg));
    send(svg, 'pointermove', 0.5);
    note('zoomed readout', reading());
    press(figure, 'Zoom out');
    note('zoomed out', ...timesOf(svg));
    press(figure, 'Save SVG');
  }
  for (const figure of all('figure[data-plane]')) {
    const slider = figure.querySelector('input');
    slider.value = (slider.max - 1) / 2;
    slider.dispatchEvent(new Event('input'));
    note('slider', figure.querySelector('output').textContent, `${all('.now', figure).length} box`);
    const choice = figure.querySelector('select');
    choice.selectedIndex = choice.length - 1;
    choice.dispatchEvent(new Event('change'));
    note('chosen', all('.axes [font-weight]', figure)[0].textContent, figure.querySelector('.shapes').textContent);
  }
  note('broken shapes', all('path').filter(path => /nan|inf/i.test(path.getAttribute('d'))).length);
  document.body.appendChild(Object.assign(document.createElement('pre'), {id: 'visit', textContent: lines.join('\n')}));
}
