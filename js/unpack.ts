// Opens what effectwidget/widget/wire.py squeezes.

export function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function inflate(base64: string): Promise<string> {
  // A Blob's stream would take a trip to the browser's main process, and several milliseconds.
  const stream = new Response(bytesOf(base64)).body as ReadableStream;
  return new Response(stream.pipeThrough(new DecompressionStream("gzip"))).text();
}

type Bundle = typeof import("./explorer");

/** Load a bundle once for the whole page. Notebooks saved by other releases bring their own. */
export function loadBundle(name: string, packed: () => Promise<string>): Promise<Bundle> {
  const page = globalThis as unknown as Record<symbol, Promise<Bundle> | undefined>;
  const key = Symbol.for(`effectwidget ${name}`);
  page[key] ??= (async () => {
    const code = await inflate(await packed());
    const url = URL.createObjectURL(new Blob([code], { type: "text/javascript" }));
    return import(url).finally(() => URL.revokeObjectURL(url));
  })().catch((error) => {
    page[key] = undefined;
    throw error;
  });
  return page[key];
}
