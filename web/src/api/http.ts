import { Refusal } from "../money/refusal.ts";
import type { Failure, Page } from "./models.ts";

type Query = Record<string, string | number>;

const TIMEOUT_MS = 30_000;
const LARGEST_PAGE = 1_000;

/** No answer came, so a request may or may not have had its effect. */
export class Unreachable extends Refusal {
  constructor() {
    super("The server does not answer.");
  }
}

export class ApiRefusal extends Refusal {
  readonly code: string;

  constructor({ code, message }: Failure) {
    super(`${message.charAt(0).toUpperCase()}${message.slice(1)}.`);
    this.code = code;
  }
}

export function urlOf(path: string): URL {
  return new URL(`api/v1/${path}`, document.baseURI);
}

export function get<Answer>(path: string, query: Query = {}): Promise<Answer> {
  const url = urlOf(path);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, String(value));
  return ask(url, {});
}

export async function getAll<Item>(path: string, query: Query): Promise<Item[]> {
  const items: Item[] = [];
  for (let from: Query = {}; ;) {
    const page = await get<Page<Item>>(path, { ...query, ...from, limit: LARGEST_PAGE });
    items.push(...page.items);
    if (page.next === null) return items;
    from = { before: page.next };
  }
}

export function post<Answer>(path: string, message: unknown): Promise<Answer> {
  const body = JSON.stringify(message, (_, value: unknown) =>
    typeof value === "bigint" ? String(value) : value,
  );
  return ask(urlOf(path), { method: "POST", headers: { "Content-Type": "application/json" }, body });
}

/** A whole number that a double would round is given as its digits. */
export function parseExactly(json: string): unknown {
  return JSON.parse(json, (_, value: unknown, context?: { source?: string }) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value,
  );
}

async function ask<Answer>(url: URL, options: RequestInit): Promise<Answer> {
  let failure: Failure | undefined;
  try {
    const response = await fetch(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.ok) return parseExactly(await response.text()) as Answer;
    failure = ((await response.json()) as { error?: Failure }).error;
  } catch {
    throw new Unreachable();
  }
  throw failure ? new ApiRefusal(failure) : new Unreachable();
}
