import { useSignal, useSignalEffect } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useEffect, useId } from "preact/hooks";
import type { Market, Token } from "../../api/models.ts";
import { connection } from "../../api/stream.ts";
import {
  DECIMALS,
  formatDecimal,
  percent,
  placesOf,
  readTyped,
  toText,
  toTyped,
} from "../../money/decimal.ts";
import { attempt, Refusal } from "../../money/refusal.ts";
import { readSlippage } from "../../money/slippage.ts";
import { formatTokenAmount } from "../../orders/refusals.ts";
import {
  quoteByBook,
  reviewSwap,
  type Asset,
  type Quote,
  type ReviewedSwap,
  type SwapRoute,
} from "../../orders/swapReview.ts";
import { checkWalletPays, coinFor, inWallet } from "../../state/account/walletBalance.ts";
import { book, isLoaded } from "../../state/market/market.ts";
import { queue } from "../../state/queue.ts";
import { readyWallet, trader } from "../../state/session/session.ts";
import { swapSlippage } from "../../state/trading/draft.ts";
import { orderContextOf } from "../../state/trading/orderContext.ts";
import { quoteSwap, swap, whyNoSwap } from "../../state/trading/swap.ts";
import { Dialog, Empty, Fact, NumberField, Problem, Segments } from "../common/controls.tsx";
import { usePolled } from "../common/usePolled.ts";
import { WalletStep } from "../wallet/WalletStep.tsx";

/** What stays is worth a warning once it is over one part in this many. */
const DUST_RATIO = 100n;

export function SwapForm({ market }: { market: Market }) {
  const [isAsk, wantsCoin, hasTried] = [useSignal(false), useSignal(true), useSignal(false)];
  const amount = useSignal("");
  const unconfirmed = useSignal<ReviewedSwap>();
  const [paid, bought] = isAsk.value ? [market.base, market.quote] : [market.quote, market.base];
  const assetFor = (token: Token) => (wantsCoin.value && coinFor(token)) || token;
  const route: SwapRoute = { market, isAsk: isAsk.value, pays: assetFor(paid), gets: assetFor(bought) };
  const [closed, wallet] = [whyNoSwap(market), readyWallet.value];

  const units = attempt(() => readTyped(amount.value, "amount", paid.decimals));
  const quote = useQuote(route, closed || units instanceof Refusal ? 0n : units);
  // An answer is for the account that was asked, on the market as it was.
  useEffect(() => void (unconfirmed.value = undefined), [wallet, closed]);
  useSignalEffect(() => {
    if (trader.value) return () => void (amount.value = "");
  });
  if (closed) return <Empty>{closed}</Empty>;

  const review = attempt(() => {
    if (units instanceof Refusal) throw units;
    const slippageBps = readSlippage(swapSlippage.value);
    if (connection.value === "lost" || !isLoaded.value || !book.value) {
      throw new Refusal("Swaps wait until the book is up to date.");
    }
    if (quote instanceof Refusal) throw quote;
    return (
      quote && reviewSwap(route, units, quote, slippageBps, orderContextOf(market, book.value, undefined))
    );
  });
  const reviewed = review instanceof Refusal ? undefined : review;
  const shortfall = units instanceof Refusal ? undefined : attempt(() => checkWalletPays(route.pays, units));
  const refusal = [shortfall, review].find((found) => found instanceof Refusal);

  function send(shown: ReviewedSwap): void {
    const [typed, wasAsk, payer] = [amount.value, isAsk.value, trader.value];
    // Emptied at once, so that a double click sends one swap; given back if that one fails.
    amount.value = "";
    unconfirmed.value = undefined;
    void swap(shown).then((state) => {
      const isUntouched = !amount.value && isAsk.value === wasAsk && trader.value === payer;
      if (state === "failed" && isUntouched) amount.value = typed;
    });
  }

  function submit(event: Event): void {
    event.preventDefault();
    hasTried.value = Boolean(refusal);
    if (!reviewed || refusal || !wallet) return;
    if (reviewed.cautions.length) unconfirmed.value = reviewed;
    else send(reviewed);
  }

  function flip(): void {
    amount.value = reviewed ? toTyped(reviewed.out, bought.decimals) : "";
    isAsk.value = !isAsk.value;
  }

  const spendable = inWallet(route.pays)?.spendable;
  const waiting = queue.value ? queue.value.next_id - queue.value.head_id : 0;
  const chooseCoin = (isCoin: boolean) => (wantsCoin.value = isCoin);
  return (
    <>
      <form class="stack swap" aria-label="New swap" onSubmit={submit}>
        <Leg
          label="You pay"
          token={paid}
          asset={route.pays}
          chooseCoin={chooseCoin}
          text={amount.value}
          onType={(text) => (amount.value = text)}
        >
          <button
            type="button"
            class="text"
            disabled={!spendable}
            onClick={() => (amount.value = toTyped(spendable ?? 0n, paid.decimals))}
          >
            Max
          </button>
        </Leg>
        <button type="button" class="flip" aria-label="Flip pay and receive" onClick={flip}>
          <svg viewBox="0 0 16 16" width="14" height="14" aria-hidden="true">
            <path d="M5 2v11m-3-3 3 3 3-3M11 14V3M8 6l3-3 3 3" />
          </svg>
        </button>
        <Leg
          label="You receive"
          token={bought}
          asset={route.gets}
          chooseCoin={chooseCoin}
          text={reviewed ? formatTruncated(route.gets, reviewed.out) : ""}
        />
        <NumberField
          label="Slippage"
          unit="%"
          value={swapSlippage.value}
          onType={(text) => (swapSlippage.value = text)}
        />
        <Problem text={amount.value || hasTried.value ? refusal?.message : undefined} />
        {reviewed?.cautions.map((caution) => (
          <p key={caution} class="warning">
            {caution}
          </p>
        ))}
        {reviewed && reviewed.stays * DUST_RATIO > reviewed.used && (
          <p class="warning">
            The book takes only {formatTokenAmount(reviewed.pays, reviewed.used)} of this.
          </p>
        )}
        <NextStep route={route} isQuoting={!review} />
        <Facts market={market} reviewed={reviewed} />
        <p class="hint">
          Wallet to wallet, with no deposit.
          {reviewed &&
            !wallet &&
            " This is worked out from the book: a connected wallet gets the Router's quote."}
          {reviewed && waiting > 0 && " Requests in the queue go first, and are not in this quote."}
        </p>
      </form>
      {unconfirmed.value && (
        <ConfirmSwapDialog
          reviewed={unconfirmed.value}
          onSend={send}
          onClose={() => (unconfirmed.value = undefined)}
        />
      )}
    </>
  );
}

/**
 * Returns the quote for just this amount, or undefined until there is one, so that an old quote never stands
 * beside a new input.
 */
function useQuote(route: SwapRoute, units: bigint): Quote | Refusal | undefined {
  const wallet = readyWallet.value;
  const key = [wallet?.account.address, route.market.id, route.pays.symbol, route.isAsk, units].join();
  const quote = usePolled(
    wallet && units ? key : undefined,
    async () => wallet && quoteSwap(wallet, route, units),
    units && book.value,
  );
  return wallet ? quote : book.value && quoteByBook(route, units, book.value);
}

interface LegProps {
  label: string;
  token: Token;
  asset: Asset;
  chooseCoin: (isCoin: boolean) => void;
  text: string;
  onType?: (text: string) => void;
  children?: ComponentChildren;
}

function Leg({ label, token, asset, chooseCoin, text, onType, children }: LegProps) {
  const id = useId();
  const [coin, held] = [coinFor(token), inWallet(asset)?.held];
  return (
    <div class="leg">
      <div>
        <label for={id}>{label}</label>
        <span id={`${id}-held`} class="held">
          {held === undefined ? "" : `Wallet: ${formatTruncated(asset, held, 6)} ${asset.symbol}`}
        </span>
        {children}
      </div>
      <div>
        <input
          id={id}
          class={text.length > 13 ? "long" : undefined}
          inputMode="decimal"
          autocomplete="off"
          placeholder="0"
          aria-describedby={`${id}-held`}
          readOnly={!onType}
          value={text}
          onInput={(event) => onType?.(event.currentTarget.value)}
        />
        {coin ? (
          <Segments
            label={onType ? "Pay in" : "Receive as"}
            look="segments"
            value={asset.isCoin ? "coin" : "token"}
            options={[
              ["coin", coin.symbol],
              ["token", token.symbol],
            ]}
            onChoose={(chosen) => chooseCoin(chosen === "coin")}
          />
        ) : (
          <strong>{token.symbol}</strong>
        )}
      </div>
    </div>
  );
}

function NextStep({ route, isQuoting }: { route: SwapRoute; isQuoting: boolean }) {
  if (!readyWallet.value) return <WalletStep purpose="swap" />;
  return (
    <button type="submit" class="primary" disabled={isQuoting}>
      {isQuoting ? "Getting a quote…" : `Swap ${route.pays.symbol} for ${route.gets.symbol}`}
    </button>
  );
}

function Facts({ market, reviewed }: { market: Market; reviewed: ReviewedSwap | undefined }) {
  const fee = `${percent(BigInt(market.taker_fee_bps), 10_000n)}%`;
  const places = Math.min(placesOf(market.tick) + 2, DECIMALS);
  const rate = reviewed && formatDecimal(toText(reviewed.rate), places);
  return (
    <dl class="facts">
      <Fact name="Minimum received">
        {reviewed ? formatTokenAmount(reviewed.gets, reviewed.minOut) : "—"}
      </Fact>
      <Fact name="Rate, after fee">
        {rate ? `${rate} ${market.quote.symbol} per ${market.base_unit}` : "—"}
      </Fact>
      <Fact name="Price impact">{reviewed ? `${percent(reviewed.impactBps, 10_000n)}%` : "—"}</Fact>
      <Fact name="Fee">
        {reviewed ? `${formatTruncated(reviewed.gets, reviewed.fee)} ${reviewed.gets.symbol} (${fee})` : fee}
      </Fact>
      <Fact name="Stays in your wallet">
        {reviewed ? `${formatTruncated(reviewed.pays, reviewed.stays)} ${reviewed.pays.symbol}` : "—"}
      </Fact>
    </dl>
  );
}

/** Asks again about a swap with cautions. Its figures stand still while it is open, whatever the book does. */
function ConfirmSwapDialog(props: {
  reviewed: ReviewedSwap;
  onSend: (reviewed: ReviewedSwap) => void;
  onClose: () => void;
}) {
  const { reviewed } = props;
  return (
    <Dialog title="Swap at this price?" onClose={props.onClose}>
      <div class="stack">
        {reviewed.cautions.map((caution) => (
          <p key={caution} class="warning">
            {caution}
          </p>
        ))}
        <p>
          You pay {formatTokenAmount(reviewed.pays, reviewed.amountIn)} for about{" "}
          {formatTruncated(reviewed.gets, reviewed.out)} {reviewed.gets.symbol}.
        </p>
        <Facts market={reviewed.market} reviewed={reviewed} />
        <button type="button" autofocus onClick={props.onClose}>
          Go back
        </button>
        <button type="button" class="primary" data-sends onClick={() => props.onSend(reviewed)}>
          Swap anyway
        </button>
      </div>
    </Dialog>
  );
}

/** Formats a token's units cut to a few decimals, so never as more than they are. */
function formatTruncated(token: Token, units: bigint, places = DECIMALS): string {
  const text = toText(units, token.decimals);
  return formatDecimal(text, Math.min(placesOf(text), places));
}
