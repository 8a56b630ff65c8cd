import hashlib
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from huggingface_hub import constants

from latentseal.assets import entries, web


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files` with ranges, and misbehaves as the server's other fields say."""

    def do_GET(self):
        server, path = self.server, self.path.split("?")[0]
        wanted = self.headers.get("Range")
        server.requests.append((path, wanted))
        commit = path.partition("/resolve/")[2].partition("/")[0]
        is_refused = commit and server.token and self.headers.get("Authorization") != f"Bearer {server.token}"
        usual = 401 if is_refused else None if path in server.files else 404
        if status := (server.statuses.pop(0) if server.statuses else usual):
            self.send_response_only(status)
            for header, value in {"Content-Length": "0", **server.error_headers}.items():
                self.send_header(header, value)
            return self.end_headers()
        body = server.files[path]
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        resume = wanted and server.ranges and self.headers.get("If-Range", tag) == tag
        start = int(wanted.removeprefix("bytes=").rstrip("-")) if resume else 0
        if start >= len(body):
            return self.send_error(416)
        self.send_response(206 if resume else 200)
        if resume:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.send_header("ETag", tag)
        self.send_header("X-Repo-Commit", commit)
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        if self.command == "GET":
            server.served.append(path)
            self.wfile.write(body[start : server.stop_at])

    def do_HEAD(self):
        self.do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.files, running.requests, running.statuses = {}, [], []
        running.served, running.error_headers = [], {}
        running.ranges, running.stop_at, running.token = True, None, None
        running.url = f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """An empty cache, no host but loopback, and no downloads until a test brings a catalog of its own."""
    resolve = socket.getaddrinfo

    def loopback_only(host, *args, **options):
        if host != "127.0.0.1":
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *args, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setenv("LATENTSEAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
    monkeypatch.setenv("LATENTSEAL_OFFLINE", "1")
    for variable in ("LATENTSEAL_DATA", "LATENTSEAL_ACCEPT"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(web, "PAUSE_SECONDS", 0)


@pytest.fixture
def catalog(tmp_path, monkeypatch, server):
    """Replaces the catalog with entries whose every source is the loopback server."""
    monkeypatch.setattr(entries, "CATALOG", tmp_path / "catalog")
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_TELEMETRY", True)
    monkeypatch.setattr(constants, "HF_TOKEN_PATH", str(tmp_path / "no-token"))
    monkeypatch.setattr(constants, "ENDPOINT", server.url)
    monkeypatch.setattr(
        constants, "HUGGINGFACE_CO_URL_TEMPLATE", server.url + "/{repo_id}/resolve/{revision}/{filename}"
    )
    monkeypatch.setenv("no_proxy", "*")
    for variable in ("LATENTSEAL_OFFLINE", "HF_HUB_OFFLINE", "HF_TOKEN"):
        monkeypatch.delenv(variable, raising=False)

    def write(**assets):
        entries.CATALOG.mkdir(exist_ok=True)
        entries._entries.cache_clear()
        content = {name: {"credit": "a test", "licence": "none", **item} for name, item in assets.items()}
        (entries.CATALOG / "test.yaml").write_text(json.dumps(content))

    return write
