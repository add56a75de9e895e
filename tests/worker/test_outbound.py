import pytest

from tests.support.service import free_port
from worker.outbound import RequestFailed, fetch


def get(peer, url, seconds=60):
    return fetch(url, [peer.host], seconds, 10)


@pytest.mark.parametrize("headers", [{}, {"Content-Length": None}])
def test_up_to_the_limit_and_no_further(peer, headers):
    assert get(peer, peer.serving(b"x" * 10, headers=headers)) == b"x" * 10
    with pytest.raises(RequestFailed, match="more than"):
        get(peer, peer.serving(b"x" * 11, headers=headers))


def test_a_host_that_is_not_listed_is_never_called(peer):
    url = peer.serving(b"x")
    with pytest.raises(RequestFailed, match="not among"):
        fetch(url, ["127.0.0.1"], 60, 10)
    assert not peer.received[url]


def test_a_redirect_is_not_followed_even_to_the_same_host(peer):
    target = peer.serving(b"x")
    with pytest.raises(RequestFailed, match="redirect"):
        get(peer, peer.serving(b"", status=302, headers={"Location": target}))
    assert not peer.received[target]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"status": 404}, "status 404"),
        ({"status": 206}, "status 206"),
        ({"headers": {"Content-Length": 5}}, "broke off"),
        ({"headers": {"Content-Encoding": "gzip"}}, "Content-Encoding"),
    ],
)
def test_what_is_not_the_whole_file_is_refused(peer, options, reason):
    with pytest.raises(RequestFailed, match=reason):
        get(peer, peer.serving(b"x", **options))


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\nSlow: ", b"HTTP/1.0 200 OK\r\n\r\n"])
def test_the_time_limit_holds_against_a_trickle(peer, start):
    def trickle(handler):
        handler.wfile.write(start)
        while not peer.closing.wait(0.05):
            handler.wfile.write(b"x")

    with pytest.raises(RequestFailed, match=r"more than 0\.2 s"):
        fetch(peer.route(trickle), [peer.host], 0.2, 10**6)


def test_a_closed_port():
    host = f"127.0.0.1:{free_port()}"
    with pytest.raises(RequestFailed, match="refused"):
        fetch(f"http://{host}/", [host], 60, 10)
