import http.server
import threading
import urllib.error
import urllib.request

import pytest

from greyexp.tracking import store


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    """As many tries as users get, without the waiting."""
    monkeypatch.setattr(store, "_PAUSES", (0.0,) * len(store._PAUSES))


class Relay(http.server.BaseHTTPRequestHandler):
    def relay(self):
        gateway = self.server
        gateway.paths.append(self.path)
        gateway.logins.append(self.headers.get("Authorization"))
        fault = gateway.fault(len(gateway.paths), self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
        if fault == "hang up":
            return
        status, content = (fault, b"busy") if isinstance(fault, int) else self.ask_upstream(body)
        if fault != "lose the reply":
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    def ask_upstream(self, body):
        headers = {"Content-Type": self.headers.get("Content-Type", "")}
        request = urllib.request.Request(
            self.server.upstream + self.path, body, headers, method=self.command
        )
        try:
            reply = urllib.request.urlopen(request)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            return reply.status, reply.read()

    do_GET = do_POST = do_PUT = relay

    def log_message(self, *arguments):
        pass


@pytest.fixture
def gateway(server):
    """A proxy on loopback in front of the MLflow server.

    Its `fault(number, path)` decides on each request: None, a status, "hang up" or "lose the
    reply".
    """
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.upstream, proxy.paths, proxy.fault = server, [], lambda number, path: None
        proxy.logins = []
        proxy.uri = f"http://127.0.0.1:{proxy.server_port}"
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        yield proxy
        proxy.shutdown()
