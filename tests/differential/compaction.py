"""Keeps a long run's node quick."""

import gzip
import json


async def forget_empty_slots(rpc):
    """Anvil visits every slot ever written for each block that it mines, even those that are zero again."""
    dump = json.loads(gzip.decompress(bytes.fromhex((await rpc.call("anvil_dumpState"))[2:])))
    for account in dump["accounts"].values():
        account["storage"] = {slot: word for slot, word in account["storage"].items() if int(word, 16)}
    dump["transactions"] = []
    dump["blocks"] = [max(dump["blocks"], key=lambda block: int(block["header"]["number"], 16))]
    await rpc.call("anvil_reset")
    await rpc.call("anvil_loadState", "0x" + gzip.compress(json.dumps(dump).encode(), 1).hex())
