// Sends a transaction, and waits until the next read will show its effect.

import { keccak256, type Address, type Hex, type LocalAccount, type TransactionReceipt } from "viem";
import {
  call,
  estimateFeesPerGas,
  getBlockNumber,
  getTransactionCount,
  sendRawTransaction,
  sendTransaction,
  waitForTransactionReceipt,
} from "viem/actions";
import { Refusal } from "../money/refusal.ts";
import { simulate, type Call, type Wallet } from "./client.ts";
import { ownReceipt, propose, readAccountKind, type AccountKind } from "./contractWallet.ts";
import { hasCode, isNodeDown, UnknownOutcome } from "./errors.ts";
import { gasLimit, noteGasCharged } from "./gas.ts";
import { CHAIN_DISCONNECTED } from "./provider.ts";
import { retry, sleep } from "./retry.ts";

export type Stage = "queued" | "sending" | "sent" | "proposed";

const SALT = 1 << 22;

/** What this page has under way for one account. `nonces` are those of a key that it holds itself. */
interface InFlight {
  transactions: Set<Promise<unknown>>;
  nonces: Set<number>;
  lastSend: Promise<unknown>;
}

const inFlightByAccount = new Map<Address, InFlight>();

export function transact(
  wallet: Wallet,
  request: Call,
  onStage: (stage: Stage) => void = () => undefined,
): Promise<TransactionReceipt> {
  const { address } = wallet.account;
  const inFlight = inFlightByAccount.get(address) ?? {
    transactions: new Set(),
    nonces: new Set(),
    lastSend: Promise.resolve(),
  };
  inFlightByAccount.set(address, inFlight);
  const earlier = [...inFlight.transactions];
  const done: Promise<TransactionReceipt> = readAccountKind(wallet)
    .then(async (kind) => {
      // Nodes let a key's account with code (EIP-7702) have one transaction in flight.
      if (earlier.length && kind === "delegated") {
        onStage("queued");
        await Promise.allSettled(earlier);
      }
      return sendAndConfirm(wallet, kind, request, inFlight, onStage);
    })
    .finally(() => inFlight.transactions.delete(done));
  inFlight.transactions.add(done);
  return done;
}

async function sendAndConfirm(
  wallet: Wallet,
  kind: AccountKind,
  request: Call,
  inFlight: InFlight,
  onStage: (stage: Stage) => void,
): Promise<TransactionReceipt> {
  onStage("sending");
  // Some wallets drop the revert data from a failed estimate, and keep it for a call.
  await simulate(wallet, request);
  const limited = { ...request, gas: request.gas ?? (await gasLimit(wallet, request)) };
  const { account } = wallet;
  let receipt: TransactionReceipt;
  if (account.type === "local") {
    const { hash, nonce } = await inTurn(inFlight, () =>
      sendSigned(wallet, account, limited, inFlight.nonces),
    );
    onStage("sent");
    receipt = await confirm(wallet, hash).finally(() => inFlight.nonces.delete(nonce));
  } else {
    receipt = ownReceipt(await sendThroughWallet(wallet, kind, limited, onStage), account.address, request);
  }
  noteGasCharged(wallet, receipt, limited.gas);
  if (receipt.status === "success") return receipt;
  // A receipt holds no reason, so the same call is asked for one.
  await call(wallet, { ...request, blockNumber: receipt.blockNumber });
  throw new Refusal("The transaction failed on the chain. It spent gas and changed nothing else.");
}

/** Sends through a browser wallet, which picks its own nonce, and waits for the receipt. */
async function sendThroughWallet(
  wallet: Wallet,
  kind: AccountKind,
  request: Call,
  onStage: (stage: Stage) => void,
): Promise<TransactionReceipt> {
  let isWaiting = true;
  const send = async () => {
    const hash = await sendTransaction(wallet, request).catch(throwSendError);
    if (isWaiting) onStage(kind === "contract" ? "proposed" : "sent");
    return hash;
  };
  if (kind === "key") return confirm(wallet, await send());

  const follow = (hash: Hex, signal: AbortSignal) =>
    confirm(wallet, hash, signal).then(
      (receipt) => receipt.transactionHash,
      (error: unknown) => {
        // A wallet may refuse to look up a hash that is no transaction's. The search goes on.
        if (error instanceof UnknownOutcome) return new Promise<never>(() => undefined);
        throw error;
      },
    );
  return confirm(wallet, await propose(wallet, request, send, follow).finally(() => (isWaiting = false)));
}

function inTurn<Sent>(inFlight: InFlight, send: () => Promise<Sent>): Promise<Sent> {
  const sent = inFlight.lastSend.then(send, send);
  inFlight.lastSend = sent;
  return sent;
}

/**
 * Signs with the page's own key and sends. Some nodes count only mined transactions, so it skips the nonces in
 * `held`, and adds its own.
 */
async function sendSigned(
  wallet: Wallet,
  key: LocalAccount,
  request: Call & { gas: bigint },
  held: Set<number>,
): Promise<{ hash: Hex; nonce: number }> {
  const fees = await estimateFeesPerGas(wallet);
  // Two tabs that sent the same call would sign the same bytes, and each take the transaction for its own.
  // The salt goes in the fee cap, where it costs nothing.
  const salt = BigInt(Math.floor(Math.random() * SALT));
  const chainAndFees = {
    chainId: wallet.chain.id,
    maxFeePerGas: fees.maxFeePerGas + salt,
    maxPriorityFeePerGas: fees.maxPriorityFeePerGas,
  };
  let tried: { hash: Hex; nonce: number } | undefined;

  const sent = await retry(async () => {
    // Copied first, since one of them may be mined during the call.
    const taken = new Set(held);
    let nonce = await getTransactionCount(wallet, { address: key.address, blockTag: "pending" });
    // A send that seemed to fail may have arrived.
    if (tried && (await wallet.request({ method: "eth_getTransactionByHash", params: [tried.hash] }))) {
      return tried;
    }
    while (taken.has(nonce)) nonce++;
    const serializedTransaction = await key.signTransaction({ ...request, ...chainAndFees, nonce });
    tried = { hash: keccak256(serializedTransaction), nonce };
    await sendRawTransaction(wallet, { serializedTransaction });
    return tried;
  }).catch((error: unknown) => {
    if (tried) throwSendError(error);
    throw error;
  });
  held.add(sent.nonce);
  return sent;
}

/** Throws the error of a send. A node that gave no answer may have taken the transaction all the same. */
function throwSendError(error: unknown): never {
  if (!isNodeDown(error)) throw error;
  throw new UnknownOutcome(
    "Your wallet's node did not answer, and the transaction may have been sent. Check your wallet before you try again.",
  );
}

async function confirm(wallet: Wallet, hash: Hex, signal?: AbortSignal): Promise<TransactionReceipt> {
  const replacements: string[] = [];
  const onReplaced = (reason: string) => replacements.push(reason);
  let receipt: TransactionReceipt | undefined;
  while (!receipt) {
    receipt = await sealedReceipt(wallet, hash, onReplaced, signal).catch(async (error: unknown) => {
      if (signal?.aborted || !(hasCode(error, CHAIN_DISCONNECTED) || isNodeDown(error))) {
        throw new UnknownOutcome(
          `Transaction ${hash} was sent, and its fate is unknown. Check your wallet before you try again.`,
        );
      }
      // The wallet is locked, on another chain or without its node, and can tell when it is back.
      await sleep(wallet.pollingInterval);
      return undefined;
    });
  }
  if (replacements.some((reason) => reason !== "repriced")) {
    throw new Refusal("Your wallet replaced the transaction with another.");
  }
  return receipt;
}

/**
 * Waits for a receipt whose block is complete. Some chains give a receipt while its block is still being built.
 * It may yet change, so it is read again.
 */
async function sealedReceipt(
  wallet: Wallet,
  hash: Hex,
  onReplaced: (reason: string) => void,
  signal?: AbortSignal,
): Promise<TransactionReceipt> {
  for (;;) {
    const receipt = await waitForTransactionReceipt(wallet, {
      hash,
      timeout: 0,
      signal,
      onReplaced: ({ reason }) => onReplaced(reason),
    });
    const hasBlock = Number(receipt.blockHash) !== 0;
    if (hasBlock && (await getBlockNumber(wallet, { cacheTime: 0 })) >= receipt.blockNumber) return receipt;
    hash = receipt.transactionHash;
    await sleep(wallet.pollingInterval);
  }
}
