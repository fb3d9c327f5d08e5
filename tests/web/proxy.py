"""A reverse proxy on loopback. As nginx does, it names the server behind it in `Host`."""

import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def proxy_to(address):
    behind = address.removeprefix("http://")

    class Forward(BaseHTTPRequestHandler):
        def do_GET(self):
            hosts = {"Host": behind, "X-Forwarded-Host": self.headers["Host"]}
            with closing(HTTPConnection(behind)) as server:
                server.request("GET", self.path, headers=dict(self.headers) | hosts)
                answer = server.getresponse()
                self.send_response_only(answer.status)
                for header in answer.getheaders():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(answer.read())

    with ThreadingHTTPServer(("127.0.0.1", 0), Forward) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()
