// The extension's half of wallet.py: an EIP-1193 provider that announces itself by EIP-6963.
(name) => {
  const listeners = { accountsChanged: new Set(), chainChanged: new Set() };
  const provider = {
    on: (event, listener) => listeners[event].add(listener),
    removeListener: (event, listener) => listeners[event].delete(listener),
    async request({ method, params = [] }) {
      const { result, error } = await window.askWallet(method, params);
      if (error) throw error;
      return result;
    },
  };
  window.emitFromWallet = ([event, value]) => listeners[event].forEach((listener) => listener(value));

  const icon = "data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg'/>";
  const detail = { info: { uuid: crypto.randomUUID(), name, icon, rdns: "test.wallet" }, provider };
  addEventListener("eip6963:requestProvider", () =>
    dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail })),
  );
}
