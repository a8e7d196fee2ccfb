import functools
import hashlib
import http.server
import threading

import pytest

import metaopt
from metaopt.api import fetching
from metaopt.model.references import PublicFile, catalogue
from metaopt.runs import loading

CONTENT = b"2\n0 3\n3 0\n0 5\n5 0\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A catalogue of three files on a server on loopback: one sound, one altered and one missing."""
    folder = tmp_path / "served"
    folder.mkdir()
    (folder / "pair.dat").write_bytes(CONTENT)
    (folder / "altered.dat").write_bytes(CONTENT + b"1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as web:
        threading.Thread(target=web.serve_forever, daemon=True).start()
        root, sha256 = f"http://127.0.0.1:{web.server_port}", hashlib.sha256(CONTENT).hexdigest()
        files = [
            PublicFile("qap", "Own", name, f"{root}/{name}.dat", sha256)
            for name in ("pair", "altered", "gone")
        ]
        for module in (fetching, loading):
            monkeypatch.setattr(module, "catalogue", lambda: files)
        monkeypatch.setenv("METAOPT_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder
        web.shutdown()


def test_a_fetched_instance_works_by_name_and_is_not_fetched_twice(server, cli):
    assert cli("fetch pa*")[0] == 0
    assert metaopt.check("qap", "pair", [1, 2]).objective == 30
    (server / "pair.dat").unlink()
    assert metaopt.fetch("qap/pair")[0].read_bytes() == CONTENT


@pytest.mark.parametrize(("name", "cause"), [("altered", "wrong hash"), ("gone", "cannot download")])
def test_a_failed_download_says_what_to_do_and_leaves_no_file(server, cli, tmp_path, name, cause):
    status, _, err = cli(f"fetch {name}")
    assert status == 2
    assert cause in err
    assert f"save it as {tmp_path / 'cache' / 'instances' / 'qap' / name}.dat" in err
    assert [path for path in (tmp_path / "cache").rglob("*") if path.is_file()] == []


@pytest.mark.parametrize(
    ("name", "count"), [("cvrp", 254), ("X", 100), ("tsp", 128), ("X-n10*", 3), ("mdvrp/pr01", 1)]
)
def test_what_a_name_selects(name, count):
    assert len(fetching.select(name, catalogue())) == count
