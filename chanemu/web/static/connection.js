// The link to the emulator. A frame comes only when asked for, so none ever queues.

const RETRY_MS = 1000;
const SILENCE_MS = 10000;

function decode(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  let offset = 4 + length;
  for (const [name, type, size] of frame.arrays) {
    frame[name] = new (type === "uint8" ? Uint8Array : Float32Array)(buffer, offset, size);
    offset += frame[name].byteLength;
  }
  return frame;
}

/** Keep asking for frames of `choice()`, through any number of restarts of the emulator. */
export function connect(page) {
  const scheme = location.protocol === "https:" ? "wss" : "ws";
  const socket = new WebSocket(`${scheme}://${location.host}/_page/frames`);
  socket.binaryType = "arraybuffer";
  let watchdog;
  const ask = () => {
    if (socket.readyState !== WebSocket.OPEN) return;
    socket.send(JSON.stringify(page.choice()));
    watchdog = setTimeout(retry, SILENCE_MS);
  };
  const retry = () => {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    page.onLost();
    setTimeout(() => requestAnimationFrame(() => connect(page)), RETRY_MS);
  };
  socket.onopen = ask;
  socket.onclose = retry;
  socket.onmessage = ({ data }) => {
    if (typeof data === "string") return page.onNews(JSON.parse(data));
    clearTimeout(watchdog);
    // A hidden tab gets no animation frames, so it asks for nothing and costs nothing.
    requestAnimationFrame(() => {
      ask();
      const frame = decode(data);
      if (frame.statistics) page.onFrame(frame);
    });
  };
}

/** Return the refusal, or "" if the request was met. */
async function request(method, path, body) {
  try {
    const headers = { "Content-Type": "application/json" };
    const reply = await fetch(path, { method, headers, body: JSON.stringify(body) });
    return reply.ok ? "" : (await reply.json()).error;
  } catch {
    return "the emulator does not answer";
  }
}

export function change(node, settings, ramp) {
  const body = { ...settings, ...(ramp ? { ramp_s: ramp } : {}) };
  return request("PATCH", `/api/nodes/${encodeURIComponent(node)}`, body);
}

export const stop = () => request("POST", "/api/stop", {});
