"""An S3 server and a web server on loopback, started by the tests themselves."""

import functools
import io
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


@contextmanager
def s3_server():
    """Start moto, and give the environment that points s3fs at it and at nothing else."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    environment = {
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{port}",
        "NO_PROXY": "127.0.0.1",
    }
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet) as server:
        try:
            while not _answers(port):
                assert server.poll() is None, "moto did not start"
                time.sleep(0.1)
            yield environment
        finally:
            server.kill()


def _answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class _Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def list_directory(self, path):
        if self.server.listings:
            return super().list_directory(path)
        return self.send_error(403)

    def copyfile(self, source, output):
        while self.server.pause and (byte := source.read(1)):
            time.sleep(self.server.pause)
            output.write(byte)
        super().copyfile(source, output)

    def send_head(self):
        self.path = re.sub(r"^http://[^/]+", "", self.path)  # as a proxy is asked
        server, path = self.server, Path(self.translate_path(self.path))
        server.requests.append((self.command, self.path))
        if server.query not in self.path:
            return self.send_error(403)
        if status := server.fail(self.path):
            return self.send_error(status)
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not (server.ranges and wanted and path.is_file()):
            return super().send_head()
        data = path.read_bytes()[int(wanted[1]) : int(wanted[2]) + 1]
        self.send_response(206)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        return io.BytesIO(data)


@contextmanager
def web_server(folder, *, listings=True, ranges=True, query="", tls=None):
    """Serve a folder. Set `fail` to a function that gives a path's status, or None.

    Set `pause` to the seconds before each byte.
    """
    handler = functools.partial(_Handler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.listings, server.ranges, server.query = listings, ranges, query
        server.fail, server.requests = lambda path: None, []
        server.handle_error = lambda *_: None  # a client may hang up early
        server.pause = 0
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
