"""A loopback proxy in front of a test server, which sees what a client says and can cut it off."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

_MESSAGES = {b"\xb1\x11": "begin", b"\xb3\x10": "run", b"\xb0\x12": "commit"}


class Link:
    """One client's connection. `said` holds the starts of its messages since the last BEGIN."""

    def __init__(self, client, server):
        self.client, self.server = client, server
        self.said = b""
        self.deaf = False

    def cut(self, server_too=True):
        """Without `server_too` the server never learns of it, as when a firewall forgets."""
        self.deaf = True
        for end in (self.client, self.server) if server_too else (self.client,):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Proxy:
    """`on_message(link, kind, forward)` may pass each BEGIN, RUN and COMMIT on with `forward()`."""

    def __init__(self, uri):
        self.aim_at(uri)
        self.on_message = lambda link, kind, forward: forward()
        self.links = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.uri = f"bolt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def aim_at(self, uri):
        self.target = None if uri is None else ("127.0.0.1", urlsplit(uri).port)

    def cut(self, server_too=True):
        for link in list(self.links):
            link.cut(server_too and not link.deaf)

    def forget(self):
        links, self.links = self.links, []
        for link in links:
            link.cut()
            link.client.close()
            link.server.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.forget()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                server = None
                with suppress(OSError):
                    server = self.target and socket.create_connection(self.target)
                if server is None:
                    client.close()
                    continue
                link = Link(client, server)
                for end in (link.client, link.server):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.links.append(link)
                for pump in (self._to_server, self._to_client):
                    threading.Thread(target=pump, args=(link,), daemon=True).start()

    def _to_server(self, link):
        with suppress(OSError):
            while data := link.client.recv(2**20):
                # A client waits for each answer, so a message starts a packet, after its length.
                kind = _MESSAGES.get(data[2:4])
                if kind is None:
                    link.server.sendall(data)
                    continue
                link.said = (b"" if kind == "begin" else link.said) + data[:1000]
                self.on_message(link, kind, lambda data=data: link.server.sendall(data))
        if not link.deaf:
            link.cut()

    def _to_client(self, link):
        with suppress(OSError):
            while data := link.server.recv(2**20):
                if not link.deaf:
                    link.client.sendall(data)
        if not link.deaf:
            link.cut()
