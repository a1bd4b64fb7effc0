import type { Request } from "../../api/models.ts";
import { fillOf, toneOf } from "../../orders/outcome.ts";
import { isOrder, requests } from "../../state/account/account.ts";
import { clearTasks, tasks, type Task } from "../../state/activity.ts";
import { Empty } from "../common/controls.tsx";
import { statusOf } from "../common/labels.ts";

const STEPS = ["Sent", "Queued", "Processed"];
/**
 * The CSS classes of each tone. Only a good outcome has the colour of success. On a phone, a `done` entry
 * leaves by itself.
 */
const LOOKS = { good: "done", plain: "done plain", short: "short" };

export function Activity() {
  return (
    <section class="panel activity" aria-label="Your activity">
      <div class="heading">
        <h2>Your activity</h2>
        {tasks.value.length > 0 && (
          <button type="button" class="text" onClick={clearTasks}>
            Clear
          </button>
        )}
      </div>
      <ol class="scroll" aria-live="polite" tabIndex={tasks.value.length ? 0 : undefined}>
        {tasks.value.map((task) => (
          <Entry key={task.key} task={task} />
        ))}
      </ol>
      {!tasks.value.length && (
        <Empty>Follow each order here, from its place in the queue to its result.</Empty>
      )}
    </section>
  );
}

function Entry({ task }: { task: Task }) {
  const request = requests.value?.find(({ id }) => id === task.request?.id);
  const isProcessed = request && (isOrder(request) ? request.status !== "queued" : request.result !== null);
  const fairPrice = task.fairPrice ?? 0n;
  const subject = request && (movedOrder(request, fairPrice) ?? request);
  let tone: string = task.request ? "working" : task.state;
  if (subject && isProcessed) tone = LOOKS[toneOf(subject, fairPrice)];
  return (
    <li class={tone}>
      <p>
        <span>{task.title}</span>
        {task.request && <span class="muted"> #{task.request.id}</span>}
      </p>
      <p class="note">{subject ? outcomeOf(subject, fairPrice) : task.note}</p>
      {task.request && (
        <div class="steps" aria-hidden="true">
          {STEPS.map((step, index) => (
            <span key={step} class={isProcessed || index < STEPS.length - 1 ? "reached" : undefined}>
              {step}
            </span>
          ))}
        </div>
      )}
    </li>
  );
}

/**
 * Returns the order of a move that held, if that order ended badly, since its outcome is then the one to tell.
 */
function movedOrder(request: Request, fairPrice: bigint): Request | undefined {
  if (isOrder(request) || !request.type.startsWith("move") || request.result !== "ok") return undefined;
  const order = requests.value?.find(({ id }) => id === request.order_id);
  return order && toneOf(order, fairPrice) === "short" ? order : undefined;
}

function outcomeOf(request: Request, fairPrice: bigint): string {
  return (isOrder(request) ? fillOf(request, fairPrice) : undefined) ?? statusOf(request);
}
