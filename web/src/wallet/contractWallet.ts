// Sends and follows the calls of smart-contract wallets, such as a Safe.
// A wallet that is a contract makes a call inside another's transaction, which can succeed while the call fails.
// The hash that it gives may name no transaction (a Safe gives that of its proposal), come late, or never come.
// So the call is looked for on the chain, and judged by its events.

import {
  formatLog,
  isAddressEqual,
  pad,
  toEventSelector,
  toHex,
  type Address,
  type Hex,
  type Log,
  type TransactionReceipt,
} from "viem";
import {
  getBlockNumber,
  getCode,
  getTransaction,
  getTransactionCount,
  getTransactionReceipt,
} from "viem/actions";
import type { Call, Wallet } from "./client.ts";
import { sleep } from "./retry.ts";

/**
 * What controls an account. An account with no code and no past may be a contract that its first call will
 * deploy.
 */
export type AccountKind = "key" | "delegated" | "contract" | "unused";

// What EIP-7702 puts in the account of a key that delegates to a contract.
const DELEGATION = "0xef0100";
// A Safe logs one of these with its proposal's hash. It may log the hash earlier too, when an owner approves it.
const EXECUTIONS = ["Success", "Failure"].map((end) => toEventSelector(`Execution${end}(bytes32,uint256)`));
// A range that providers allow, and how far back each search starts again, for a reorg or a node that lags.
const BLOCKS = { atOnce: 500n, again: 5n };
// Owners can take days to sign, so the search slows down.
const FAST_POLLS = 120;
const SLOWDOWN = 5;

/** A call that was handed to a wallet. `hash` is the wallet's answer. */
interface Proposal {
  account: Address;
  data: Hex;
  hash?: Hex;
  /** The transaction that was taken for it. */
  outcome?: Hex;
  isOpen: boolean;
}

const proposals: Proposal[] = [];

export async function readAccountKind(wallet: Wallet): Promise<AccountKind> {
  const { address, type } = wallet.account;
  const code = await getCode(wallet, { address });
  if (code) return code.startsWith(DELEGATION) ? "delegated" : "contract";
  return type === "local" || (await getTransactionCount(wallet, { address })) ? "key" : "unused";
}

/**
 * Sends the call, and returns the hash of the transaction that carries it, once that is mined. `follow` watches
 * the wallet's hash as that of an ordinary transaction, which it may well be.
 */
export async function propose(
  wallet: Wallet,
  request: Call,
  send: () => Promise<Hex>,
  follow: (hash: Hex, signal: AbortSignal) => Promise<Hex>,
): Promise<Hex> {
  const since = (await getBlockNumber(wallet, { cacheTime: 0 })) + 1n;
  const proposal: Proposal = { account: wallet.account.address, data: request.data, isOpen: true };
  proposals.push(proposal);
  const ending = new AbortController();
  try {
    return (proposal.outcome = await Promise.race([
      send().then((hash) => follow((proposal.hash = hash), ending.signal)),
      search(wallet, request, proposal, since),
    ]));
  } finally {
    proposal.isOpen = false;
    ending.abort();
  }
}

/** The receipt as if the account had sent the call by itself, without the requests of others in its bundle. */
export function ownReceipt(receipt: TransactionReceipt, account: Address, request: Call): TransactionReceipt {
  if (isAddressEqual(receipt.from, account) && receipt.to && isAddressEqual(receipt.to, request.to)) {
    return receipt;
  }
  const own = receipt.logs.filter((log) => isEffect(log, account, request));
  const events = new Set(own.map(({ topics }) => topics[0]));
  return {
    ...receipt,
    status: own.length ? receipt.status : "reverted",
    logs: receipt.logs.filter((log) => own.includes(log) || !events.has(log.topics[0])),
  };
}

async function search(wallet: Wallet, request: Call, proposal: Proposal, since: bigint): Promise<Hex> {
  let [next, knew] = [since, ""];
  for (let polls = 0; ; polls++) {
    await sleep(wallet.pollingInterval * (polls < FAST_POLLS ? 1 : SLOWDOWN));
    if (!proposal.isOpen) throw new Error("The search has ended.");
    // What could not be told to be this call's may be, now that the wallet has answered or a duplicate has ended.
    const knows = `${proposal.hash} ${duplicatesOf(proposal).filter(({ isOpen }) => isOpen).length}`;
    if (knows !== knew) [next, knew] = [since, knows];
    try {
      const head = await getBlockNumber(wallet, { cacheTime: 0 });
      while (next <= head) {
        const from = next - BLOCKS.again > since ? next - BLOCKS.again : since;
        const to = from + BLOCKS.atOnce > head ? head : from + BLOCKS.atOnce - 1n;
        const found = await searchBlocks(wallet, request, proposal, from, to);
        if (found) return found;
        next = to + 1n;
      }
    } catch {
      // The node failed, or the wallet is on another chain for now. The call may still be made.
    }
  }
}

async function searchBlocks(wallet: Wallet, request: Call, proposal: Proposal, from: bigint, to: bigint) {
  const { account, hash } = proposal;
  const logsOf = async (address: Address, topics: (Hex | Hex[] | null)[] = []) => {
    const params = { address, topics, fromBlock: toHex(from), toBlock: toHex(to) };
    return (await wallet.request({ method: "eth_getLogs", params: [params] })).map((log) => formatLog(log));
  };
  const marked = hash && (await logsOf(account, [EXECUTIONS])).find((log) => mentions(log, hash));
  if (marked?.transactionHash) return marked.transactionHash;

  // The same call may be under way twice, and one transaction must not pass for both.
  const duplicates = duplicatesOf(proposal);
  if (!hash && duplicates.some(({ isOpen }) => isOpen)) return undefined;
  const topic = topicOf(account);
  const effects = request.isAnonymous
    ? await logsOf(request.to)
    : [...(await logsOf(request.to, [null, topic])), ...(await logsOf(request.to, [null, null, topic]))];
  for (const candidate of new Set(effects.flatMap((log) => log.transactionHash ?? []))) {
    const { input } = await getTransaction(wallet, { hash: candidate });
    if (!input.includes(request.data.slice(2))) continue;
    const { logs } = await getTransactionReceipt(wallet, { hash: candidate });
    const isTaken = duplicates.some(
      ({ hash: theirs, outcome }) =>
        [theirs, outcome].includes(candidate) || (theirs && logs.some((log) => mentions(log, theirs))),
    );
    if (!isTaken) return (proposal.outcome = candidate);
  }
  return undefined;
}

function duplicatesOf(proposal: Proposal): Proposal[] {
  const { account, data } = proposal;
  return proposals.filter((other) => other !== proposal && other.account === account && other.data === data);
}

function isEffect(log: Log, account: Address, { to, isAnonymous }: Call): boolean {
  const topics: Hex[] = log.topics;
  return isAddressEqual(log.address, to) && (isAnonymous === true || topics.includes(topicOf(account)));
}

function mentions(log: Log, hash: Hex): boolean {
  return hash.length === 66 && [log.data, ...log.topics].some((part) => part.startsWith(hash.toLowerCase()));
}

function topicOf(account: Address): Hex {
  return pad(account).toLowerCase() as Hex;
}
