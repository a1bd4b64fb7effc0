import { defineConfig } from "vite";

export default defineConfig({
  // Relative, so that a proxy may serve the page under any path.
  base: "./",
  build: {
    outDir: "../matcher/fairbook/_build/web",
    emptyOutDir: true,
    license: { fileName: "assets/licenses.txt" },
    chunkSizeWarningLimit: 800,
    // viem loads a part of itself at the first revert, when the server may be down.
    rolldownOptions: { output: { codeSplitting: false } },
  },
});
