// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Fees} from "../../contracts/lib/Fees.sol";
import {Proof} from "./support/Proof.sol";

/// @notice The fee rule, for every amount below 2^128 and every rate that `Rules` can hold.
/// @custom:halmos --solver-command "python -m tests.proofs.integers"
contract FeeCap is Proof {
    function check_AFeeNeverPassesOnePercent(uint128 amount, uint8 bps) external pure {
        assume(bps <= 100);
        assert(Fees.charge(amount, bps) <= amount / 100);
    }

    function check_AFeeIsRoundedUpWhereTheCapAllows(uint128 amount, uint8 bps) external pure {
        assume(bps <= 100);
        uint256 fee = Fees.charge(amount, bps);
        unchecked {
            uint256 exact = uint256(amount) * bps;
            assert(fee * 10_000 < exact + 10_000);
            assert((fee + 1) * 10_000 > exact);
            if (fee * 10_000 < exact) assert((fee + 1) * 100 > amount);
        }
    }

    function check_TheTakersFeePaysTheRebate(uint128 amount, uint8 rebateBps, uint8 takerBps) external pure {
        assume(takerBps <= 100);
        assume(rebateBps <= takerBps);
        assert(Fees.rebate(amount, rebateBps) <= Fees.charge(amount, takerBps));
    }
}
