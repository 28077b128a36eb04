"""Takes the web page's frames as a browser does, and draws nothing.

Each line of input turns it on or off, and is answered with the frames taken since the last.
"""

import json
import select
import sys

from websockets.sync.client import connect

CHOICE = json.dumps({"view": 0, "rx": 0, "tx": 0, "span_s": None})


def main(url: str) -> None:
    while sys.stdin.readline():
        frames = 0
        with connect(f"{url.replace('http', 'ws', 1)}/_page/frames", max_size=None) as socket:
            while not select.select([sys.stdin], [], [], 0)[0]:
                socket.send(CHOICE)
                while isinstance(socket.recv(), str):
                    pass
                frames += 1
                if frames == 2:  # past the layout, and the first filling of the history
                    print(0, flush=True)
        sys.stdin.readline()
        print(max(frames - 3, 0), flush=True)  # the last came after the turn had ended


main(sys.argv[1])
