"""The India 2014 download, against a stand-in file on a loopback server."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from typer.testing import CliRunner

from parlaudit import ParlauditError, india_2014
from parlaudit.formats import datasets
from parlaudit.ui.commands.download import app

FILE = b"seat,candidate,party,votes\nNorth,Ash,Oak,6\nNorth,Bay,Elm,4\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body = 0, 200, FILE
        monkeypatch.setattr(datasets, "INDIA_URL", f"http://127.0.0.1:{server.server_port}/a.csv")
        monkeypatch.setattr(datasets, "INDIA_SHA256", hashlib.sha256(FILE).hexdigest())
        monkeypatch.setenv("PARLAUDIT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_downloaded_once_and_again_if_damaged(server):
    assert india_2014().votes == india_2014().votes == 10
    assert server.requests == 1
    datasets.fetch_india_2014().write_bytes(FILE.replace(b"6", b"7"))
    assert (india_2014().votes, server.requests) == (10, 2)


@pytest.mark.parametrize("status, body, cause", [(200, b"other", "hash"), (404, b"", "404")])
def test_a_failed_download_leaves_nothing(server, tmp_path, status, body, cause):
    server.status, server.body = status, body
    with pytest.raises(ParlauditError, match=f"{cause}.*--from FILE"):
        india_2014()
    assert not list((tmp_path / "cache").iterdir())


def test_a_local_copy_needs_no_network(server, tmp_path):
    copy = tmp_path / "copy.csv"
    copy.write_bytes(FILE)
    assert india_2014(copy).votes == 10
    run = CliRunner().invoke(app, ["--from", str(copy)])
    assert run.stdout.strip() == str(datasets.fetch_india_2014())
    assert (india_2014().votes, server.requests) == (10, 0)
    copy.write_bytes(FILE + b"\n")
    with pytest.raises(ParlauditError, match="not the published"):
        india_2014(copy)
