import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { attempt, Refusal } from "../../money/refusal.ts";
import { Dialog, Problem } from "./controls.tsx";

interface RequestDialogProps<Checked> {
  title: string;
  verb: string;
  /** Whether there is enough to judge before the trader submits. */
  isFilledIn: boolean;
  check: () => Checked;
  send: (checked: Checked) => unknown;
  onClose: () => void;
  children: ComponentChildren;
}

/** A small form that says why it would be refused. Once sent, it closes, and the activity list takes over. */
export function RequestDialog<Checked>(props: RequestDialogProps<Checked>) {
  const hasTried = useSignal(false);
  const checked = attempt(props.check);

  function submit(event: Event): void {
    event.preventDefault();
    hasTried.value = true;
    if (checked instanceof Refusal) return;
    props.send(checked);
    props.onClose();
  }

  const showsRefusal = checked instanceof Refusal && (props.isFilledIn || hasTried.value);
  return (
    <Dialog title={props.title} onClose={props.onClose}>
      <form class="stack" onSubmit={submit}>
        {props.children}
        <Problem text={showsRefusal ? checked.message : undefined} />
        <button type="submit" class="primary">
          {props.verb}
        </button>
      </form>
    </Dialog>
  );
}
