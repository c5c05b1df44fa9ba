// `compileSpec` is synchronous, yet importing clujo must not load the parser. Only a literal `require` is both lazy
// and visible to a user's bundler, so this file stays CommonJS and ships as it is.
function requireYaml() {
  if ("require" in globalThis || !process.getBuiltinModule) return require("yaml");
  // The parser requires two built-in modules. In an ESM bundle, esbuild can serve that only from a global `require`.
  globalThis.require = process.getBuiltinModule;
  try {
    return require("yaml");
  } finally {
    delete globalThis.require;
  }
}

let yaml;

exports.loadYaml = function loadYaml() {
  yaml ??= requireYaml();
  return yaml;
};
