// The shared form controls. They are native inputs underneath, so that keyboards and screen readers just work.

import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { connection } from "../../api/stream.ts";

interface Choosing<Value> {
  label: string;
  value: Value;
  options: readonly (readonly [Value, string])[];
  onChoose: (value: Value) => void;
}

export function Segments<Value extends string>(props: Choosing<Value> & { look: string }) {
  const name = useId();
  return (
    <div role="radiogroup" aria-label={props.label} class={props.look}>
      {props.options.map(([value, text]) => (
        <label key={value} data-value={value}>
          <input
            type="radio"
            name={name}
            checked={value === props.value}
            onChange={() => props.onChoose(value)}
          />
          {text}
        </label>
      ))}
    </div>
  );
}

export function Select<Value extends string | number | bigint>(props: Choosing<Value> & { look?: string }) {
  const id = useId();
  return (
    <div class={props.look ?? "field"}>
      <label for={id}>{props.label}</label>
      <select
        id={id}
        value={String(props.value)}
        onChange={(event) => {
          const chosen = props.options[event.currentTarget.selectedIndex];
          if (chosen) props.onChoose(chosen[0]);
        }}
      >
        {props.options.map(([value, text]) => (
          <option key={String(value)} value={String(value)}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

interface NumberFieldProps {
  label: string;
  value: string;
  unit?: string;
  placeholder?: string;
  autofocus?: boolean;
  onType: (text: string) => void;
  children?: ComponentChildren;
}

export function NumberField({
  label,
  value,
  unit,
  placeholder = "0",
  autofocus,
  onType,
  children,
}: NumberFieldProps) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        id={id}
        inputMode="decimal"
        autocomplete="off"
        placeholder={placeholder}
        autofocus={autofocus}
        aria-describedby={`${id}-unit`}
        value={value}
        onInput={(event) => onType(event.currentTarget.value)}
      />
      <span id={`${id}-unit`} class="unit">
        {unit}
      </span>
      {children}
    </div>
  );
}

export function Dialog(props: { title: string; onClose: () => void; children: ComponentChildren }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current?.showModal();
    // Not at once: until the dialog has left the page, all else is inert.
    return () => queueMicrotask(() => (opener instanceof HTMLElement ? opener.focus() : undefined));
  }, []);
  return (
    <dialog ref={dialog} aria-label={props.title} onClose={props.onClose} onKeyDown={keepTabInside}>
      <h2>{props.title}</h2>
      {props.children}
      <button type="button" class="close" aria-label="Close" onClick={props.onClose}>
        ×
      </button>
    </dialog>
  );
}

/**
 * Wraps the focus around within a dialog. A modal dialog alone would let Tab go on to the browser's own
 * controls.
 */
function keepTabInside(event: KeyboardEvent): void {
  if (event.key !== "Tab") return;
  const dialog = event.currentTarget as HTMLElement;
  const stops = [
    ...dialog.querySelectorAll<HTMLElement>("a, button, input, select, summary, textarea, [tabindex]"),
  ]
    .filter((stop) => stop.tabIndex >= 0 && stop.offsetParent)
    .filter((stop) => !stop.matches(":disabled, [type=radio]:not(:checked)"));
  const [edge, next] = event.shiftKey ? [stops[0], stops.at(-1)] : [stops.at(-1), stops[0]];
  if (event.target !== edge) return;
  event.preventDefault();
  next?.focus();
}

/** A button that starts a task. It is never `disabled` while that runs, so that the keyboard keeps its place. */
export function TaskButton(props: {
  isBusy: boolean;
  start: () => unknown;
  look?: string;
  label?: string;
  children: ComponentChildren;
}) {
  return (
    <button
      type="button"
      class={props.look}
      aria-label={props.label}
      aria-disabled={props.isBusy}
      data-sends
      onClick={() => props.isBusy || void props.start()}
    >
      {props.children}
    </button>
  );
}

export function Fact({ name, children }: { name: string; children: ComponentChildren }) {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function Problem({ text }: { text: string | undefined }) {
  return (
    <p role="alert" class="problem">
      {text}
    </p>
  );
}

export function Empty({ children }: { children: ComponentChildren }) {
  return <p class="empty">{children}</p>;
}

export function Loading() {
  return <Empty>{connection.value === "lost" ? "Waiting for the server…" : "Loading…"}</Empty>;
}
