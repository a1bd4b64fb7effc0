"""All that a release offered to programs is still there."""

import dataclasses
import inspect
from itertools import product

import pytest
import typer.main

import fairbook
from fairbook.cli.main import app
from fairbook.protocol.artifacts import load_artifact
from tests.support.released import for_each_release, released

# Each may become one that accepts more: a caller of the earlier kind notices nothing.
_LATER_MUTABILITY = {
    "pure": {"pure", "view"},
    "view": {"pure", "view"},
    "nonpayable": {"pure", "view", "nonpayable", "payable"},
    "payable": {"payable"},
}

# As released: `=` marks a default, and those after `*` go by keyword.
_CONNECTING = "deployment key= * rpc_url= ws_url= trader= gasless= api_url="
_CONSTRUCTORS = {
    "AmendmentResult": "request_id order_id result block",
    "Balance": "token available locked total wallet",
    "BookUpdate": "depth bids asks",
    "Bundle": "trader signer instructions nonce epoch deadline signature=",
    "Cancel": "order_id= * client_id=",
    "Client": _CONNECTING,
    "Deployment": "chain_id rpc_url ws_url api_url start_block contracts markets",
    "Depth": "market block bids asks",
    "Exit": "cancelled withdrawn failed",
    "Fill": "order_id price amount is_maker fee rebate block transaction",
    "Level": "price amount orders",
    "MarketInfo": "symbol id base quote tick lot min_notional max_notional maker_fee_bps taker_fee_bps "
    "band_bps matcher_share_bps cancel_only mark_price",
    "Move": "order_id= * price client_id= post_only=",
    "NewOrder": "market side amount price= * type= stop_price= expiry= stp= levels= client_id= budget_price=",
    "OpenOrder": "id market side type status price remaining stop_price expiry",
    "OrderUpdate": "order_id market status result remaining fill block",
    "Reduce": "order_id= * by client_id=",
    "Refused": "message code= details=",
    "RelayUnavailable": "message retry_after=",
    "Reorg": "block",
    "Report": "id client_id market side type status result filled remaining average_price fee fee_token "
    "rebate fills",
    "Token": "symbol address decimals",
    "Trade": "market side price amount taker_id maker_id block transaction",
}
_CLIENT_METHODS = {
    "add_delegate": "address expiry",
    "book_changes": "market levels=",
    "buy": "market amount price=",
    "cancel": "order_id= * client_id=",
    "cancel_all": "market=",
    "deposit": "token amount * permit=",
    "depth": "market levels=",
    "market": "symbol",
    "mint": "token amount",
    "move": "order_id= * price client_id= post_only=",
    "open_orders": "market=",
    "order": "order_id= * client_id=",
    "reduce": "order_id= * by client_id=",
    "relay": "bundles",
    "requote": "prices * post_only=",
    "revoke_delegate": "address",
    "sell": "market amount price=",
    "sign": "requests valid_for=",
    "submit": "requests",
    "trades": "market=",
    "withdraw": "token amount=",
    **dict.fromkeys(("balances", "claim_rewards", "close", "exit", "markets", "results"), ""),
    "revoke_signatures": "",
}
# What the second release added or made longer.
_SECOND_CONNECTING = _CONNECTING + " instant="
_SECOND_CONSTRUCTORS = {
    "Client": _SECOND_CONNECTING,
    "Deployment": _CONSTRUCTORS["Deployment"]
    + " * version= wrapped_coin= chain_name= public_rpc_url= coin_symbol= explorer_url=",
    "MarketInfo": _CONSTRUCTORS["MarketInfo"] + " auction_seconds= opens_at= base_exponent= base_unit=",
    "NewOrder": _CONSTRUCTORS["NewOrder"] + " slippage= worst_price=",
    "OpenOrder": _CONSTRUCTORS["OpenOrder"] + " worst_price=",
    "Quote": "market token_in amount_in token_out amount_out",
    "Report": _CONSTRUCTORS["Report"] + " worst_price=",
    "Round": "market block end_time price amount has_ended",
    "Swap": "market token_in amount_in token_out amount_out transaction",
}
_SECOND_CLIENT_METHODS = {
    "auction": "market",
    "deposit": "token amount * permit= coin=",
    "quote": "market amount token",
    "request_clear": "market",
    "swap": "market amount token * slippage= min_out= to= coin=",
    "withdraw": "token amount= * coin=",
}
_CALLS = {
    1: (_CONNECTING, _CONSTRUCTORS, _CLIENT_METHODS),
    2: (_SECOND_CONNECTING, _SECOND_CONSTRUCTORS, _SECOND_CLIENT_METHODS),
}
_HANDLE_METHODS = {"report": "timeout= * finished=", "result": "timeout="}


def _shape(parameters):
    """Names count too: libraries take arguments, and give results and logs, by name."""
    return tuple(
        (p["name"], p["type"], p.get("indexed"), _shape(p.get("components", ()))) for p in parameters
    )


def _entries(abi):
    return {
        (
            item["type"],
            item.get("name"),
            _shape(item.get("inputs", ())),
            _shape(item.get("outputs", ())),
        ): item
        for item in abi
        # The compiler leaves one without arguments out when it is only inherited.
        if item["type"] != "constructor" or item["inputs"]
    }


@pytest.mark.parametrize(
    ("version", "contract"),
    [*product([1, 2], ["Sequencer", "OrderBook", "Account", "Gateway", "Lens"]), (2, "Router")],
)
def test_every_function_event_and_error(version, contract):
    earlier, now = (
        _entries(released("contracts.json", version)[contract]["abi"]),
        _entries(load_artifact(contract).abi),
    )
    assert [key for key in earlier if key not in now] == []
    for key, item in earlier.items():
        assert now[key].get("anonymous") == item.get("anonymous"), key
        if "stateMutability" in item:
            assert now[key]["stateMutability"] in _LATER_MUTABILITY[item["stateMutability"]], key


@for_each_release
async def test_every_route_with_its_parameters_and_fields(api, version):
    earlier, now = released("openapi.json", version), await api.get("/openapi.json")
    for path, operations in earlier["paths"].items():
        for method, operation in operations.items():
            was, today = (
                {(item["in"], item["name"]): item["required"] for item in described.get("parameters", ())}
                for described in (operation, now["paths"][path][method])
            )
            assert was.keys() <= today.keys(), path
            assert all(was.get(key) for key, required in today.items() if required), path
    for name, schema in earlier["components"]["schemas"].items():
        today = now["components"]["schemas"][name]
        for part in ("properties", "enum"):
            assert set(schema.get(part, ())) <= set(today.get(part, ())), name


@for_each_release
def test_every_command_and_flag(version):
    for words, flags in released("names.json", version)["commands"].items():
        command = typer.main.get_command(app)
        for word in words.split():
            command = command.commands[word]
        offered = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        assert set(flags) <= offered, words


@for_each_release
def test_every_python_name(version):
    for name, members in released("names.json", version)["python"].items():
        assert name in fairbook.__all__
        kind = getattr(fairbook, name)
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        assert set(members) <= {*dir(kind), *fields}, name


def _assert_callable_as_released(function, parameters, *bound):
    """Binds the fullest call by position, the same by keyword, and the shortest."""
    signature = inspect.signature(function)
    positional, _, by_keyword = (part.replace("=", "").split() for part in parameters.partition("*"))
    assert list(signature.parameters)[len(bound) :][: len(positional)] == positional, function
    signature.bind(*bound, *positional, **dict.fromkeys(by_keyword))
    signature.bind(*bound, **dict.fromkeys(positional + by_keyword))
    signature.bind(*bound, **{name: None for name in parameters.split() if name[-1] not in "=*"})


@for_each_release
def test_every_python_call(version):
    connecting, constructors, client_methods = _CALLS[version]
    _assert_callable_as_released(fairbook.AsyncClient.connect, connecting)
    for name, parameters in constructors.items():
        _assert_callable_as_released(getattr(fairbook, name), parameters)
    for kinds, methods in (
        ((fairbook.Client, fairbook.AsyncClient), client_methods),
        ((fairbook.Handle, fairbook.AsyncHandle), _HANDLE_METHODS),
    ):
        for kind in kinds:
            for name, parameters in methods.items():
                _assert_callable_as_released(getattr(kind, name), parameters, "self")
