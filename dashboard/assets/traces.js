// The scrolling EEG, and the window above its surrogates.

import { MARGIN } from "./charts.js";
import { CLEAN, FLAGGED, Surface, clamp, decode } from "./plot.js";

const STEPS_PER_ROW = 1000;
const MISSING = -32768;
const SHORT = { nonstationary: "nonstat.", overload: "skipped", "zero filled": "zeros" };

function drawRows(surface, box, rows, colourOf) {
  const samples = decode(rows.data, Int16Array);
  const height = box.h / rows.rows;
  surface.clipped({ ...box, y: 0, h: box.bottom }, () => {
    for (let row = 0; row < rows.rows; row++) {
      const middle = box.y + (row + 0.5) * height;
      surface.stroke(colourOf(row), 1, (pen) => {
        let joined = false;
        for (let i = 0; i < rows.points; i++) {
          const sample = samples[row * rows.points + i];
          const [x, y] = [box.x + (i / rows.points) * box.w, middle - (sample / STEPS_PER_ROW) * height];
          if (sample !== MISSING) joined ? pen.lineTo(x, y) : pen.moveTo(x, y);
          joined = sample !== MISSING;
        }
      });
    }
  });
}

// `labels` and `conditions` are those of the rows on view, and `chosen` counts from the first of them.
export function drawEeg(canvas, eeg, labels, { conditions = [], chosen = null, absent = "No EEG" } = {}) {
  const surface = new Surface(canvas);
  const { colours, rem } = surface;
  const box = surface.box(0.1, MARGIN.right, 1.5, MARGIN.left);
  if (!box || !eeg.data) {
    surface.message(absent);
    return () => null;
  }
  const height = box.h / eeg.rows;
  surface.timeAxis(box, eeg.start, eeg.end);
  drawRows(surface, box, eeg, (row) => {
    if (conditions[row]?.kind > FLAGGED) return colours.void;
    return row === chosen ? colours.signal : colours.muted;
  });
  labels.forEach((label, row) => {
    const [y, bold] = [box.y + (row + 0.5) * height, row === chosen];
    const colour = bold ? colours.signal : colours.muted;
    surface.text(label, box.x - 7, y, { align: "right", colour, bold, room: box.x - 10 });
    const condition = conditions[row];
    if (!condition?.kind) return;
    const [words, tone] =
      condition.kind === CLEAN ? ["good", colours.good] : [condition.detail, condition.kind === FLAGGED ? colours.warning : colours.ink];
    const style = { colour: tone, size: 0.76, bold: condition.kind > FLAGGED, room: MARGIN.right * rem - 5 };
    const fault = words.split(", ").pop();
    surface.text(SHORT[fault] ?? fault, box.right + 4, y, style);
  });
  return (x, y) => {
    const row = clamp(Math.floor((y - box.y) / height), 0, eeg.rows - 1);
    return { channel: eeg.first + row, text: `${labels[row]}\n${conditions[row]?.detail ?? ""}`.trim() };
  };
}

export function drawWindow(canvas, rows, absent) {
  const surface = new Surface(canvas);
  const { colours, rem } = surface;
  const box = surface.box(0.6, 1, 1.5, 0.9);
  if (!box || !rows) {
    surface.message(absent);
    return () => null;
  }
  surface.timeAxis(box, rows.start, rows.end, { grid: false, label: (t) => `${t} s` });
  drawRows(surface, { ...box, y: box.y + 0.3 * rem }, rows, (row) => (row ? colours.muted : colours.signal));
  for (let row = 0; row < rows.rows; row++) {
    const y = box.y + (row * box.h) / rows.rows;
    const style = { size: 0.76, colour: row ? colours.muted : colours.signal, bold: !row };
    surface.text(row ? `Surrogate ${row}` : "EEG", box.x, y + 0.05 * rem, style);
  }
  return () => ({ text: "Open the evidence" });
}
