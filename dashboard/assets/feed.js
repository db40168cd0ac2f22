// The page's traffic with the monitor. The next frame is asked for only when the last has been drawn.

const REST_MS = 300;
const RETRY_MS = 3000;
const PATIENCE_MS = 10000;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export async function request(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), PATIENCE_MS);
  try {
    const response = await fetch(path, { ...post, signal: abort.signal });
    if (!response.ok) throw new Error(`status ${response.status}`);
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

// Keeps `show` supplied with frames for the view that `query` describes, and calls `fail` when there is none.
// Returns a function to call when the view has changed.
export function follow(query, show, fail) {
  let changed = true;
  let wake = () => {};
  // Resolves with the promise's value, or with nothing as soon as the view changes.
  const unlessChanged = (promise) =>
    new Promise((resolve, reject) => {
      wake = resolve;
      promise?.then(resolve, reject);
      if (changed) resolve();
    });

  async function run() {
    let seen = null;
    for (;;) {
      const prompt = changed;
      changed = false;
      const fields = Object.entries({ ...query(), seen: prompt ? null : seen }).filter(([, value]) => value !== null);
      const asking = request(`/api/frame?${new URLSearchParams(fields)}`);
      let frame;
      try {
        frame = await (prompt ? asking : unlessChanged(asking));
      } catch {
        fail();
        await sleep(RETRY_MS);
        continue;
      }
      if (!frame) continue;
      seen = frame.revision;
      try {
        show(frame, !changed);
      } catch (error) {
        reportError(error); // one bad frame must not freeze the page on old numbers
      }
      if (frame.state.name === "stopped") return;
      await unlessChanged(frame.state.name === "review" && !frame.figures?.waiting ? null : sleep(REST_MS));
    }
  }

  queueMicrotask(run);
  return () => {
    changed = true;
    wake();
  };
}
