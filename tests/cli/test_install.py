"""Each way in which a download goes wrong, against a server of the test's own on loopback."""

import contextlib
import http.server
import io
import json
import os
import socket
import subprocess
import tarfile
import threading
import urllib.request
from pathlib import Path

import pytest
from toys import command, contents, make_set, run

import hmc
from hmc._formats import download, limits
from hmc._workflows import install

INDEX = b"100 other 1\n200 toy 1\n300 toy_nnlo 2\n"


def packed(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            if isinstance(data, str):
                entry.type, entry.linkname, data = tarfile.SYMTYPE, data, b""
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self.server.answers.get(self.path)
        with contextlib.suppress(OSError):
            if callable(answer):
                answer(self)
            else:
                self.reply(404 if answer is None else 200, answer or b"")

    def reply(self, status, body, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def files():
    return {f"toy/{name}": data for name, data in contents(make_set("origin/toy")).items()}


@pytest.fixture
def server(files, monkeypatch, tmp_path):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as own:
        own.asked, own.answers = [], {"/toy.tar.gz": packed(files), "/pdfsets.index": INDEX}
        own.url, own.over = f"http://127.0.0.1:{own.server_port}/", threading.Event()
        monkeypatch.setattr(install, "SOURCES", (str(tmp_path / "unmounted"), own.url))
        monkeypatch.setenv("LHAPDF_DATA_PATH", str(tmp_path / "not/yet/there"))
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.setenv(name, "*")
        threading.Thread(target=own.serve_forever, args=[0.01], daemon=True).start()
        yield own
        own.over.set()
        own.shutdown()


def test_a_set_is_installed_into_a_new_folder_and_found_by_id(server):
    assert "hmc install toy" in run("info", "toy", status=1).stderr
    assert "no pdfsets.index" in run("info", 200, status=1).stderr
    assert "No set that matches toy is installed" in run("list", "toy").stdout and server.asked == []
    assert "Installed" in run("install", "toy").stdout
    assert contents("not/yet/there/toy") == contents("origin/toy")
    assert sorted(os.listdir("not/yet/there")) == ["pdfsets.index", "toy"] and hmc.load(200).name == "toy"
    with pytest.warns(hmc.HmcWarning, match="202 is member 2 of toy"):
        assert len(hmc.load("202")) == 5
    assert "toy, ends at 204" in run("info", 250, status=1).stderr
    server.asked.clear()
    assert "Kept" in run("install", "toy").stdout and server.asked == ["/pdfsets.index"]
    assert (
        json.loads(run("list", "TOY", "--json").stdout)[0].items() >= {"name": "toy", "id": 200, "members": 5}.items()
    )
    offered = json.loads(run("list", "t*", "--available", "--json").stdout)
    assert [(row["name"], row["installed"]) for row in offered] == [("toy", True), ("toy_nnlo", False)]


def test_a_missing_index_is_asked_for_once(server, files):
    twin = {name.replace("toy", "twin"): data for name, data in files.items()}
    server.answers = {"/toy.tar.gz": packed(files), "/twin.tar.gz": packed(twin)}
    run("install", "toy", "twin")
    assert sorted(os.listdir("not/yet/there")) == ["toy", "twin"] and server.asked.count("/pdfsets.index") == 1


def test_by_id_elsewhere_and_with_the_old_index_kept(server):
    Path("mine").mkdir()
    Path("mine/pdfsets.index").write_text("100 private 1\n")
    assert "add " in run("install", 203, "--to", "mine", "--source", server.url).stdout
    assert Path("mine/pdfsets.index").read_text() == "100 private 1\n200 toy 1\n300 toy_nnlo 2\n"
    assert "ends at 204" in run("install", 205, "--to", "other", status=1).stderr and os.listdir("other") == []


@pytest.mark.parametrize("form", ["unpacked", "packed", "file"])
def test_a_folder_as_the_source(files, form):
    if form != "unpacked":
        Path("mirror").mkdir()
        Path("mirror/toy.tar.gz").write_bytes(packed({**files, "toy/run.sh": b"", "toy/deeper/a.dat": b""}))
    run(
        "install",
        "toy",
        "--to",
        "sets",
        "--source",
        {"unpacked": "origin", "packed": "mirror"}.get(form, Path("mirror").resolve().as_uri()),
    )
    assert contents("sets/toy") == contents("origin/toy")


def test_a_moved_address(server):
    server.answers["/old/toy.tar.gz"] = lambda h: h.reply(301, b"", Location="/toy.tar.gz")
    run("install", "toy", "--source", server.url + "old")
    assert contents("not/yet/there/toy") == contents("origin/toy")
    secure = urllib.request.Request(server.url.replace("http:", "https:"))
    with pytest.raises(hmc.InputError, match="it has moved to http:"):
        download._Redirects().redirect_request(secure, io.BytesIO(), 302, "", {}, server.url)  # noqa: SLF001


def stalling(handler, body):
    handler.reply(200, body[:100], **{"Content-Length": len(body)})
    handler.server.over.wait()


FAILURES = {
    "sent a web page": lambda h, body, files: h.reply(200, b"\n<!DOCTYPE html><html>Sign in</html>"),
    "cut off after 100 of": lambda h, body, files: h.reply(200, body[:100], **{"Content-Length": len(body)}),
    "cut off after": lambda h, body, files: h.reply(
        200, b"ff\r\nshort", **{"Transfer-Encoding": "chunked", "Content-Length": None}
    ),
    "nor a whole tar archive": lambda h, body, files: h.reply(200, body[:-4], **{"Content-Length": None}),
    "nor a whole tar": lambda h, body, files: h.reply(200, body[:-8] + bytes(8)),
    "stalled after 100 bytes": lambda h, body, files: stalling(h, body),
    "no answer within 0.5 s": lambda h, body, files: h.server.over.wait(),
    "answers 503": lambda h, body, files: h.reply(503, b""),
    "answers 302": lambda h, body, files: h.reply(302, b"", Location="/toy.tar.gz"),
    "past the limit": lambda h, body, files: h.reply(200, b"", **{"Content-Length": limits.ARCHIVE_BYTES + 1}),
    "does not hold toy/toy.info": lambda h, body, files: h.reply(200, packed({"other/other.info": b"a: 1"})),
    "reaches outside": lambda h, body, files: h.reply(200, packed({**files, "../escaped.dat": b"x"})),
    "no file inside the archive": lambda h, body, files: h.reply(200, packed({**files, "toy/a.dat": "../../origin"})),
    "toy_0004.dat: this member is missing": lambda h, body, files: h.reply(
        200, packed({k: v for k, v in files.items() if "0004" not in k})
    ),
    "toy.tar.gz/toy_0003.dat:": lambda h, body, files: h.reply(
        200, packed({**files, "toy/toy_0003.dat": files["toy/toy_0003.dat"][:-300]})
    ),
}


@pytest.mark.parametrize("message", FAILURES)
def test_a_failure_leaves_nothing_and_keeps_the_old_set(server, files, message):
    body = server.answers["/toy.tar.gz"]
    server.answers["/toy.tar.gz"] = lambda handler: FAILURES[message](handler, body, files)
    timeout = 0.5 if message.startswith(("stalled", "no answer")) else 60
    error = run("install", "toy", "--timeout", timeout, status=1).stderr
    assert message in error and error.count("\n") == 1 and os.listdir("not/yet/there") == []
    old = contents(make_set("not/yet/there/toy", 3))
    run("install", "toy", "--force", "--timeout", timeout, status=1)
    assert contents("not/yet/there/toy") == old


def test_endless_data_stop_at_the_limit(server, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 10_000)
    server.answers["/toy.tar.gz"] = lambda h: h.reply(200, bytes(20_000), **{"Content-Length": None})
    assert "past the limit of 10,000" in run("install", "toy", status=1).stderr


def test_unknown_names_dead_sources_and_force(server):
    result = run("install", "toy_nlo", "../toy", "toy", status=1)
    assert "404" in result.stderr and "Near matches: toy_nnlo" in result.stderr and "not the name" in result.stderr
    Path("not/yet/there/toy/toy_0001.dat").write_text("spoilt")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        dead = f"http://127.0.0.1:{silent.getsockname()[1]}"
        assert "cannot be reached" in run("install", "toy", "--force", "--source", dead, "--source", server.url).stderr
    assert contents("not/yet/there/toy") == contents("origin/toy")
    Path("file").write_text("")
    assert "--to chooses another folder" in run("install", "toy", "--to", "file", status=1).stderr
    assert "a source is a folder" in run("install", "toy", "--source", "gopher://127.0.0.1", status=1).stderr


def test_two_jobs_at_once(server):
    body, both = server.answers["/toy.tar.gz"], threading.Barrier(2, timeout=60)
    server.answers["/toy.tar.gz"] = lambda handler: (both.wait(), handler.reply(200, body))
    jobs = [subprocess.Popen(command("install", "toy", "-q", "--source", server.url)) for _ in range(2)]
    assert [job.wait() for job in jobs] == [0, 0]
    assert contents("not/yet/there/toy") == contents("origin/toy")
    assert sorted(os.listdir("not/yet/there")) == ["pdfsets.index", "toy"]


def test_the_users_index_is_only_extended(server, tmp_path):
    own = b"# private IDs\r\n9000  toy_nnlo 3 # thesis\r\n100 mine 1"
    Path("to").mkdir(), Path("to/pdfsets.index").write_bytes(own)
    run("install", "toy", "--to", "to")
    assert Path("to/pdfsets.index").read_bytes() == own + b"\n200 toy 1\n"


def test_members_patterns_and_a_newer_version(server):
    assert "Installed" in run("install", "toy/0").stdout
    assert run("install", "t?y").stderr == "" and "no set on offer matches x*" in run("install", "x*", status=1).stderr
    server.answers["/pdfsets.index"] = b"200 toy 2\n"
    assert "version 2 is on offer" in run("install", "to*").stderr
