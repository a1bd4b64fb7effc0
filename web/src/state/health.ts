// Whether what the page shows is up to date.

import { computed, signal } from "@preact/signals";
import { ApiRefusal, get } from "../api/http.ts";
import { connection } from "../api/stream.ts";
import { overduePolls, pollOrWarn } from "./polling.ts";

const complaint = signal<string>();

/** Why what is shown may be out of date; undefined while all is well. */
export const trouble = computed(() => {
  if (connection.value === "lost") return "Disconnected from the server, and trying again.";
  return complaint.value ?? (overduePolls.value ? "The server or its node does not answer." : undefined);
});

export function watchHealth(): void {
  pollOrWarn(
    () =>
      get("health").then(
        () => undefined,
        (error: unknown) => {
          if (error instanceof ApiRefusal && error.status === 503) return error.message;
          throw error;
        },
      ),
    (cause) => (complaint.value = cause),
  );
}
