"""GNU Radio on both sides of a channel. Runs in the system's Python, which has `gnuradio`.

It repeats the ramp 0, 1, 2, ... into a ZeroMQ sink, reads a ZeroMQ source, and prints one line
of JSON with what it read. The one argument is the settings, as JSON.
"""

import json
import sys
import time

import pmt
from gnuradio import blocks, gr, zeromq

TIMEOUT_MS = 20
TAG_SPACING_ITEMS = 37


def every_kind_of_value():
    two = pmt.dict_add(pmt.make_dict(), pmt.intern("a"), pmt.from_long(1))
    two = pmt.dict_add(two, pmt.intern("b"), pmt.from_double(2))
    values = {
        "true": pmt.PMT_T,
        "false": pmt.PMT_F,
        "nil": pmt.PMT_NIL,
        "symbol": pmt.intern("é"),
        "int32": pmt.from_long(-2),
        "int64": pmt.from_long(2**40),
        "complex": pmt.from_complex(1 - 2j),
        "rx_time": pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0.25)),
        "list": pmt.list2(pmt.from_long(1), pmt.from_long(2)),
        "vector": pmt.make_vector(2, pmt.PMT_T),
        "dict": two,
        "nested": pmt.dict_add(pmt.make_dict(), pmt.intern("inner"), two),
    }
    for element in ["u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64"]:
        values[element] = getattr(pmt, f"init_{element}vector")(2, [1, 100])
    for element in ["f32", "f64", "c32", "c64"]:
        values[element] = getattr(pmt, f"init_{element}vector")(2, [1.0, 100.0])
    return values


def describe(tag):
    return [tag.offset, *(pmt.serialize_str(x).hex() for x in (tag.key, tag.value, tag.srcid))]


def main(sink, source, period_items, items, vlen=1, tags=False, key=""):
    sent_tags = [
        gr.tag_utils.python_to_tag((TAG_SPACING_ITEMS * i, pmt.intern(name), v, pmt.intern("gr")))
        for i, (name, v) in enumerate(every_kind_of_value().items())
    ]
    flowgraph = gr.top_block()
    size = gr.sizeof_gr_complex
    if sink:
        kind, address = sink
        # With no drops, only what precedes the subscription is missed.
        extra = (key, False) if kind == "pub" else ()
        ramp = blocks.vector_source_c(list(range(period_items * vlen)), True, vlen, sent_tags)
        block = getattr(zeromq, f"{kind}_sink")(size, vlen, address, TIMEOUT_MS, tags, -1, *extra)
        flowgraph.connect(ramp, blocks.throttle(size * vlen, 5e5), block)
    kind, address = source
    extra = (key,) if kind == "sub" else ()
    block = getattr(zeromq, f"{kind}_source")(size, vlen, address, TIMEOUT_MS, tags, -1, *extra)
    received = blocks.vector_sink_c(vlen)
    reader = gr.top_block()
    reader.connect(block, blocks.head(size * vlen, items), received)
    if sink:
        flowgraph.start()
    reader.start()
    while received.nitems_read(0) < items:  # `wait` never returns while a source is idle
        time.sleep(0.01)
    report = {
        "samples": [[x.real, x.imag] for x in received.data()],
        "tags": [describe(tag) for tag in received.tags()],
        "sent_tags": [describe(tag) for tag in sent_tags],
    }
    print(json.dumps(report), flush=True)
    sys.stdin.read()  # the sender stays until the test has finished with it


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
