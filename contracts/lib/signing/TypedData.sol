// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, InstructionV2, Stp} from "../../interfaces/Types.sol";
import {Actions} from "../../types/Actions.sol";
import {Message} from "./Bundles.sol";

/// @notice The EIP-712 form of a bundle. Names and numbers are signed as text, so a wallet shows "sell" and "100.5".
/// @dev A market's id is the hash of its symbol, which is just how EIP-712 encodes the symbol itself.
library TypedData {
    bytes32 private constant REQUEST_TYPEHASH = keccak256(
        "Request(string action,string market,string side,string price,string amount,"
        "string stopPrice,uint256 expiry,string selfTrade,uint256 levels,uint256 orderId,uint256 clientId)"
    );
    bytes32 private constant BUNDLE_TYPEHASH = keccak256(
        "Bundle(address trader,address signer,Request[] requests,uint256 nonce,uint256 epoch,uint256 deadline)"
        "Request(string action,string market,string side,string price,string amount,"
        "string stopPrice,uint256 expiry,string selfTrade,uint256 levels,uint256 orderId,uint256 clientId)"
    );
    bytes32 private constant REQUEST_V2_TYPEHASH = keccak256(
        "Request(string action,string market,string side,string price,string amount,"
        "string stopPrice,uint256 expiry,string selfTrade,uint256 levels,uint256 orderId,uint256 clientId,"
        "string worstPrice)"
    );
    bytes32 private constant BUNDLE_V2_TYPEHASH = keccak256(
        "Bundle(address trader,address signer,Request[] requests,uint256 nonce,uint256 epoch,uint256 deadline)"
        "Request(string action,string market,string side,string price,string amount,"
        "string stopPrice,uint256 expiry,string selfTrade,uint256 levels,uint256 orderId,uint256 clientId,"
        "string worstPrice)"
    );
    bytes32 private constant EMPTY = keccak256("");

    /// @notice Returns the bundle's EIP-712 struct hash.
    /// @dev Only a bundle that names a worst price has the field, so each bundle has just one digest.
    function hash(Message memory message) internal pure returns (bytes32) {
        InstructionV2[] memory items = message.instructions;
        bool isV2 = false;
        for (uint256 i = 0; i < items.length; ++i) {
            if (items[i].worstPrice != 0) isV2 = true;
        }
        bytes32[] memory requests = new bytes32[](items.length);
        for (uint256 i = 0; i < items.length; ++i) {
            requests[i] = _hash(items[i], isV2);
        }
        bytes32 requestsHash;
        assembly ("memory-safe") {
            requestsHash := keccak256(add(requests, 32), shl(5, mload(requests)))
        }
        bytes32 typeHash = isV2 ? BUNDLE_V2_TYPEHASH : BUNDLE_TYPEHASH;
        return keccak256(
            abi.encode(
                typeHash, message.trader, message.signer, requestsHash, message.nonce, message.epoch, message.deadline
            )
        );
    }

    function _hash(InstructionV2 memory item, bool isV2) private pure returns (bytes32 result) {
        // No market is the empty string. An id that is itself the empty string's hash must then differ from it.
        bytes32 market = item.pair == 0 ? EMPTY : item.pair == EMPTY ? bytes32(0) : item.pair;
        bool hasSide = Actions.placesOrder(item.action) || (item.pair != 0 && Actions.isMoveOrReplace(item.action));
        bytes32 side = item.isAsk ? keccak256("sell") : hasSide ? keccak256("buy") : EMPTY;
        bytes32[13] memory words = [
            isV2 ? REQUEST_V2_TYPEHASH : REQUEST_TYPEHASH,
            _hashAction(item.action),
            market,
            side,
            _hashDecimal(item.price, 0),
            Actions.isReplace(item.action) ? _hashChange(item.amount) : _hashDecimal(item.amount, 0),
            item.stopPrice == 0 ? EMPTY : _hashDecimal(item.stopPrice, 0),
            bytes32(item.expiry),
            _hashStp(item.stp),
            bytes32(item.levels),
            bytes32(item.orderId),
            bytes32(item.clientId),
            isV2 ? _hashDecimal(item.worstPrice, 0) : EMPTY
        ];
        uint256 size = isV2 ? 13 * 32 : 12 * 32;
        assembly ("memory-safe") {
            result := keccak256(words, size)
        }
    }

    /// @notice Returns the hash of an action's name.
    /// @dev The commonest come first.
    function _hashAction(Action action) private pure returns (bytes32) {
        if (action == Action.Limit) return keccak256("limit");
        if (action == Action.Cancel) return keccak256("cancel");
        if (action == Action.PostOnly) return keccak256("post_only");
        if (action == Action.Move) return keccak256("move");
        if (action == Action.MovePostOnly) return keccak256("move_post_only");
        if (action == Action.Ioc) return keccak256("ioc");
        if (action == Action.Reduce) return keccak256("reduce");
        if (action == Action.Replace) return keccak256("replace");
        if (action == Action.ReplacePostOnly) return keccak256("replace_post_only");
        if (action == Action.CancelAfter) return keccak256("cancel_after");
        if (action == Action.VoidAll) return keccak256("void_all");
        if (action == Action.Market) return keccak256("market");
        if (action == Action.Fok) return keccak256("fok");
        if (action == Action.MarketBudget) return keccak256("market_budget");
        if (action == Action.TopN) return keccak256("top_n");
        if (action == Action.Opponent) return keccak256("opponent");
        if (action == Action.StopMarket) return keccak256("stop_market");
        if (action == Action.StopLimit) return keccak256("stop_limit");
        return action == Action.PriceUpdate ? keccak256("price_update") : keccak256("configure");
    }

    function _hashStp(Stp stp) private pure returns (bytes32) {
        if (stp == Stp.Default) return EMPTY;
        if (stp == Stp.CancelMaker) return keccak256("cancel_maker");
        return stp == Stp.CancelTaker ? keccak256("cancel_taker") : keccak256("cancel_both");
    }

    /// @notice Hashes a change of size, which is in two's complement, with its sign: "+2", "-0.25", and "" for zero.
    function _hashChange(uint256 change) private pure returns (bytes32) {
        unchecked {
            return change >> 255 == 0 ? _hashDecimal(change, "+") : _hashDecimal(0 - change, "-");
        }
    }

    /// @dev Hashes an 8-decimal number in its shortest spelling: "2", "0.25", and "" for zero.
    /// The text is written backwards into free memory, and has at most 80 characters:
    ///
    ///     free                start                           end = free + 96
    ///     | ...               | sign | whole | . | fraction   |
    function _hashDecimal(uint256 value, bytes1 sign) private pure returns (bytes32 result) {
        if (value == 0) return EMPTY;
        assembly ("memory-safe") {
            let end := add(mload(0x40), 96)
            let start := end
            let fraction := mod(value, 100000000)
            if fraction {
                let digits := 8
                for {} iszero(mod(fraction, 10)) { digits := sub(digits, 1) } { fraction := div(fraction, 10) }
                for {} digits { digits := sub(digits, 1) } {
                    start := sub(start, 1)
                    mstore8(start, add(48, mod(fraction, 10)))
                    fraction := div(fraction, 10)
                }
                start := sub(start, 1)
                mstore8(start, 46)
            }
            for { let whole := div(value, 100000000) } 1 {} {
                start := sub(start, 1)
                mstore8(start, add(48, mod(whole, 10)))
                whole := div(whole, 10)
                if iszero(whole) { break }
            }
            if byte(0, sign) {
                start := sub(start, 1)
                mstore8(start, byte(0, sign))
            }
            result := keccak256(start, sub(end, start))
        }
    }
}
