import { useEffect, useRef } from "preact/hooks";
import type { Request } from "../../api/models.ts";
import type { Expectation } from "../../orders/expectation.ts";
import { fillOf, shortfallOfCancels, toneOf, type Tone } from "../../orders/outcome.ts";
import { isMove } from "../../orders/types.ts";
import { isOrder, requests } from "../../state/account/account.ts";
import { clearTasks, tasks, type Task } from "../../state/activity.ts";
import { Empty } from "../common/controls.tsx";
import { statusOf, timeFor } from "../common/labels.ts";

const STEPS = ["Sent", "Queued", "Processed"];
/**
 * The CSS classes of each tone. Only a good outcome has the colour of success. On a phone, a `done` entry
 * leaves by itself.
 */
const LOOKS = { good: "done", plain: "done plain", short: "short" };

export function Activity() {
  const list = useRef<HTMLOListElement>(null);
  // A new entry goes to the top, and must be seen there.
  useEffect(() => {
    list.current?.scrollTo(0, 0);
  }, [tasks.value[0]?.key]);
  return (
    <section class="panel activity" aria-label="Your activity" tabIndex={-1}>
      <div class="heading">
        <h2>Your activity</h2>
        {tasks.value.length > 0 && (
          <button type="button" class="text" onClick={clearTasks}>
            Clear
          </button>
        )}
      </div>
      <ol ref={list} class="scroll" aria-live="polite" tabIndex={tasks.value.length ? 0 : undefined}>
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
  const outcome = request && outcomeOf(task, request);
  let tone: string = task.request ? "working" : task.state;
  if (outcome && isProcessed) tone = LOOKS[outcome.tone];
  return (
    <li class={tone}>
      <p>
        <span>{task.title}</span>
        {task.request && <span class="muted"> #{task.request.id}</span>}
      </p>
      <p class="note">{outcome?.note ?? task.note}</p>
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

function outcomeOf(
  { expected, cancels, request: sent }: Task,
  request: Request,
): { note: string; tone: Tone } {
  if (cancels && request.result !== null && (cancels.length > 1 || request.result === "ok")) {
    const ended = requests.value?.filter(({ id }) => sent?.ids.includes(id)) ?? [];
    if (ended.length < (sent?.ids.length ?? 0)) return { note: "Checking each order…", tone: "short" };
    const shortfall = shortfallOfCancels(ended, cancels, requests.value?.filter(isOrder) ?? []);
    if (shortfall) return { note: shortfall, tone: "short" };
  }
  const subject = movedOrder(request, expected) ?? request;
  const now = timeFor(subject);
  const fill = isOrder(subject) ? fillOf(subject, expected, now) : undefined;
  return { note: fill ?? statusOf(subject), tone: toneOf(subject, expected, now) };
}

/**
 * Returns the order of a move that held, if that order ended badly, since its outcome is then the one to tell.
 */
function movedOrder(request: Request, expected: Expectation | undefined): Request | undefined {
  if (isOrder(request) || !isMove(request.type) || request.result !== "ok") return undefined;
  const order = requests.value?.find(({ id }) => id === request.order_id);
  return order && toneOf(order, expected) === "short" ? order : undefined;
}
