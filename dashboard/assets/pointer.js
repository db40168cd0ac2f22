// Hovering, clicking and dragging on a canvas figure.

import { byId, make, write } from "./lists.js";

const DRAG_PIXELS = 8;

// `find(x, y)` tells what is under a point. `zoom(start, end)` is for figures with a time axis.
export function wirePointer(canvas, find, click, zoom = null) {
  const tooltip = byId("tooltip");
  const brush = make("div", { className: "brush", hidden: true });
  canvas.after(brush);
  let pressed = null;
  const dragging = (event) => zoom && pressed && Math.abs(event.offsetX - pressed.x) > DRAG_PIXELS;

  canvas.onpointerdown = (event) => {
    if (event.button) return;
    pressed = { x: event.offsetX, hit: find(event.offsetX, event.offsetY) };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const hit = find(event.offsetX, event.offsetY);
    tooltip.hidden = !hit;
    if (hit) {
      write(tooltip, hit.text);
      tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 4)}px`;
      tooltip.style.top = `${Math.min(event.clientY + 16, innerHeight - tooltip.offsetHeight - 4)}px`;
    }
    brush.hidden = !dragging(event);
    if (brush.hidden) return;
    brush.style.left = `${Math.min(pressed.x, event.offsetX)}px`;
    brush.style.width = `${Math.abs(pressed.x - event.offsetX)}px`;
  };
  canvas.onpointerup = (event) => {
    if (dragging(event)) {
      // A point in the margin stands for the start of the axis.
      const times = [pressed.hit, find(event.offsetX, event.offsetY)].map((hit) => hit?.exactT ?? 0);
      zoom(Math.min(...times), Math.max(...times));
    } else if (pressed?.hit) click(pressed.hit);
    canvas.onpointercancel();
  };
  canvas.onpointercancel = canvas.onpointerleave = () => {
    pressed = null;
    tooltip.hidden = brush.hidden = true;
  };
}
