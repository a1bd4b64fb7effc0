"""Brings a bundle that the client's own wallet is to relay into the form that the contracts take."""

from fairbook.client.connection.session import Session
from fairbook.engine.model import Action, Stp
from fairbook.protocol.bundles import Bundle, Domain, Verdicts
from fairbook.protocol.errors import NotAuthorized, Refused
from fairbook.protocol.instructions import NO_PAIR, Instruction
from fairbook.protocol.spot.signatures import canonical_form, verify


async def normalized(session: Session, domain: Domain, bundle: Bundle) -> tuple[Bundle, Refused | None]:
    """Returns a bundle with its signature in the contracts' form, or as it was and with what is wrong."""
    # A bundle that was stored as JSON comes back with plain lists, of eleven fields or twelve.
    bundle = bundle._replace(instructions=tuple(Instruction(*item) for item in bundle.instructions))
    if canonical_form(bundle.signature) == bundle.signature:
        return bundle, None
    if {item.pair for item in bundle.instructions} - {NO_PAIR, *session.catalog.symbols}:
        await session.refresh_catalog()
    try:
        named = (item._replace(action=Action(item.action), stp=Stp(item.stp)) for item in bundle.instructions)
        digest = domain.digest(bundle._replace(instructions=tuple(named)))
    except (KeyError, ValueError):
        # It names a market or an action that does not exist, and the contracts will say so.
        return bundle, None
    try:
        valid = await verify(session.exchange.contracts, bundle.signer, digest, bundle.signature)
    except NotAuthorized as refusal:
        return bundle, refusal
    return bundle._replace(signature=valid.signature), None


def explained(verdicts: Verdicts, refusal: Refused | None) -> Verdicts:
    """Puts the `refusal` of a signature in place of the Gateway's, which does not say why."""
    if refusal is None:
        return verdicts
    return [refusal if isinstance(each, Refused) and each.code == refusal.code else each for each in verdicts]
