"""A class on one loopback server: each student opens the lab and moves a slider twice; one also runs something huge.

Students speak Bokeh's protocol directly, since thirty browsers would measure this machine and not the server.
"""

import asyncio
import json
import re
import sys
import time
import uuid
from statistics import median

import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from tests.benchmarks.table import header, row
from tests.browser import Server

PATIENCE = 300
HEAVY = "example=mm1&method=swap&set.level=3000&samples=100000000"


def _objects(item):
    if isinstance(item, dict):
        if item.get("type") == "object" and "id" in item:
            yield item
        item = list(item.values())
    for part in item if isinstance(item, list) else ():
        yield from _objects(part)


class Student:
    def __init__(self, server):
        self.server, self.answer, self.problems = server, "", []

    async def open(self, query=""):
        page = await AsyncHTTPClient(max_clients=50).fetch(f"{self.server.url}?{query}", request_timeout=PATIENCE)
        token = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        request = HTTPRequest(
            self.server.url.replace("http", "ws") + "/ws", connect_timeout=PATIENCE, request_timeout=PATIENCE
        )
        self.socket = await websocket_connect(request, subprotocols=["bokeh", token])
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while "doc" not in (content := await self._receive()):
            pass
        models = [(model, model.get("attributes", {})) for model in _objects(content)]
        self._echo = next(
            model["id"] for model, attributes in models if model["name"] == "Spacer" and attributes.get("name") == "0"
        )
        self._level = next(a["data"]["id"] for _, a in models if "control-set-level" in a.get("css_classes", []))
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        await self._send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}]}
        )

    async def slide(self, level):
        await self._change(self._level, "value", level)

    async def until(self, *words):
        """Read frames, and acknowledge each as a browser would, until the answer holds these words."""
        while not all(word in self.answer for word in words):
            for event in (await self._receive()).get("events", []):
                new = event.get("new")
                if event.get("attr") == "tags" and event["model"]["id"] == self._echo:
                    await self._change(self._echo, "name", new[0])
                elif isinstance(new, str) and "verdict" in new:
                    self.answer = new
                elif isinstance(new, str) and "problem" in new:
                    self.problems.append(new)

    async def _change(self, model, attribute, value):
        await self._send(
            "PATCH-DOC", {"events": [{"kind": "ModelChanged", "model": {"id": model}, "attr": attribute, "new": value}]}
        )

    async def _send(self, kind, content):
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def _receive(self):
        head, _, content = [json.loads(await self.socket.read_message()) for _ in range(3)]
        for _ in range(2 * head.get("num_buffers", 0)):
            await self.socket.read_message()
        if head["msgtype"] == "ERROR":
            self.problems.append(content["text"])
        return content


async def lesson(server, index, times):
    student = Student(server)
    await asyncio.sleep(index)  # a class does not click within one second
    started = time.perf_counter()
    await student.open()
    await student.until("Estimate")
    times["opening the page to the first frame"].append(time.perf_counter() - started)
    await student.until("standard errors")
    for level in (10 + index % 10, 26 + index % 10):
        await asyncio.sleep(2)
        started = time.perf_counter()
        await student.slide(level)
        await student.until("…")
        times["slider to new frame"].append(time.perf_counter() - started)
        await student.until("standard errors")
        times["slider to final answer"].append(time.perf_counter() - started)
    return student


async def classroom(server, size):
    """The latencies, the megabytes before, during and after, and all problems."""
    process, megabytes = psutil.Process(server.process.pid), []
    times = {"opening the page to the first frame": [], "slider to new frame": [], "slider to final answer": []}
    (await lesson(server, 0, {key: [] for key in times})).socket.close()
    heavy = Student(server)
    await heavy.open(HEAVY)
    hog = asyncio.ensure_future(heavy.until("standard errors"))
    megabytes.append(process.memory_info().rss / 1e6)
    students = await asyncio.gather(*(lesson(server, index, times) for index in range(size)))
    megabytes.append(process.memory_info().rss / 1e6)
    hog.cancel()
    for student in [heavy, *students]:
        student.socket.close()
    await asyncio.sleep(30 + size / 2)
    return (
        times,
        [*megabytes, process.memory_info().rss / 1e6],
        [problem for student in students for problem in student.problems],
    )


def main(size=30):
    with Server() as server:
        times, megabytes, problems = asyncio.run(asyncio.wait_for(classroom(server, int(size)), 3 * PATIENCE))
        assert not problems and not server.failures(), (problems, server.failures())
    header(f"{size} students and one heavy run: no errors, and all got their answers", "what", "median", "worst")
    for name, seconds in times.items():
        row(name, f"{median(seconds):.1f} s", f"{max(seconds):.1f} s")
    print(
        "\nThe server held {:.0f} MB before the class, {:.0f} MB with it, and {:.0f} MB after it left.".format(
            *megabytes
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
