"""Two reads in one call to the node, where the first gives the argument of the second."""

from fairbook.protocol.abi import Invocation

_CODE_BYTES = 88


def chained(first: Invocation, word: int, second: Invocation) -> Invocation:
    """Creation code that calls `second` with that `word` of the answer to `first`, and returns its answer.

    `second` takes one word. If the first answer is too short, that is zero. If either call fails, the code
    returns nothing. Not every node runs a call that has no recipient.
    """
    assert first.to and second.to
    # Memory holds the first call from 0, and the second call's selector and argument around `argument`.
    size, answer = len(first.data), len(first.data) + 32
    argument = answer + 32 * word
    code = "".join(
        [
            f"61{size:04x} 60{_CODE_BYTES:02x} 5f 39",  # codecopy(0, the end of this code, size)
            f"61{32 * word + 32:04x} 61{answer:04x} 61{size:04x} 5f 73{first.to[2:]} 5a fa",  # staticcall
            f"63{second.data[:4].hex()} 61{argument - 32:04x} 52",  # mstore(argument - 32, selector)
            f"5f 5f 6024 61{argument - 4:04x} 73{second.to[2:]} 5a fa",  # staticcall
            "16 3d 02",  # returndatasize() if both succeeded, else 0
            "80 5f 5f 3e 5f f3",  # returndatacopy(0, 0, that), return(0, that)
        ]
    )
    return Invocation(None, bytes.fromhex(code) + first.data, second.outputs)
