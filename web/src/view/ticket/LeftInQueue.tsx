import { useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import { requests } from "../../state/account/account.ts";
import { isUnderWay } from "../../state/activity.ts";
import { canProcess } from "../../state/exchange.ts";
import { positionOf, queue } from "../../state/queue.ts";
import { trader } from "../../state/session/session.ts";
import { PROCESSING, processUpTo } from "../../state/trading/submit.ts";
import { TaskButton } from "../common/controls.tsx";

/** How long to wait before offering. A matcher that is at work comes sooner. */
const MATCHER_WAIT_MS = 2_000;

/** Offers to do a matcher's work for the trader's requests that no matcher has come for. */
export function LeftInQueue() {
  const own = [...(requests.value ?? []), ...(queue.value?.requests ?? [])].filter(
    (request) => request.trader === trader.value && request.result === null && positionOf(request),
  );
  const ids = new Set(own.map(({ id }) => id));
  if (!ids.size || !canProcess.value) return null;
  return <Offer key={trader.value} count={ids.size} lastId={Math.max(...ids)} />;
}

function Offer({ count, lastId }: { count: number; lastId: number }) {
  const isDue = useSignal(false);
  useEffect(() => {
    const timer = setTimeout(() => (isDue.value = true), MATCHER_WAIT_MS);
    return () => clearTimeout(timer);
  }, []);
  if (!isDue.value) return null;

  const others = (positionOf({ id: lastId }) ?? count) - count;
  return (
    <div class="left-in-queue warning" role="status" aria-label="Left in the queue">
      <p>
        {count === 1 ? "1 request of yours is" : `${count} requests of yours are`} still in the queue
        {others > 0 && `, behind ${others} more`}.
      </p>
      <TaskButton isBusy={isUnderWay(PROCESSING)} start={() => processUpTo(lastId)}>
        Process now
      </TaskButton>
    </div>
  );
}
