// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredAccount} from "../../interfaces/IWiring.sol";
import {MAX_ID} from "../../types/Units.sol";

/// @notice The one word that every request reads and writes: the ends of the queue.
/// @dev Held requests are in the `TransientQueue`.
/// The vault's address has no part in the queue. It is here so that it costs no read of its own.
///
///     bits   0..39  40..79  80                           81                     96..255
///            head   next    some requests overflowed     requests are held      vault
type QueueBounds is uint256;

using QueueBoundsLib for QueueBounds global;

library QueueBoundsLib {
    QueueBounds internal constant EMPTY = QueueBounds.wrap(1 | 2 ** 40);

    uint256 private constant OVERFLOW = 2 ** 80;
    uint256 private constant HOLDING = 2 ** 81;

    function headId(QueueBounds self) internal pure returns (uint256) {
        return QueueBounds.unwrap(self) & MAX_ID;
    }

    function nextId(QueueBounds self) internal pure returns (uint256) {
        return QueueBounds.unwrap(self) >> 40 & MAX_ID;
    }

    function length(QueueBounds self) internal pure returns (uint256) {
        unchecked {
            return nextId(self) - headId(self);
        }
    }

    function hasOverflow(QueueBounds self) internal pure returns (bool) {
        return QueueBounds.unwrap(self) & OVERFLOW != 0;
    }

    function isHolding(QueueBounds self) internal pure returns (bool) {
        return QueueBounds.unwrap(self) & HOLDING != 0;
    }

    function account(QueueBounds self) internal pure returns (IWiredAccount) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return IWiredAccount(address(uint160(QueueBounds.unwrap(self) >> 96)));
    }

    function withHeadId(QueueBounds self, uint256 id) internal pure returns (QueueBounds) {
        return QueueBounds.wrap(QueueBounds.unwrap(self) & ~MAX_ID | id);
    }

    function withNextIdIncremented(QueueBounds self) internal pure returns (QueueBounds) {
        assert(nextId(self) != MAX_ID);
        unchecked {
            return QueueBounds.wrap(QueueBounds.unwrap(self) + 2 ** 40);
        }
    }

    function withOverflow(QueueBounds self) internal pure returns (QueueBounds) {
        return QueueBounds.wrap(QueueBounds.unwrap(self) | OVERFLOW);
    }

    function withoutOverflow(QueueBounds self) internal pure returns (QueueBounds) {
        return QueueBounds.wrap(QueueBounds.unwrap(self) & ~OVERFLOW);
    }

    function withHolding(QueueBounds self) internal pure returns (QueueBounds) {
        return QueueBounds.wrap(QueueBounds.unwrap(self) | HOLDING);
    }

    function withoutHolding(QueueBounds self) internal pure returns (QueueBounds) {
        return QueueBounds.wrap(QueueBounds.unwrap(self) & ~HOLDING);
    }

    /// @notice Sets the vault's address, which must still be zero.
    function withAccount(QueueBounds self, address vault) internal pure returns (QueueBounds) {
        return QueueBounds.wrap(QueueBounds.unwrap(self) | uint256(uint160(vault)) << 96);
    }
}
