/**
 * When the focused element leaves the page, as a cancelled order's row does, gives the focus to the nearest
 * focusable box that held it. The keyboard would otherwise start again from the top.
 */
export function keepFocusNearby(): void {
  let path: EventTarget[] = [];
  addEventListener("focusin", (event) => (path = event.composedPath()));
  new MutationObserver(() => {
    const [focused] = path;
    if (!(focused instanceof Node) || focused.isConnected || document.activeElement !== document.body) return;
    const boxes = path.filter((box) => box instanceof HTMLElement);
    path = [];
    boxes.find((box) => box.isConnected && box.hasAttribute("tabindex"))?.focus({ preventScroll: true });
  }).observe(document.body, { childList: true, subtree: true });
}
