import { request, type IncomingHttpHeaders } from "node:http";

interface RawRequest {
  method?: string;
  headers?: Record<string, string>;
  /** An array is sent in chunks, without a Content-Length. */
  body?: string | Buffer | (string | Buffer)[];
}

/** Sends an HTTP request. Unlike `fetch`, it adds no Accept header and allows any header, such as Host. */
export function send(url: string | URL, { body, method = body ? "POST" : "GET", headers }: RawRequest = {}) {
  return new Promise<{ status: number; headers: IncomingHttpHeaders; text: string }>((resolve, reject) => {
    const all = { ...(body && { "content-type": "application/json" }), ...headers };
    const outgoing = request(url, { method, headers: all }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode!, headers: response.headers, text });
    });
    outgoing.on("error", reject);
    if (!Array.isArray(body)) return void outgoing.end(body);
    for (const chunk of body) outgoing.write(chunk);
    outgoing.end();
  });
}

export function post(url: string | URL, body: object, headers?: Record<string, string>) {
  return send(url, { body: JSON.stringify(body), headers });
}

export function firstError({ text }: { text: string }) {
  const [{ message, extensions }] = JSON.parse(text).errors;
  return { message, code: extensions.code };
}

/** Returns a promise with its `resolve`, so that a test and a resolver can wait for each other. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
