"""Measure the service on loopback: look-ups against the health route, during rebuilds too.

Run: python scripts/benchmark_service.py
"""

import asyncio
import itertools
import json
import multiprocessing
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from solvermap import build_map, load_system, open_map

SYSTEM = "su_lin_20"
TARGET_RATIO = 0.7
# The routes take short turns in a shuffled order, so that both meet the same load from the machine,
# and neither falls into step with the rebuilds.
TURN_SECONDS = 0.05
PAUSE_SECONDS = 0.5
REPLY_SECONDS = 30


class Throughput(NamedTuple):
    """`errors` counts failed requests and wrong answers; `builds_seen`, the maps that answered."""

    health_per_s: float
    lookups_per_s: float
    requests: int
    errors: int
    builds_seen: int

    @property
    def ratio(self) -> float:
        return self.lookups_per_s / self.health_per_s


def measure_service(seconds: float = 15, clients: int = 32) -> dict[str, Throughput]:
    """Load a real `solvermap serve` for this long while "quiet", then again while "rebuilding"."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "map.parquet"
        _build(path, 0)
        reference = open_map(path)
        summary = reference.info()["summary"]
        demands = range(int(summary["first_mw"]), int(summary["last_mw"]) + 1)
        costs = {demand: reference.lookup(demand).cost_per_h for demand in demands}
        with _serving(path) as port:
            quiet = asyncio.run(_load(port, costs, seconds, clients))
            with _rebuilding(path):
                rebuilding = asyncio.run(_load(port, costs, seconds, clients))
    return {"quiet": quiet, "rebuilding": rebuilding}


def measure_dispatch(rounds: int = 200) -> tuple[float, float]:
    """The median seconds of a redispatch request and of a look-up, taking turns on one connection.

    The fleet is sinha_40, with ramps of 2 % of pmax a minute. It moves 50 MW in ten minutes.
    """
    system = load_system("sinha_40")
    ramps = (
        {f"ramp_{way}_mw_per_h": 1.2 * u.pmax_mw for way in ("up", "down")} for u in system.units
    )
    units = tuple(unit._replace(**own) for unit, own in zip(system.units, ramps, strict=True))
    with TemporaryDirectory() as folder:
        path = Path(folder) / "map.parquet"
        build_map(system._replace(units=units), path, optimizer="exact")
        rows, draws, times = open_map(path), random.Random(0), []
        with _serving(path) as port, closing(HTTPConnection("127.0.0.1", port)) as connection:

            def seconds(method: str, target: str, body: bytes | None = None) -> float:
                began = time.perf_counter()
                connection.request(method, target, body)
                reply = connection.getresponse()
                if (text := reply.read()) and reply.status != 200:
                    raise RuntimeError(text)
                return time.perf_counter() - began

            for demand in (draws.randint(5500, 12_000) for _ in range(rounds)):
                asked = {
                    "demand": demand + 50,
                    "from": rows.lookup(demand).dispatch_mw,
                    "minutes": 10,
                }
                moves = seconds("POST", "/api/dispatch", json.dumps(asked).encode())
                times.append((moves, seconds("GET", f"/api/lookup?demand={demand}")))
    moves, lookups = zip(*times, strict=True)
    return statistics.median(moves), statistics.median(lookups)


def _build(path: Path, seed: int) -> None:
    build_map(SYSTEM, path, optimizer="exact", seed=seed, jobs=1)


def _rebuild_until(path: Path, warm: Any, stop: Any) -> None:
    # The seed is in the header, so each build has a digest of its own.
    for seed in range(1, 10_000):
        _build(path, seed)
        warm.set()
        if stop.wait(PAUSE_SECONDS):
            return


@contextmanager
def _rebuilding(path: Path) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")
    warm, stop = context.Event(), context.Event()
    builder = context.Process(target=_rebuild_until, args=(path, warm, stop), daemon=True)
    builder.start()
    try:
        if not warm.wait(300):
            raise RuntimeError("The map was not rebuilt.")
        yield
    finally:
        stop.set()
        builder.join(60)
        builder.kill()


@contextmanager
def _serving(path: Path) -> Iterator[int]:
    command = [sys.executable, "-m", "solvermap", "serve", "--map", str(path), "--port", "0"]
    with (
        path.with_name("notices.txt").open("w+") as notices,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=notices, text=True) as server,
    ):
        try:
            words = server.stdout.readline().split() if server.stdout else []
            if not words:
                raise RuntimeError(f"The service did not start: {Path(notices.name).read_text()}")
            yield urlsplit(words[-1]).port or 0
        finally:
            server.terminate()


async def _load(port: int, costs: dict[int, float], seconds: float, clients: int) -> Throughput:
    """Bare HTTP on kept connections: a full client would be slower than the service it measures."""
    streams = [await asyncio.open_connection("127.0.0.1", port) for _ in range(clients)]
    demands = itertools.cycle(random.Random(0).sample(list(costs), len(costs)))

    async def client(stream: Any, route: str, until: float) -> list[tuple[int, bytes, bytes]]:
        (reader, writer), replies = stream, []
        while time.perf_counter() < until:
            demand = next(demands)
            target = route.format(demand)
            writer.write(f"GET {target} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            length = int(head.partition(b"content-length:")[2].partition(b"\r")[0])
            replies.append((demand, head, await reader.readexactly(length)))
        return replies

    health, lookup = routes = "/api/health", "/api/lookup?demand={}"
    counts, spent = dict.fromkeys(routes, 0), dict.fromkeys(routes, 0.0)
    errors, digests = 0, set()
    shuffler, end = random.Random(1), time.perf_counter() + seconds
    pairs = itertools.takewhile(lambda _: time.perf_counter() < end, itertools.repeat(routes))
    for route in (route for pair in pairs for route in shuffler.sample(pair, 2)):
        began = time.perf_counter()
        # A dropped connection or a missing reply raises, and so fails the benchmark.
        turn = asyncio.gather(*(client(stream, route, began + TURN_SECONDS) for stream in streams))
        replies = list(itertools.chain(*await asyncio.wait_for(turn, REPLY_SECONDS)))
        spent[route] += time.perf_counter() - began
        counts[route] += len(replies)
        for demand, head, body in replies:
            reply = json.loads(body) if head.startswith(b"HTTP/1.1 200") else {}
            if route == health:
                errors += reply.get("status") != "ok"
                digests.add(reply.get("digest"))
            else:
                errors += reply.get("cost_per_h") != costs[demand]
    for _, writer in streams:
        writer.close()
    rates = (counts[route] / spent[route] for route in (health, lookup))
    return Throughput(next(rates), next(rates), sum(counts.values()), errors, len(digests - {None}))


def main() -> int:
    results = measure_service()
    for name, result in results.items():
        print(
            f"{name:<10}  health {result.health_per_s:,.0f}/s, look-ups "
            f"{result.lookups_per_s:,.0f}/s ({result.ratio:.0%}); {result.errors} errors in "
            f"{result.requests:,} requests; builds seen: {result.builds_seen}"
        )
    met = all(result.ratio >= TARGET_RATIO and not result.errors for result in results.values())
    return 0 if met and results["rebuilding"].builds_seen > 1 else 1


if __name__ == "__main__":
    sys.exit(main())
