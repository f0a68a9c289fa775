# SPDX-License-Identifier: GPL-3.0-or-later
"""A test primary user as docs/clock.md defines it, and a radio with an oscillator of its own."""

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import listener
from scipy.signal import czt

MASK = 2**64 - 1


def splitmix(*keys):
    state = 0

    def draw():
        nonlocal state
        word = state = (state + 0x9E3779B97F4A7C15) & MASK
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & MASK
        word = (word ^ word >> 27) * 0x94D049BB133111EB & MASK
        return word ^ word >> 31

    for key in keys:
        state = draw() ^ key
    while True:
        yield draw()


def time_code(frame, slot):
    """The samples of one slot's symbol, at a power of 1 on each subcarrier."""
    size = 2 * frame.subcarriers
    number, place = divmod(slot, -(-800 // size))
    checksum = next(splitmix(1, number)) >> 32
    word = checksum << 48 | number ^ next(splitmix(2, checksum)) >> 16
    scrambling = zip(range((place + 1) * size), splitmix(3), strict=False)
    signs = np.array([1 - 2 * ((word >> i % 80 ^ draw) & 1) for i, draw in scrambling])[-size:]
    bins = np.zeros(frame.fft_size, complex)
    bins[frame.bins] = (signs[::2] + 1j * signs[1::2]) / np.sqrt(2)
    period = np.fft.ifft(bins) * frame.fft_size
    return np.r_[period[-frame.cyclic_prefix :], period]


def source_slots(frame, count, **options):
    """What pilot_source sends, with a row for each slot."""
    flowgraph, store = gr.top_block(), blocks.vector_sink_c()
    head = blocks.head(gr.sizeof_gr_complex, count * frame.slot_length)
    flowgraph.connect(ul.pilot_source(frame, **options), head, store)
    flowgraph.run()
    return np.array(store.data()).reshape(count, -1)


def primary_signal(frame, numbers, primary=0):
    """Slots with these numbers, pilots and traffic, at a power of 0.01. None is a silent slot."""
    power = 0.01 / frame.subcarriers
    slots = source_slots(
        frame, len(numbers), primary=primary, pilot_power=power, traffic_power=power
    )
    start = frame.pilot_start(primary) + frame.pilot_length
    for row, number in zip(slots, numbers, strict=True):
        if number is None:
            row[:] = 0
        else:
            row[start : start + frame.symbol_length] = time_code(frame, number) * power**0.5
    return slots.ravel()


def read_at(signal, start, step):
    """The band-limited signal at start + n * step, exactly, by the chirp z-transform."""
    size = len(signal)
    places = start + step * np.arange(size)
    spectrum = np.fft.fftshift(np.fft.fft(signal)) / size
    turns = np.exp(2j * np.pi * np.array([step, -start]) / size)
    return czt(spectrum, size, *turns) * np.exp(-2j * np.pi * (size // 2) * places / size)


def hear(frame, signal, carrier, ppm, snr_db=60, start=0.37):
    """By a radio whose oscillator is `ppm` faster than the sender's."""
    step = 1 / (1 + ppm * 1e-6)
    offset = carrier * (step - 1) / frame.sample_rate
    heard = read_at(signal, start, step) * np.exp(2j * np.pi * offset * np.arange(len(signal)))
    noise = 0.01 * frame.fft_size / frame.subcarriers / 10 ** (snr_db / 10)
    return heard + np.random.default_rng(3).normal(0, (noise / 2) ** 0.5, (len(signal), 2)) @ [
        1,
        1j,
    ]


def time_tag(item, key, sample, rate):
    whole, rest = divmod(sample, int(rate))
    value = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(rest / rate))
    return gr.python_to_tag({"offset": item, "key": pmt.intern(key), "value": value})


def tagged_runs(store, key, rate):
    """(the sample that a tag names, the samples from it to the next) for a vector sink."""
    samples = np.array(store.data())
    tags = [tag for tag in store.tags() if pmt.to_python(tag.key) == key]
    ends = [*(tag.offset for tag in tags[1:]), len(samples)][: len(tags)]
    times = [pmt.to_python(tag.value) for tag in tags]
    return [
        (whole * int(rate) + round(fraction * rate), samples[tag.offset : end])
        for (whole, fraction), tag, end in zip(times, tags, ends, strict=True)
    ]


def follow(frame, runs, carrier, primary=0, chunk=10**7):
    """A pilot_clock on runs of (first sample, samples): itself, its runs, and its messages."""
    items = np.cumsum([0, *(len(samples) for _, samples in runs)])
    tags = [
        time_tag(int(item), "rx_time", first, frame.sample_rate)
        for item, (first, _) in zip(items, runs, strict=False)
    ]
    source = blocks.vector_source_c(np.concatenate([samples for _, samples in runs]), tags=tags)
    clock, store, messages = ul.pilot_clock(frame, carrier, primary), blocks.vector_sink_c(), []
    flowgraph, log = gr.top_block(), listener(messages.append)
    flowgraph.connect(source, clock, store)
    flowgraph.msg_connect(clock, "timing", log, "in")
    flowgraph.run(chunk)
    return clock, tagged_runs(store, "rx_time", frame.sample_rate), messages
