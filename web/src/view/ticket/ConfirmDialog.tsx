import type { Review } from "../../orders/review.ts";
import { Dialog } from "../common/controls.tsx";
import { Estimate, Warnings, type EstimateProps } from "./Estimate.tsx";

/**
 * An order that awaits the trader's confirmation, as it was when submitted, so that what is confirmed is what
 * is sent.
 */
export interface Confirmation extends EstimateProps {
  title: string;
  review: Review;
  send: () => void;
}

export function ConfirmDialog({
  confirmation,
  onClose,
}: {
  confirmation: Confirmation;
  onClose: () => void;
}) {
  const { title, review, send } = confirmation;
  function confirm(): void {
    onClose();
    send();
  }
  return (
    <Dialog title="Check before you send" onClose={onClose}>
      <div class="stack confirm">
        <strong>{title}</strong>
        <Warnings texts={review.concerns} />
        <Estimate {...confirmation} />
        {review.warnings.map((text) => (
          <p key={text} class="hint">
            {text}
          </p>
        ))}
        <div class="choices">
          <button type="button" autofocus onClick={onClose}>
            Go back
          </button>
          <button type="button" class={`primary ${review.params.side}`} data-sends onClick={confirm}>
            Send anyway
          </button>
        </div>
      </div>
    </Dialog>
  );
}
