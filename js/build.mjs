// Builds ../effectwidget/static: the bundle, its two small loaders, and the licences of its parts.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipAsync } from "@gfx/zopfli";
import { build, transformSync } from "esbuild";

const out = "../effectwidget/static";
mkdirSync(out, { recursive: true });
// Parts of Vega that no chart of ours uses, and that every page and notebook would carry.
const UNUSED =
  /^(vega-(crossfilter|force|geo|hierarchy|label|projection|regression|voronoi|wordcloud)|d3-geo|topojson-client)$/;
const withoutUnused = {
  name: "without-unused",
  setup(bundler) {
    bundler.onResolve({ filter: UNUSED }, ({ path }) => ({ path, namespace: "unused" }));
    bundler.onLoad({ filter: /./, namespace: "unused" }, () => ({
      contents: "module.exports = {};",
    }));
    // The kernel spells out every chart's colours, so Vega's named schemes can be empty.
    bundler.onResolve({ filter: /^d3-scale-chromatic$/ }, ({ path, importer }) => ({
      path,
      namespace: "schemes",
      pluginData: importer,
    }));
    bundler.onLoad({ filter: /./, namespace: "schemes" }, ({ pluginData }) => {
      const names = [...new Set(readFileSync(pluginData, "utf8").match(/\bscheme[A-Z]\w+/g))];
      return { contents: names.map((name) => `export const ${name} = [];`).join("\n") };
    });
    // Nor do they need Vega's own schemes, or expressions whose names are not ASCII.
    bundler.onLoad({ filter: /vega-(scale|expression)\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8")
        .replace(/'[0-9a-f]{36,}'/g, "'000000ffffff'")
        .replace(/(RegexNonAsciiIdentifier\w+ = )new RegExp\('.*'\)/g, "$1/[]/"),
    }));
    bundler.onLoad({ filter: /\.css$/ }, ({ path }) => {
      const options = { loader: "css", minifyWhitespace: true };
      return { contents: transformSync(readFileSync(path, "utf8"), options).code, loader: "text" };
    });
  },
};
const { metafile } = await build({
  entryPoints: { explorer: "explorer.ts", loader: "loader.ts", page: "page.ts" },
  outdir: out,
  bundle: true,
  format: "esm",
  target: "es2022",
  minify: true,
  legalComments: "none",
  // Vega-Lite would bring a second copy, one minor version older.
  alias: { "vega-expression": "vega-expression" },
  plugins: [withoutUnused],
  metafile: true,
});

// Every page and notebook carries the bundle, and Zopfli's gzip is 3% smaller than zlib's.
const script = `${out}/explorer.js`;
writeFileSync(`${script}.gz`, await gzipAsync(readFileSync(script), { numiterations: 3 }));
rmSync(script);

const folders = Object.keys(metafile.inputs)
  .map((path) => path.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0])
  .filter(Boolean);
const notices = [...new Set(folders)].sort().map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  const text = file ? readFileSync(`${folder}/${file}`, "utf8").trim() : "";
  return `${name} ${version} (${license})\n\n${text}\n`;
});
writeFileSync(
  `${out}/THIRD_PARTY_LICENSES.txt`,
  ["explorer.js.gz bundles these libraries.\n", ...notices].join(`\n${"-".repeat(78)}\n`),
);
