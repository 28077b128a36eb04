"""Whichever kind of graph a file holds."""

import os

from chanemu.config.document import NETWORK_KEYS, read_document
from chanemu.config.flowgraph_file import load_flowgraph
from chanemu.core.reading import user_path
from chanemu.runtime.runnable import Runnable


def load_graph(path: str | os.PathLike[str], *, force: bool = False) -> Runnable:
    if read_document(user_path(path)).keys() & NETWORK_KEYS:
        from chanemu.config.network_file import load_network

        return load_network(path, force=force)
    return load_flowgraph(path, force=force)
