"use strict";

// The controls hold all of the map's state but its zoom, and `show` reads them. So what is drawn always agrees with
// them, also when a browser puts them back after Back.
(() => {
  const MOST_ZOOM = 64;
  const map = document.querySelector("#map");
  const all = (selector, within = map) => [...within.querySelectorAll(selector)];
  const having = (name, value, within) => all(`[data-${name}="${CSS.escape(value)}"]`, within);
  const [viewChoice, backgroundChoice, placeChoice] = ["view", "background", "place"].map((name) => map.querySelector(`#map-${name}`));
  const sheets = all(".sheet");
  const { width, height } = sheets[0].querySelector("svg").viewBox.baseVal;
  const sheet = () => sheets[viewChoice.selectedIndex];
  const hide = (element, hidden) => element.toggleAttribute("hidden", hidden);
  // The middle of the view, as shares of the sheet's width and height.
  let view = { zoom: 1, x: 0.5, y: 0.5 };

  function show() {
    for (const one of sheets) [one, one.nextElementSibling].forEach((part) => hide(part, one !== sheet()));
    if (backgroundChoice) {
      const options = [...backgroundChoice.options];
      options.forEach((option) => { option.disabled = !having("background", option.value, sheet()).length; });
      if (backgroundChoice.selectedOptions[0]?.disabled ?? true) backgroundChoice.value = sheet().querySelector("image")?.dataset.background;
      all("[data-background]").forEach((one) => hide(one, one.dataset.background !== backgroundChoice.value));
    }
    for (const box of all(".layers input")) {
      having("layer", box.value).forEach((layer) => hide(layer, !box.checked));
      box.parentElement.classList.toggle("elsewhere", !having("layer", box.value, sheet()).length);
    }
    all(".facts").forEach((facts) => hide(facts, facts.dataset.facts !== placeChoice.value));
    all(".sheet [data-place]").forEach((mark) => mark.classList.toggle("chosen", mark.dataset.place === placeChoice.value));
    look(view);
  }

  function look({ zoom, x, y }) {
    zoom = Math.min(Math.max(zoom, 1), MOST_ZOOM);
    const half = 0.5 / zoom;
    const within = (share) => Math.min(Math.max(share, half), 1 - half);
    view = { zoom, x: within(x), y: within(y) };
    const [left, top] = [view.x - half, view.y - half];
    sheet().querySelector("svg").setAttribute("viewBox", `${left * width} ${top * height} ${width / zoom} ${height / zoom}`);
    Object.entries({ zoom, left, top }).forEach(([name, value]) => sheet().style.setProperty(`--${name}`, value));
    sheet().classList.toggle("zoomed", zoom > 1);

    const acrossNm = sheet().dataset.widthNm / zoom;
    const power = 10 ** Math.floor(Math.log10(acrossNm / 5));
    const lengthNm = power * [5, 2, 1].find((step) => step * power <= acrossNm / 5);
    const scale = sheet().querySelector(".scale");
    scale.style.width = `${(100 * lengthNm) / acrossNm}%`;
    scale.textContent = `${lengthNm.toLocaleString("en")} NM`;
  }

  /** Where a mark lies on its sheet. */
  function middle(mark) {
    const pin = mark.closest(".pin");
    if (pin) return { x: +pin.style.getPropertyValue("--x"), y: +pin.style.getPropertyValue("--y") };
    const box = mark.getBBox();
    return { x: (box.x + box.width / 2) / width, y: (box.y + box.height / 2) / height };
  }
  const inView = ({ x, y }) => Math.max(Math.abs(x - view.x), Math.abs(y - view.y)) <= 0.5 / view.zoom;

  /** Turns to a sheet that has the thing, and switches its layer on. */
  function reveal(name, value) {
    const holder = [sheet(), ...sheets].find((one) => having(name, value, one).length);
    if (!holder) return show();
    if (holder !== sheet()) view = { zoom: 1, x: 0.5, y: 0.5 };
    viewChoice.selectedIndex = sheets.indexOf(holder);
    const [mark] = having(name, value, holder);
    all(".layers input").forEach((box) => { box.checked ||= box.value === mark.closest("[data-layer]")?.dataset.layer; });
    show();
    if (name !== "background" && !inView(middle(mark))) look({ ...middle(mark), zoom: view.zoom });
  }

  function choose(place) {
    placeChoice.value = place;
    reveal("place", place);
  }

  /** Towards the chosen place, if it is in view. */
  function zoomBy(factor) {
    const chosen = all(".chosen", sheet()).map(middle).find(inView);
    look({ ...(factor > 1 && chosen ? chosen : view), zoom: view.zoom * factor });
  }

  let drag = null;
  let wasDragged = false;
  for (const one of sheets) {
    one.addEventListener("pointerdown", ({ clientX, clientY }) => {
      drag = view.zoom > 1 ? { clientX, clientY, view } : null;
      wasDragged = false;
    });
    one.addEventListener("keydown", (event) => {
      const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
      const step = view.zoom > 1 && { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || (factor === undefined && !step)) return;
      event.preventDefault();
      if (step) look({ ...view, x: view.x + (0.2 * step[0]) / view.zoom, y: view.y + (0.2 * step[1]) / view.zoom });
      else zoomBy(factor);
    });
  }
  addEventListener("pointermove", ({ clientX, clientY }) => {
    if (!drag) return;
    const [across, down] = [clientX - drag.clientX, clientY - drag.clientY];
    wasDragged ||= Math.hypot(across, down) > 4;
    const { clientWidth, clientHeight } = sheet();
    look({ ...view, x: drag.view.x - across / clientWidth / view.zoom, y: drag.view.y - down / clientHeight / view.zoom });
  });
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => { drag = null; });

  addEventListener("click", ({ target, detail }) => {
    const { place, zoom, showLayer, showBackground } = target.closest?.("a, button, path")?.dataset ?? {};
    if (wasDragged && detail && target.closest?.(".sheet")) return;
    if (place) choose(place);
    if (zoom) zoomBy(+zoom);
    if (showLayer) reveal("layer", showLayer);
    if (showBackground) {
      reveal("background", showBackground);
      backgroundChoice.value = showBackground;
      show();
    }
  });
  map.addEventListener("change", ({ target }) => {
    if (target === viewChoice) {
      view = { zoom: 1, x: 0.5, y: 0.5 };
      if (backgroundChoice) backgroundChoice.selectedIndex = -1;
    }
    if (target === placeChoice) choose(placeChoice.value);
    else if (target.checked) reveal("layer", target.value);
    else show();
  });
  addEventListener("pageshow", () => setTimeout(show));
  if (backgroundChoice) backgroundChoice.selectedIndex = -1;
  show();
})();
