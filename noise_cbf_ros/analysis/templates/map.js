"use strict";
// The report's map: pan, zoom, look up and click. `page_map.py` writes the data. Names are only ever set as text.
(() => {
  const part = (id) => document.getElementById(id);
  const data = JSON.parse(part("map-data").textContent);
  const canvas = part("map"), pen = canvas.getContext("2d"), search = part("search");
  const MOST_MATCHES = 12, MOST_LABELS = 60, NEAR_PIXELS = 9, DRAG_PIXELS = 4, ZOOM_STEP = 1.6;
  const NUMBER = /^(way\/|relation\/|feature |building )?\d+$/;
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

  // Each line is a list of steps from one vertex to the next, in grid units, with y downwards.
  function shape(lines, closed) {
    const path = new Path2D(), box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const steps of lines) {
      for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
        x += steps[i];
        y += steps[i + 1];
        if (!i) path.moveTo(x, y);
        path.lineTo(x + (i ? 0 : 0.01), y); // a line of no length would not show as a dot
        box.splice(0, 4, Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y));
      }
      if (closed) path.closePath();
    }
    return { path, box };
  }

  const places = data.places.map(([name, isBuilding, lines, at, figures]) => (
    { name, isBuilding, at, figures, words: plain(name), ...shape(lines, isBuilding) }
  ));
  const tracks = data.flights.map((flight) => shape(flight.track, false).path);
  const starts = data.flights.map((flight) => shape(flight.track.map((steps) => steps.slice(0, 2)), false).path);
  const contours = shape(data.contours, false).path;
  let flight = data.flights.length - 1, chosen = null, waiting = false;
  let view = { x: 0, y: 0, span: 1 }; // the centre, and the width in grid units

  const scale = () => canvas.clientWidth / view.span;
  const toScreen = ([x, y]) => [
    (x - view.x) * scale() + canvas.clientWidth / 2, (y - view.y) * scale() + canvas.clientHeight / 2,
  ];
  const toGrid = ([x, y]) => [
    (x - canvas.clientWidth / 2) / scale() + view.x, (y - canvas.clientHeight / 2) / scale() + view.y,
  ];

  function fit([west, top, east, bottom], room) {
    const tall = (bottom - top) * canvas.clientWidth / canvas.clientHeight;
    view = { x: (west + east) / 2, y: (top + bottom) / 2, span: Math.max(east - west, tall) * room };
  }

  function zoom(factor, pixel = [canvas.clientWidth / 2, canvas.clientHeight / 2]) {
    const before = toGrid(pixel);
    view.span = Math.min(Math.max(view.span / factor, data.spans[0]), data.spans[1]);
    const after = toGrid(pixel);
    view.x += before[0] - after[0];
    view.y += before[1] - after[1];
    redraw();
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function stroke(path, colour, pixels, dashes = []) {
    pen.strokeStyle = colour;
    pen.lineWidth = pixels / scale();
    pen.setLineDash(dashes.map((dash) => dash / scale()));
    pen.stroke(path);
  }

  function draw() {
    waiting = false;
    const width = canvas.clientWidth, height = canvas.clientHeight, dots = devicePixelRatio;
    if (!width) return; // hidden, as in print
    [canvas.width, canvas.height] = [width * dots, height * dots];
    const [west, top] = toGrid([0, 0]), [east, bottom] = toGrid([width, height]), size = scale() * dots;
    const seen = places.filter(({ box }) => box[2] > west && box[0] < east && box[3] > top && box[1] < bottom);
    pen.setTransform(size, 0, 0, size, -west * size, -top * size);
    pen.lineCap = pen.lineJoin = "round";
    stroke(contours, data.style.contour, 1);
    for (const place of [...seen].reverse()) { // the most exposed on top
      pen.fillStyle = data.colours[place.figures[flight][0]];
      if (place.isBuilding) {
        pen.fill(place.path, "evenodd");
        stroke(place.path, data.style.outline, 0.6);
      } else {
        stroke(place.path, data.style.ink, 9);
        stroke(place.path, pen.fillStyle, 7);
      }
    }
    tracks.forEach((path, index) => index !== flight && stroke(path, data.style.other, 1.2, [6, 5]));
    const count = data.flights[flight].track.length; // a day's tracks must not hide the town
    stroke(tracks[flight], data.style.track, Math.max(0.4, Math.min(2, 6 / Math.sqrt(count))));
    stroke(starts[flight], data.style.track, 9);
    if (chosen) stroke(chosen.path, data.style.chosen, 3.5);
    pen.setTransform(dots, 0, 0, dots, 0, 0);
    label(seen);
    const metres = view.span * data.grid / 5, power = 10 ** Math.floor(Math.log10(metres));
    const bar = [5, 2, 1].find((digit) => digit * power <= metres) * power;
    part("ruler").textContent = `${+bar.toPrecision(1)} m`;
    part("ruler").style.width = `${bar / data.grid * scale()}px`;
  }

  function label(seen) {
    const taken = [], pixels = ({ box }) => (box[2] - box[0]) * scale();
    // A map's own number for a building, such as way/123, tells little, so it waits until there is room.
    const named = seen.filter((place) => !NUMBER.test(place.name) && (!place.isBuilding || pixels(place) > 8));
    const others = seen.filter((place) => NUMBER.test(place.name) && pixels(place) > 60);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", lineWidth: 3 });
    Object.assign(pen, { strokeStyle: "#fff", fillStyle: data.style.ink }).setLineDash([]);
    for (const place of [...(chosen ? [chosen] : []), ...named, ...others]) {
      const text = place.name.length > 32 ? `${place.name.slice(0, 31)}…` : place.name;
      const [x, middle] = toScreen(place.at), half = pen.measureText(text).width / 2 + 8;
      const y = place.isBuilding && pixels(place) > half ? middle + 4 : toScreen(place.box)[1] - 7;
      if (x < half - 8 || x > canvas.clientWidth - half + 8 || y < 12 || y > canvas.clientHeight) continue;
      if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 20)) continue;
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
      if (taken.push({ x, y, half }) >= MOST_LABELS) break;
    }
  }

  function placeAt(pixel) {
    const [x, y] = toGrid(pixel), near = NEAR_PIXELS / scale();
    const around = places.filter(({ box }) => (
      x > box[0] - near && x < box[2] + near && y > box[1] - near && y < box[3] + near
    ));
    pen.resetTransform();
    pen.lineWidth = 2 * near;
    const touches = (place) => pen.isPointInStroke(place.path, x, y);
    return around.find((place) => !place.isBuilding && touches(place))
      ?? around.find((place) => place.isBuilding && pen.isPointInPath(place.path, x, y, "evenodd"))
      ?? around.find(touches);
  }

  function add(parent, tag, text = "", className = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
  }

  function choose(place, goThere) {
    chosen = place ?? null;
    part("place").replaceChildren();
    if (chosen) {
      add(add(part("place"), "h3"), "bdi", chosen.name);
      const table = add(add(part("place"), "div", "", "scroll"), "table");
      if (data.flights.length > 1) {
        const head = add(add(table, "thead"), "tr");
        for (const title of ["", ...data.flights.map((one) => one.title)]) add(head, "th", title);
      }
      const columns = chosen.figures.map((figures) => new Map(figures[1].map((row) => [row[0], row])));
      const body = add(table, "tbody");
      for (const index of new Set(columns.flatMap((column) => [...column.keys()]))) {
        const row = add(body, "tr");
        add(row, "th", data.labels[index], "name");
        for (const [, text, over] of columns.map((column) => column.get(index) ?? [index, ""])) {
          add(row, "td", text, over ? "over" : "");
        }
      }
      if (!body.rows.length) add(part("place"), "p", "Nothing of the drone reached this place.");
      if (goThere) {
        fit(chosen.box, 3);
        view.span = Math.max(view.span, data.closeUp);
      }
    }
    redraw();
  }

  function lookUp() {
    const words = plain(search.value).split(/[\s,]+/).filter(Boolean), whole = words.join(" ");
    const rank = (place) => (place.words === whole ? 0 : place.words.startsWith(whole) ? 1 : 2);
    const found = words.length ? places.filter((place) => words.every((word) => place.words.includes(word))) : [];
    found.sort((one, other) => rank(one) - rank(other));
    part("matches").replaceChildren();
    for (const place of found.slice(0, MOST_MATCHES)) {
      add(part("matches"), "button", place.name).onclick = () => choose(place, true);
    }
    const more = found.length - MOST_MATCHES;
    if (more > 0) add(part("matches"), "span", `and ${more} more`, "faint");
    if (words.length && !found.length) add(part("matches"), "span", "No place on the map has that name.", "faint");
    return found[0];
  }

  const fingers = new Map(), pixelOf = (event) => [event.offsetX, event.offsetY];
  let dragged = 0;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    dragged = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, pixelOf(event));
  };
  canvas.onpointermove = (event) => {
    const from = fingers.get(event.pointerId), to = pixelOf(event);
    if (!from) return;
    const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (one, two) => Math.hypot(one[0] - two[0], one[1] - two[1]);
    fingers.set(event.pointerId, to);
    dragged += apart(from, to);
    if (other) return zoom((apart(to, other) || 1) / (apart(from, other) || 1), other);
    view.x -= (to[0] - from[0]) / scale();
    view.y -= (to[1] - from[1]) / scale();
    redraw();
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    const wasDown = fingers.delete(event.pointerId);
    if (wasDown && event.type === "pointerup" && dragged < DRAG_PIXELS) choose(placeAt(pixelOf(event)));
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.1 : 0.003)), pixelOf(event));
  }, { passive: false });
  canvas.onkeydown = (event) => {
    const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP }[event.key];
    if (!(move || factor) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (move) Object.assign(view, { x: view.x + move[0] * view.span / 10, y: view.y + move[1] * view.span / 10 });
    zoom(factor ?? 1);
  };
  part("zoom-in").onclick = () => zoom(ZOOM_STEP);
  part("zoom-out").onclick = () => zoom(1 / ZOOM_STEP);
  part("zoom-all").onclick = () => { fit(data.view, 1); redraw(); };
  search.oninput = lookUp;
  search.onkeydown = (event) => { if (event.key === "Enter") choose(lookUp(), true); };
  for (const option of document.querySelectorAll("input[name=flight]")) {
    option.onchange = () => { flight = +option.value; redraw(); };
  }
  for (const row of document.querySelectorAll("[data-place]")) {
    const button = Object.assign(document.createElement("button"), { className: "link" });
    button.append(...row.childNodes);
    row.append(button);
    button.onclick = () => { choose(places[row.dataset.place], true); part("explorer").scrollIntoView(); };
  }

  document.body.classList.add("live");
  new ResizeObserver(redraw).observe(canvas);
  fit(data.view, 1);
  choose(places[0]);
})();
