import { defineConfig } from "vite";

export default defineConfig({
  // Relative, so that a proxy may serve the page under any path.
  base: "./",
  build: {
    outDir: "../matcher/fairbook/_build/web",
    emptyOutDir: true,
    license: { fileName: "assets/licenses.txt" },
    chunkSizeWarningLimit: 800,
  },
});
