// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

interface Vm {
    function assume(bool condition) external pure;
}

/// @notice Halmos runs each `check_` function for all values of its arguments, and reports any that reach a panic.
abstract contract Proof {
    Vm private constant VM = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);

    /// @notice Leaves out of the proof the values for which `condition` is false.
    function assume(bool condition) internal pure {
        VM.assume(condition);
    }

    /// @notice 0 if `condition` holds, else 1. Joined by `|`, many conditions make one query, where `&&` would branch.
    function unless(bool condition) internal pure returns (uint256 fault) {
        assembly ("memory-safe") {
            fault := iszero(condition)
        }
    }

    /// @notice Compares two encoded structs, without a branch for each field.
    function assertSame(bytes memory a, bytes memory b) internal pure {
        uint256 difference = a.length ^ b.length;
        for (uint256 offset = 32; offset <= a.length; offset += 32) {
            assembly ("memory-safe") {
                difference := or(difference, xor(mload(add(a, offset)), mload(add(b, offset))))
            }
        }
        assert(difference == 0);
    }
}
