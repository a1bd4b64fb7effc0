// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredAccount} from "../interfaces/IWiring.sol";
import {MAX_ID} from "../types/Units.sol";

/// @notice The one word that every request reads and writes: the ends of the queue.
/// @dev The vault's address has no part in the queue. It is here so that it costs no read of its own.
///
///     bits   0..39  40..79  80                           81                     96..255
///            head   next    some requests overflowed     requests are `Held`    vault
type Bounds is uint256;

using BoundsLib for Bounds global;

library BoundsLib {
    Bounds internal constant EMPTY = Bounds.wrap(1 | 2 ** 40);

    uint256 private constant OVERFLOW = 2 ** 80;
    uint256 private constant HOLDING = 2 ** 81;

    function headId(Bounds self) internal pure returns (uint256) {
        return Bounds.unwrap(self) & MAX_ID;
    }

    function nextId(Bounds self) internal pure returns (uint256) {
        return Bounds.unwrap(self) >> 40 & MAX_ID;
    }

    function length(Bounds self) internal pure returns (uint256) {
        unchecked {
            return nextId(self) - headId(self);
        }
    }

    function hasOverflow(Bounds self) internal pure returns (bool) {
        return Bounds.unwrap(self) & OVERFLOW != 0;
    }

    function isHolding(Bounds self) internal pure returns (bool) {
        return Bounds.unwrap(self) & HOLDING != 0;
    }

    function account(Bounds self) internal pure returns (IWiredAccount) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return IWiredAccount(address(uint160(Bounds.unwrap(self) >> 96)));
    }

    function withHeadId(Bounds self, uint256 id) internal pure returns (Bounds) {
        return Bounds.wrap(Bounds.unwrap(self) & ~MAX_ID | id);
    }

    function withOneMore(Bounds self) internal pure returns (Bounds) {
        assert(nextId(self) != MAX_ID);
        unchecked {
            return Bounds.wrap(Bounds.unwrap(self) + 2 ** 40);
        }
    }

    function withOverflow(Bounds self) internal pure returns (Bounds) {
        return Bounds.wrap(Bounds.unwrap(self) | OVERFLOW);
    }

    function withoutOverflow(Bounds self) internal pure returns (Bounds) {
        return Bounds.wrap(Bounds.unwrap(self) & ~OVERFLOW);
    }

    function withHolding(Bounds self) internal pure returns (Bounds) {
        return Bounds.wrap(Bounds.unwrap(self) | HOLDING);
    }

    function withoutHolding(Bounds self) internal pure returns (Bounds) {
        return Bounds.wrap(Bounds.unwrap(self) & ~HOLDING);
    }

    /// @dev Only while there is none.
    function withAccount(Bounds self, address vault) internal pure returns (Bounds) {
        return Bounds.wrap(Bounds.unwrap(self) | uint256(uint160(vault)) << 96);
    }
}
