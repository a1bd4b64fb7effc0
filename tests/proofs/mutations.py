"""Edits of the contracts that still compile, each with the proofs that must then find a counterexample."""

from tests.differential.mutations import Mutation

MUTATIONS = {
    Mutation(
        "a request's price stays below its lots", "types/Request.sol", "| lots_ << 96", "| lots_ << 95"
    ): ("check_AnOrderReadsBack",),
    Mutation(
        "a request's payload stays below its time",
        "types/Request.sol",
        "MAX_TIME) << 224",
        "MAX_TIME) << 223",
    ): ("check_APayloadReadsBack",),
    Mutation("a top-up stays clear of its target", "types/Request.sol", "topUp_ << 40", "topUp_ << 39"): (
        "check_AnAmendmentReadsBack",
    ),
    Mutation("a replace's two kinds are apart", "types/Request.sol", "SHRINKS = 2", "SHRINKS = 1"): (
        "check_AReplaceReadsBack",
    ),
    Mutation("a deadline stays above the void id", "types/Trader.sol", "time << 200", "time << 199"): (
        "check_EachTraderFieldChangesAlone",
    ),
    Mutation("a worst price stays clear of the expiry", "types/Request.sol", "? 56 : 176", "? 56 : 175"): (
        "check_AWorstPriceReadsBack",
    ),
    Mutation(
        "a price's expiry has a field of its own", "types/Request.sol", "expiry_ << 96", "expiry_ << 97"
    ): ("check_APriceUpdateReadsBack",),
    Mutation("an order's links are apart", "types/Order.sol", "~(MAX_ID << 176)", "~(MAX_ID << 177)"): (
        "check_EachOrderFieldChangesAlone",
    ),
    Mutation("a level's head replaces the old one", "types/Level.sol", " & ~(MAX_ID << 80)", ""): (
        "check_EachLinkChangesAlone",
    ),
    Mutation("a level's lots stay above its tail", "types/Level.sol", "(lots_ << 160)", "(lots_ << 159)"): (
        "check_TotalsNeverReachTheLinks",
    ),
    Mutation("a trade leaves the best stop alone", "types/BestPrices.sol", "uint160).max", "uint152).max"): (
        "check_EachBestPriceChangesAlone",
    ),
    Mutation("a level's key tells market from list", "types/List.sol", "market << 42", "market << 41"): (
        "check_LevelKeysNeverCollide",
    ),
    Mutation("the largest tick fits its field", "types/Spec.sol", "type(uint48).max", "type(uint56).max"): (
        "check_ASpecReadsBack",
    ),
    Mutation(
        "no rate passes 1%", "types/Rules.sol", "takerFeeBps <= MAX_FEE_BPS", "takerFeeBps <= MAX_FEE_BPS + 1"
    ): ("check_RulesReadBackWithinTheCap",),
    Mutation(
        "the largest minimum fits its field", "sequencer/AdmissionRules.sol", "2 ** 85 - 1", "2 ** 85"
    ): ("check_AdmissionRulesReadBack",),
    Mutation("the queue's flags are apart", "lib/queue/QueueBounds.sol", "= 2 ** 81", "= 2 ** 80"): (
        "check_EachBoundChangesAlone",
    ),
    Mutation("an overdrawn lock is noticed", "types/Balance.sol", "(2 ** 255 | 2 ** 127)", "2 ** 127"): (
        "check_EachHalfChangesAlone",
    ),
    Mutation(
        "a balance's key tells trader from token", "types/Balance.sol", "trader << 16", "trader << 15"
    ): ("check_BalanceKeysNeverCollide",),
    Mutation("a fee is rounded down at the cap", "lib/Fees.sol", "> amount)", "> amount + 1)"): (
        "check_AFeeNeverPassesOnePercent",
    ),
    Mutation("a fee is rounded up below the cap", "lib/Fees.sol", "(BPS - 1)", "(BPS - 2)"): (
        "check_AFeeIsRoundedUpWhereTheCapAllows",
    ),
    Mutation(
        "a rebate is rounded down",
        "lib/Fees.sol",
        "return amount * bps / BPS",
        "return (amount * bps + BPS - 1) / BPS",
    ): ("check_TheTakersFeePaysTheRebate",),
    Mutation(
        "a rebate comes out of the taker's fee", "book/Fills.sol", "+= takerFee - rebate", "+= takerFee"
    ): (
        "check_ABuyConservesBothTokens",
        "check_ASellConservesBothTokens",
    ),
    Mutation(
        "the matcher's share comes out of the fees", "lib/matching/Batch.sol", "fees - share,", "fees,"
    ): ("check_FeesReachTheHouseWhole",),
    Mutation(
        "a buy takes only what its funds pay for",
        "book/SpotSettlement.sol",
        "progress.funds / price",
        "progress.funds / price + 1",
    ): ("long_AMarketBuyStaysWithinItsLock",),
    Mutation(
        "a fill comes off the order's funds",
        "lib/matching/Sweep.sol",
        "progress.funds -= taken * fundsPerLot;",
        "",
    ): (
        "long_ALimitSellStaysWithinItsLock",
        "long_AMarketSellStaysWithinItsLock",
    ),
    Mutation(
        "a worst price bounds the sweep", "lib/matching/Matching.sol", "= (worst, true)", "= (limit, true)"
    ): (
        "long_AMarketBuyStaysWithinItsLock",
        "long_AMarketSellStaysWithinItsLock",
    ),
    Mutation(
        "a bid locks its price for each lot",
        "sequencer/OrderAdmission.sol",
        "price, price);",
        "price - 1, price);",
    ): (
        "long_ALimitOrderLocksItsWholeCost",
        "long_AStopLimitLocksItsWholeCost",
    ),
    Mutation(
        "a buy is queued with the funds that it got",
        "sequencer/OrderAdmission.sol",
        "(trader, price) = ",
        "(trader,) = ",
    ): (
        "long_AMarketOrderLocksItsFunds",
        "long_AStopMarketLocksItsFunds",
    ),
    Mutation("a budget is locked whole", "sequencer/OrderAdmission.sol", "atoms, atoms)", "1, atoms)"): (
        "long_ABudgetLocksItsFunds",
    ),
    Mutation(
        "a fill is cut as the settlement says",
        "lib/matching/Sweep.sol",
        "if (isCut) wanted",
        "if (false) wanted",
    ): (
        "check_TheSweepObeysEachKindOfAnswer",
        "long_TheSweepObeysItsSettlement",
    ),
    Mutation(
        "a fill-or-kill that would be stopped is killed",
        "lib/matching/Sweep.sol",
        "if (stopsTaker) return false;",
        "",
    ): (
        "check_TheSweepObeysEachKindOfAnswer",
        "long_TheSweepObeysItsSettlement",
    ),
    Mutation(
        "unlinking joins an order's neighbours", "lib/matching/Lists.sol", ".withPrev(order.prev())", ""
    ): (
        "check_ThreeAsksStaySorted",
        "long_ThreeBidsStaySorted",
    ),
    Mutation("a hint must name a live level", "lib/matching/Lists.sol", "level.isLive() && ", ""): (
        "long_AThirdAskFindsItsPlaceByAnyHint",
    ),
}
