// The form in which Next.js imports WASM as a compiled module.
declare module '*.wasm?module' {
  const compiled: WebAssembly.Module;
  export default compiled;
}
