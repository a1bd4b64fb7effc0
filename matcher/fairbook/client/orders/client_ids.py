"""Between a trader's client ids and the numbers that the contracts know them by."""

from fairbook.protocol.client_ids import (
    ClientId,
    former_number,
    pack_client_id,
    plain_client_id,
    unpack_client_id,
)
from fairbook.protocol.exchange import Exchange

_MAX_REMEMBERED = 100_000


class ClientIds:
    """Converts client ids to numbers and back.

    It remembers the ids that went as hashes, so that those too read back.
    """

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._hashed: dict[int, ClientId] = {}

    async def number(self, trader: str, client_id: ClientId) -> int:
        """Returns the number that the contracts know a client id by.

        An id that the trader has used as a hash stays one, so it finds that order and collides with it.
        """
        number = pack_client_id(client_id)
        if (former := former_number(client_id)) and any(await self._exchange.order_ids(trader, [former])):
            number = former
        if unpack_client_id(number) is None:
            self._hashed[number] = plain_client_id(client_id)
            if len(self._hashed) > _MAX_REMEMBERED:
                del self._hashed[next(iter(self._hashed))]
        return number

    def name(self, number: int) -> ClientId | None:
        return unpack_client_id(number, self._hashed)
