// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice An EIP-1271 account that accepts every signature cheaply, until it is told to misbehave.
contract FickleWallet {
    enum Mood {
        Accepts,
        BurnsAllItsGas,
        AcceptsWithItsLastGas,
        AnswersAtLength,
        RevertsAtLength
    }

    Mood private _mood;

    function setMood(Mood mood) external {
        _mood = mood;
    }

    function isValidSignature(bytes32, bytes calldata) external view returns (bytes4) {
        Mood mood = _mood;
        if (mood == Mood.BurnsAllItsGas) while (true) {}
        if (mood == Mood.AcceptsWithItsLastGas) while (gasleft() > 1000) {}
        if (mood == Mood.AnswersAtLength) {
            assembly {
                return(0, 400000)
            }
        }
        if (mood == Mood.RevertsAtLength) {
            assembly {
                revert(0, 400000)
            }
        }
        return this.isValidSignature.selector;
    }
}
