import { Refusal } from "../money/refusal.ts";
import type { Failure, Page } from "./models.ts";

type Query = Record<string, string | number>;

const TIMEOUT_MS = 30_000;
const MAX_PAGE_SIZE = 1_000;

/** No answer came, so a request may or may not have had its effect. */
export class Unreachable extends Refusal {
  constructor() {
    super("The server does not answer.");
  }
}

export class ApiRefusal extends Refusal {
  readonly code: string;
  /** The answer's HTTP status; zero for a refusal that is part of an answer. */
  readonly status: number;

  constructor({ code, message }: Failure, status = 0) {
    super(`${message.charAt(0).toUpperCase()}${message.slice(1)}.`);
    this.code = code;
    this.status = status;
  }
}

export function urlOf(path: string, query: Query = {}): URL {
  const url = new URL(`api/v1/${path}`, document.baseURI);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, String(value));
  return url;
}

export function get<Answer>(path: string, query: Query = {}): Promise<Answer> {
  return ask(urlOf(path, query), {});
}

/** Fetches the newest `count` rows of a paged list, or all of them. */
export async function getRows<Item>(path: string, query: Query, count = Infinity): Promise<Item[]> {
  const items: Item[] = [];
  for (let from: Query = {}; ;) {
    const limit = Math.min(count - items.length, MAX_PAGE_SIZE);
    const page = await get<Page<Item>>(path, { ...query, ...from, limit });
    items.push(...page.items);
    if (page.next === null || items.length >= count) return items;
    from = { before: page.next };
  }
}

export function post<Answer>(path: string, message: unknown): Promise<Answer> {
  const body = JSON.stringify(message, (_, value: unknown) =>
    typeof value === "bigint" ? String(value) : value,
  );
  return ask(urlOf(path), { method: "POST", headers: { "Content-Type": "application/json" }, body });
}

/** Parses JSON, and gives a whole number that a double would round as a string of its digits. */
export function parseExactly(json: string): unknown {
  return JSON.parse(json, (_, value: unknown, context?: { source?: string }) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value,
  );
}

async function ask<Answer>(url: URL, options: RequestInit): Promise<Answer> {
  let refusal: ApiRefusal | undefined;
  try {
    const response = await fetch(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.ok) return parseExactly(await response.text()) as Answer;
    const { error } = (await response.json()) as { error?: Failure };
    // A proxy in front of the server may answer in a form of its own.
    if (error?.code) refusal = new ApiRefusal(error, response.status);
  } catch {
    throw new Unreachable();
  }
  throw refusal ?? new Unreachable();
}
