"""The `+s` forms, through a loopback listener that speaks TLS in front of the test server."""

import asyncio
import ssl
import subprocess
import threading
from contextlib import suppress
from urllib.parse import urlsplit

import pytest

from support.needs import need_program


async def _pass_on(reader, writer):
    with suppress(OSError):
        while data := await reader.read(2**16):
            writer.write(data)
            await writer.drain()
    writer.close()


@pytest.fixture
def tls(neo4j_server, tmp_path):
    """The listener's port, and its self-signed certificate."""
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
    files = ["-keyout", key, "-out", certificate, "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [need_program("openssl"), *request.split(), *files], check=True, capture_output=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    async def relay(from_client, to_client):
        port = urlsplit(neo4j_server.uri).port
        from_server, to_server = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(_pass_on(from_client, to_server), _pass_on(from_server, to_client))

    with asyncio.Runner() as runner:
        loop = runner.get_loop()
        listener = loop.run_until_complete(asyncio.start_server(relay, "127.0.0.1", 0, ssl=context))
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        yield listener.sockets[0].getsockname()[1], certificate
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        listener.close()


def test_a_certificate_must_be_trusted_unless_the_address_waives_it(cli, store, tls, monkeypatch):
    def rank(scheme):
        monkeypatch.setenv("NEO4J_URI", f"{scheme}://127.0.0.1:{port}")
        return cli("rank --label Team --json")

    port, certificate = tls
    store.chain("ab")
    assert rank("bolt+ssc").json["groups"] == 2
    for scheme in ("bolt+s", "neo4j+s"):
        refused = rank(scheme)
        assert (refused.status, "certificate verify failed" in refused.err) == (1, True)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert rank("bolt+s").json["groups"] == 2
