#!/usr/bin/env bash
# Buys 0.1 WETH on the sandbox with cast alone. Needs its deployment.json, and cast on PATH.
set -euo pipefail

field() { sed -n "s/.*\"$1\": \"\([^\"]*\)\".*/\1/p" deployment.json | head -n 1; }
export ETH_RPC_URL=$(field rpc_url)
sequencer=$(field Sequencer) vault=$(field Account) weth=$(field base) usdc=$(field quote)

# Anvil signs for its own accounts, so no key is needed. Elsewhere, use --account or --ledger.
me=0x90F79bf6EB2c4f870365E785982E1f101E93b906
send() { cast send --unlocked --from $me "$@" >/dev/null; }

# Deposits are in the token's units, 6 decimals here. Orders have 8 decimals.
send "$usdc" 'mint(address,uint256)' $me 1000000000
send "$usdc" 'approve(address,uint256)' "$vault" 1000000000
send "$vault" 'deposit(address,uint256)' "$usdc" 1000000000

# A market order (action 4) whose last field, the worst price, is 20 USDC over the best ask. Without a worst price,
# whoever changes the book first decides what it pays.
pair=$(cast keccak WETH/USDC)
best=$(cast call "$(field OrderBook)" 'getBestPrice(bytes32,bool)(uint256)' "$pair" true | sed 's/ .*//')
fields=uint8,bytes32,bool,uint256,uint256,uint256,uint256,uint8,uint256,uint256,uint256,uint256
send --gas-limit 300000 "$sequencer" "submitV2(($fields)[])" "[(4,$pair,false,0,10000000,0,0,0,0,0,0,$((best + 2000000000)))]"

# The order is only queued so far. Its funds stay locked until the matcher has processed it.
balance() { cast call "$vault" 'getBalance(address,address)(uint256,uint256,uint256)' $me "$1" | sed -n "$2s/ .*//;$2p"; }
for _ in $(seq 120); do
    [[ $(balance "$usdc" 2) == 0 ]] && break
    sleep 0.5
done
echo "WETH available: $(cast from-wei "$(balance "$weth" 1)")"
