"""Fetching Anvil with no npm, from registries and proxies on the loopback."""

import asyncio
import base64
import hashlib
import io
import json
import os
import platform
import ssl
import subprocess
import sys
import tarfile
from contextlib import AsyncExitStack
from pathlib import Path

import aiohttp
import pytest
import trustme
from aiohttp import web

from fairbook import FairbookError
from fairbook.sandbox import binary, npmrc, registry
from fairbook.sandbox.binary import find_anvil, install_anvil

PROGRAM = b"#!/bin/sh\necho anvil\n"
PACKAGE = f"@foundry-rs/anvil-{sys.platform}-amd64"
USUAL_PATH = f"/{PACKAGE}/-/anvil-{sys.platform}-amd64-1.2.3.tgz"
SECRET = "s3cret"
BASIC = base64.b64encode(f"me:{SECRET}".encode()).decode()


def archive_of(program):
    with io.BytesIO() as content:
        with tarfile.open(fileobj=content, mode="w:gz") as tar:
            member = tarfile.TarInfo("package/bin/anvil")
            member.size = len(program)
            tar.addfile(member, io.BytesIO(program))
        return content.getvalue()


ARCHIVE = archive_of(PROGRAM)


async def holding_it(request):
    return web.Response(body=ARCHIVE) if request.path.endswith(USUAL_PATH) else web.Response(status=404)


def answering(status=200, **parts):
    async def answer(_):
        return web.Response(status=status, **parts)

    return answer


class Server:
    def __init__(self, answer):
        self.answer, self.requests = answer, []

    async def handle(self, request):
        self.requests.append(request)
        return await self.answer(request)

    @property
    def credentials(self):
        return [request.headers.get("Authorization") for request in self.requests]


@pytest.fixture
async def serve():
    async with AsyncExitStack() as stack:

        async def start(answer=holding_it, authority=None):
            server, context = Server(answer), None
            if authority:
                context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
                authority.issue_cert("127.0.0.1").configure_cert(context)
            runner = web.ServerRunner(web.Server(server.handle), shutdown_timeout=0.1)
            await runner.setup()
            stack.push_async_callback(runner.cleanup)
            await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=context).start()
            server.host = f"127.0.0.1:{runner.addresses[0][1]}"
            server.url = f"{'https' if authority else 'http'}://{server.host}"
            server.context, server.stop = context, runner.cleanup
            return server

        yield start


@pytest.fixture(autouse=True)
async def public(tmp_path, monkeypatch, serve):
    """A machine with no Anvil and no npm settings, and what stands in there for the public registry."""
    for name in list(os.environ):
        if name.lower().startswith(("npm_", "node_", "prefix")) or name.lower().endswith("proxy"):
            monkeypatch.delenv(name)
    for name, folder in {"HOME": "home", "PATH": "bin", "XDG_CACHE_HOME": "cache"}.items():
        monkeypatch.setenv(name, str(tmp_path / folder))
    write(tmp_path / "project/package.json", "{}")
    (tmp_path / "project/bots").mkdir()
    monkeypatch.chdir(tmp_path / "project/bots")
    integrity = "sha512-" + base64.b64encode(hashlib.sha512(ARCHIVE).digest()).decode()
    write(tmp_path / "pins.json", json.dumps({PACKAGE: {"version": "1.2.3", "integrity": integrity}}))
    monkeypatch.setattr(binary, "PINS", tmp_path / "pins.json")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "bin/python"))
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(npmrc, "_SYSTEM_FILES", (tmp_path / "etc/npmrc",))
    monkeypatch.setattr(registry, "_FIRST_PAUSE", 0)
    server = await serve()
    monkeypatch.setattr(registry, "_PUBLIC", registry.URL(f"http://localhost:{server.host.split(':')[1]}"))
    return server


def write(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines))


def configure(*lines):
    write(Path.home() / ".npmrc", *lines)


def cached_files():
    return [path for path in Path(os.environ["XDG_CACHE_HOME"]).rglob("*") if path.is_file()]


async def assert_installs():
    path = Path(await install_anvil())
    assert path.read_bytes() == PROGRAM
    assert cached_files() == [path]
    path.unlink()


async def refusal():
    with pytest.raises(FairbookError) as caught:
        await install_anvil()
    message = str(caught.value)
    assert SECRET not in message
    assert "\n" not in message
    assert cached_files() == []
    return message


async def test_it_is_fetched_once_and_runs(public):
    path = await asyncio.to_thread(find_anvil)
    assert subprocess.check_output([path]) == b"anvil\n"
    assert find_anvil() == await install_anvil() == path
    assert [request.path for request in public.requests] == [USUAL_PATH]


async def test_each_source_of_the_setting_overrides_the_one_before(public, tmp_path, monkeypatch):
    def file(name, variable=None, value=None):
        def put(url):
            write(tmp_path / name, f"registry={url}")
            if variable:
                monkeypatch.setenv(variable, str(tmp_path / (value or name)))

        return put

    def node_s(url):
        write(tmp_path / "node/bin/node")
        (tmp_path / "node/bin/node").chmod(0o755)
        file("node/etc/npmrc", "PATH", "node/bin")(url)

    sources = [
        file("etc/npmrc"),
        node_s,
        file("prefix/etc/npmrc", "npm_config_prefix", "prefix"),
        file("global", "NPM_CONFIG_GLOBALCONFIG"),
        file("home/.npmrc"),
        file("user", "NPM_CONFIG_USERCONFIG"),
        file("project/.npmrc"),
        lambda url: monkeypatch.setenv("NPM_CONFIG_REGISTRY", url),
        lambda url: monkeypatch.setenv("npm_config_registry", url),
        lambda url: write(tmp_path / "global", f"@foundry-rs:registry={url}", "@other:registry=nowhere"),
    ]
    for number, put in enumerate(sources):
        put(f"{public.url}/{number}")
        await assert_installs()
        assert public.requests.pop().path == f"/{number}{USUAL_PATH}"


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff registry = URL/a/ ; ours\r",
        'registry="URL/a"',
        "registry='URL/a/'\n#registry=b\n;registry=c\n[section]\nregistry=d",
        "registry=URL/${FOLDER}${ABSENT?}/",
        "registry=URL/a\n@foundry-rs:registry=\n//elsewhere/:_authToken=${ABSENT}",
    ],
)
async def test_a_file_is_read_as_npm_reads_it(public, monkeypatch, text):
    monkeypatch.setenv("FOLDER", "a")
    monkeypatch.setenv("npm_config_registry", "")
    configure(text.replace("URL", public.url))
    await assert_installs()
    assert [request.path for request in public.requests] == [f"/a{USUAL_PATH}"]


@pytest.mark.parametrize(
    ("text", "sent"),
    [
        ("//HOST/npm/:_authToken=${TOKEN}\n//HOST/:_authToken=wider", f"Bearer {SECRET}"),
        ("//HOST:_authToken=${TOKEN}", f"Bearer {SECRET}"),
        (f"//HOST/npm/:_auth={BASIC}", f"Basic {BASIC}"),
        (
            f"//HOST/:username=me\n//HOST/:_password={base64.b64encode(SECRET.encode()).decode()}",
            f"Basic {BASIC}",
        ),
        ("registry=http://me:${TOKEN}@HOST/npm", f"Basic {BASIC}"),
        ("//HOST/np:_authToken=a\n//HOST/other/:_authToken=b\n//127.0.0.1/:_authToken=c\n_authToken=d", None),
        ("//HOST/:_authToken=${ABSENT}", None),
    ],
)
async def test_a_registry_gets_its_own_credentials_only(public, monkeypatch, capsys, caplog, text, sent):
    monkeypatch.setenv("TOKEN", SECRET)
    caplog.set_level("DEBUG")
    configure(f"registry={public.url}/npm/", text.replace("HOST", public.host))
    await assert_installs()
    assert public.credentials == [sent]
    assert SECRET not in "".join(capsys.readouterr()) + caplog.text


@pytest.mark.parametrize("text", ["registry=http://HOST\n//HOST/:_authToken=a", "registry=http://me:a@HOST"])
async def test_credentials_do_not_follow_a_redirect_elsewhere(serve, text):
    storage = await serve()
    link = f"{USUAL_PATH}?signature=a%2Fb%7E"
    front = await serve(answering(302, headers={"Location": storage.url + link}))
    configure(text.replace("HOST", front.host))
    await assert_installs()
    assert front.credentials != storage.credentials == [None]
    assert storage.requests[0].raw_path == link


async def test_credentials_never_go_from_tls_to_plain_http(serve, public):
    front = await serve(answering(302, headers={"Location": public.url + USUAL_PATH}), trustme.CA())
    configure(f"registry={front.url}", "strict-ssl=false", f"//{public.host}/:_authToken=a")
    await assert_installs()
    assert public.credentials == [None]


@pytest.mark.parametrize("names_the_public_registry", [False, True])
async def test_an_archive_in_an_unusual_place_is_found_by_the_listing(
    serve, public, names_the_public_registry
):
    async def answer(request):
        if request.raw_path == "/" + PACKAGE.replace("/", "%2f"):
            link = f"{registry._PUBLIC if names_the_public_registry else mirror.url}/files/1"
            return web.json_response({"versions": {"1.2.3": {"dist": {"tarball": link}}}})
        return web.Response(body=ARCHIVE) if request.path == "/files/1" else web.Response(status=404)

    mirror = await serve(answer)
    configure(f"registry={mirror.url}", f"//{mirror.host}/:_authToken=a")
    await assert_installs()
    assert mirror.credentials == ["Bearer a"] * 3
    assert public.requests == []


@pytest.mark.parametrize("name", ["npm_config_proxy", "npm_config_https_proxy", "HTTP_PROXY", "https_proxy"])
@pytest.mark.parametrize("exemption", ["NO_PROXY", "npm_config_noproxy"])
async def test_a_proxy_is_used_unless_the_host_is_exempt(serve, public, monkeypatch, name, exemption):
    proxy = await serve()
    configure(f"registry={public.url}")
    monkeypatch.setenv(name, f"http://me:{SECRET}@{proxy.host}")
    monkeypatch.setenv(exemption, "27.0.0.1")
    await assert_installs()
    assert [request.headers["Proxy-Authorization"] for request in proxy.requests] == [f"Basic {BASIC}"]
    assert public.requests == []

    monkeypatch.setenv(exemption, ".internal, 127.0.0.1")
    await assert_installs()
    assert len(public.requests) == len(proxy.requests) == 1


async def test_a_proxy_that_refuses_a_tunnel_is_named_and_sees_no_token(serve):
    private, proxy = await serve(authority=trustme.CA()), await serve(answering(407))
    configure(
        f"registry={private.url}",
        f"https-proxy=http://me:{SECRET}@{proxy.host}",
        f"//{private.host}/:_authToken=a",
    )
    assert f"(through the proxy {proxy.url}) cannot be reached: the proxy answered 407" in await refusal()
    assert proxy.credentials == [None]


@pytest.mark.parametrize("way", ["cafile", "ca", "ca[]", "NODE_EXTRA_CA_CERTS"])
async def test_a_private_authority_is_trusted_once_it_is_named(serve, monkeypatch, way):
    authority = trustme.CA()
    private = await serve(authority=authority)
    monkeypatch.setenv("npm_config_registry", private.url)
    assert "certificate that is not trusted" in await refusal()

    pem = authority.cert_pem.bytes().decode()
    write(Path.home() / "ca.pem", pem)
    if way.isupper():
        monkeypatch.setenv(way, str(Path.home() / "ca.pem"))
    else:
        configure("cafile=~/ca.pem" if way == "cafile" else f"{way}={json.dumps(pem)}")
    await assert_installs()


async def test_a_registry_that_asks_for_a_certificate_gets_its_own(serve):
    authority = trustme.CA()
    private = await serve(authority=authority)
    authority.configure_trust(private.context)
    private.context.verify_mode = ssl.CERT_REQUIRED
    mine = authority.issue_cert("me.test")
    write(Path.home() / "cert", mine.cert_chain_pems[0].bytes().decode())
    write(Path.home() / "key", mine.private_key_pem.bytes().decode())
    lines = f"registry={private.url}", "strict-ssl=false"
    configure(*lines)
    assert private.url in await refusal()
    configure(*lines, f"//{private.host}/:certfile=~/cert", f"//{private.host}/:keyfile=~/key")
    await assert_installs()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"registry=me:{SECRET}@HOST", "npm's registry setting is not an http:// or https:// address"),
        (f"registry=http://me:{SECRET}/x@HOST", "npm's registry setting is not an http"),
        ("@foundry-rs:registry=${ABSENT}", "@foundry-rs:registry setting uses the variable ABSENT"),
        (f"proxy=socks5://me:{SECRET}@HOST", "the proxy is not an http"),
        ("registry=https://HOST\ncafile=absent.pem", "npm's cafile absent.pem cannot be read"),
        ("registry=https://HOST\nca=nonsense", "npm's ca setting cannot be read"),
        ("registry=https://HOST", "did not complete a TLS handshake"),
        (f'registry=http://HOST\n//HOST/:_authToken="{SECRET}\\n"', "a character that cannot be sent"),
        ("registry=http://HOST\n//HOST/:_password=x", "_password setting is not in base64"),
        (
            "registry=http://HOST\n//HOST/:_authToken=${ABSENT}",
            "401, and npm's token for it uses the variable ABSENT",
        ),
        (f"registry=http://me:{SECRET}@HOST/{SECRET}", "answered 401: check its token in .npmrc"),
        ("globalconfig=.", "cannot read .: Is a directory"),
    ],
)
async def test_a_wrong_setting_is_named(serve, public, text, cause):
    configure(text.replace("HOST", (await serve(answering(401))).host))
    assert cause in await refusal()
    assert public.requests == []


async def cut_short(request):
    response = web.StreamResponse(headers={"Content-Length": str(len(ARCHIVE))})
    await response.prepare(request)
    await response.write(ARCHIVE[:10])
    request.transport.close()
    return response


async def silent(_):
    await asyncio.Event().wait()


async def listing_nothing(request):
    return web.Response(status=404) if request.path == USUAL_PATH else web.json_response({"versions": {}})


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (answering(body=archive_of(b"another")), "does not have its pinned hash"),
        (answering(text="<h1>Log in</h1>"), "does not have its pinned hash"),
        (answering(body=bytes(2000)), "far more than the package's size"),
        (answering(404), "answered 404"),
        (answering(503), "answered 503"),
        (answering(302, headers={"Location": "/again"}), "redirects without end"),
        (answering(302, headers={"Location": "file:///anvil.tgz"}), "is not an http"),
        (listing_nothing, "does not list that version"),
        (cut_short, "broke off its answer"),
    ],
)
async def test_a_bad_answer_installs_nothing(public, monkeypatch, answer, cause):
    monkeypatch.setattr(registry, "_MAX_BYTES", 1000)
    public.answer = answer
    assert cause in await refusal()
    public.answer = holding_it
    await assert_installs()


async def test_a_silent_or_absent_registry_is_given_up(serve, monkeypatch):
    monkeypatch.setattr(registry, "_TIMEOUT", aiohttp.ClientTimeout(sock_read=0.02))
    server = await serve(silent)
    configure(f"registry={server.url}")
    assert f"{server.url} did not answer in time" in await refusal()
    await server.stop()
    assert f"{server.url} cannot be reached" in await refusal()


async def test_a_passing_failure_is_tried_again(public):
    answers = iter([answering(503), cut_short, holding_it])
    public.answer = lambda request: next(answers)(request)
    await assert_installs()


async def test_an_interrupted_download_leaves_nothing(public):
    asked = asyncio.Event()

    async def stalling(request):
        asked.set()
        await silent(request)

    public.answer = stalling
    download = asyncio.create_task(install_anvil())
    await asked.wait()
    download.cancel()
    await asyncio.wait([download])
    assert download.cancelled()
    assert cached_files() == []


async def test_a_cache_that_cannot_be_written_is_named_before_any_download(public, tmp_path):
    write(tmp_path / "cache", "a file")
    assert "cannot write" in await refusal()
    assert public.requests == []
