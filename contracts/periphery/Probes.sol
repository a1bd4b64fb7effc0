// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

// Probes of what a chain supports. None is ever deployed: a node only simulates its creation, in `eth_call` or
// `eth_estimateGas`.
//
// Each opcode probe returns 42 by way of its one opcode. To use no other new opcode, it has no check of the value sent
// and no literal 0, both of which compile to PUSH0. It needs only the scratch words of memory, at 0x00 and 0x20.

/// @notice Runs on a chain of any age, so a failure is the node's and not an opcode's.
contract ControlProbe {
    constructor() payable {
        assembly ("memory-safe") {
            mstore(0x20, 42)
            return(0x20, 32)
        }
    }
}

/// @notice Runs only on a chain with transient storage (EIP-1153).
contract TransientStorageProbe {
    constructor() payable {
        assembly ("memory-safe") {
            tstore(1, 42)
            mstore(0x20, tload(1))
            return(0x20, 32)
        }
    }
}

/// @notice Runs only on a chain with MCOPY (EIP-5656).
contract McopyProbe {
    constructor() payable {
        assembly ("memory-safe") {
            mstore8(0x01, 42)
            mcopy(0x3f, 0x01, 1)
            return(0x20, 32)
        }
    }
}

/// @notice Runs only on a chain with PUSH0 (EIP-3855).
contract Push0Probe {
    constructor() payable {
        assembly ("memory-safe") {
            mstore(0, 42)
            return(0, 32)
        }
    }
}

/// @notice Does work whose price on Ethereum is known, so that its estimate shows whether a chain charges more.
contract GasScheduleProbe {
    /// @dev A mapping scatters its slots. Some chains charge once for a page of neighbouring ones.
    mapping(uint256 => uint256) private _slots;

    /// @notice Reads `slots` cold slots and `accounts` cold accounts, and then writes one fresh slot.
    /// @dev The last argument is there only to be paid for as data.
    constructor(uint256 slots, uint256 accounts, bytes memory) {
        // Storing the sum keeps the optimizer from dropping the reads.
        uint256 sum = 1;
        unchecked {
            for (uint256 i = 0; i < slots; ++i) {
                sum += _slots[i];
            }
            for (uint256 i = 0; i < accounts; ++i) {
                // forge-lint: disable-next-line(unsafe-typecast)
                sum += address(bytes20(keccak256(abi.encode(i)))).balance;
            }
        }
        _slots[slots] = sum;
    }
}
