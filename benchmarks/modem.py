# SPDX-License-Identifier: GPL-3.0-or-later
"""CPU time per sample of ofdma_tx and ofdma_rx, beside GNU Radio's stock OFDM blocks,
and the LDPC decoder's throughput beside gr-fec's.

FFT 64, QPSK, 500-byte packets. Ours use the LDPC code at rate 1/2 and a new grant in every slot,
with all subcarriers full; the stock blocks are uncoded. Each time is that of the whole process
while a flowgraph runs, and the least of a few runs.

gr-fec has no code of 5G NR, so each decoder gets its own code, of the same length and rate. Both
decode BPSK in white noise at an Eb/N0 of 4 dB, stop at a codeword or after 20 iterations, and must
get at least 95% of the blocks right. The rates count the information bits of right blocks. Ours is
called from Python for each block, and gr-fec's runs in a flowgraph; neither time includes set-up.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, fec, gr
from gnuradio import underlay as ul
from gnuradio.underlay import Frame
from gnuradio.underlay._ldpc import Code

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import modem

PACKET = np.random.default_rng(0).bytes(500)
GAP_SAMPLES = 400
SNR_DB = 30
REFERENCES = 3
COMPLEX = gr.sizeof_gr_complex
STOCK_CODES = Path(gr.prefix(), "share/gnuradio/fec/ldpc")
EB_N0_DB = 4
ITERATIONS = 20


def cpu_seconds(*chain: gr.basic_block) -> float:
    graph = gr.top_block()
    graph.connect(*chain)
    start = time.process_time()
    graph.run()
    return time.process_time() - start


def packets_for(frame: Frame, slots: int) -> list[object]:
    capacity = frame.subcarriers // frame.users * frame.payload_symbols // 8
    return [modem.pdu(PACKET)] * (slots * capacity // len(PACKET) + 1)


def grant(frame: Frame, slot: int, holders: np.ndarray | int = 0) -> dict[str, object]:
    """With an equal share of the subcarriers for each user."""
    length = 2 * frame.subcarriers // frame.users * (frame.payload_symbols - REFERENCES)
    rows = [(0, user, 0, length // 16, 2, 0, length) for user in range(frame.users)]
    return dict(modem.harq_grant(frame, slot, rows, holders, references=REFERENCES, acknowledged=1))


def our_tx(slots: int) -> float:
    frame = Frame(users=1)
    tx = ul.ofdma_tx(frame, 0, 100.0, queue_bytes=1 << 30, slots=slots)
    modem.post(tx, "packets", *packets_for(frame, slots))
    modem.post(tx, "grant", *(grant(frame, slot) for slot in range(slots)))
    return float(cpu_seconds(tx, blocks.null_sink(COMPLEX)) / (slots * frame.slot_length))


def stock_tx_chain(packets: int) -> list[gr.basic_block]:
    return [
        blocks.vector_source_b(list(PACKET) * packets),
        blocks.stream_to_tagged_stream(1, 1, len(PACKET), "packet_length"),
        digital.ofdm_tx(bps_payload=2),
    ]


def stock_tx(packets: int) -> float:
    sink = blocks.null_sink(COMPLEX)
    return float(cpu_seconds(*stock_tx_chain(packets), sink) / sink.nitems_read(0))


def our_rx(slots: int, path: Path) -> Callable[[], float]:
    frame = Frame(users=4)
    rng = np.random.default_rng(0)
    holders = np.arange(frame.subcarriers) % frame.users
    grants = [grant(frame, slot, rng.permutation(holders)) for slot in range(slots)]
    samples = modem.noise(frame, rng, slots * frame.slot_length, SNR_DB)
    sent = 0
    for user in range(frame.users):
        tx, signal = modem.transmit(frame, user, grants, packets_for(frame, slots))
        samples += signal
        sent += tx.packets_sent()
    samples.tofile(path)

    def run() -> float:
        rx = ul.ofdma_rx(frame)
        modem.post(rx, "grant", *grants)
        seconds = cpu_seconds(blocks.file_source(COMPLEX, str(path)), rx)
        if rx.block_errors() or rx.packets_delivered() < sent:
            raise RuntimeError(f"ofdma_rx gave {rx.packets_delivered()} of {sent} packets")
        return seconds / len(samples)

    return run


def stock_rx(packets: int, path: Path) -> Callable[[], float]:
    burst = blocks.vector_sink_c()
    cpu_seconds(*stock_tx_chain(1), burst)
    samples = np.tile(np.pad(np.array(burst.data(), np.complex64), (GAP_SAMPLES, 0)), packets)
    samples += modem.noise(Frame(), np.random.default_rng(0), len(samples), SNR_DB)
    samples.tofile(path)

    def run() -> float:
        sink = blocks.null_sink(1)
        rx = digital.ofdm_rx(bps_payload=2)
        seconds = cpu_seconds(blocks.file_source(COMPLEX, str(path)), rx, sink)
        if sink.nitems_read(0) < 0.9 * packets * len(PACKET):
            raise RuntimeError("digital.ofdm_rx lost more than a tenth of the packets")
        return seconds / len(samples)

    return run


def goodput_mbps(decoder: str, decoded: np.ndarray, bits: np.ndarray, seconds: float) -> float:
    right = (decoded.reshape(bits.shape) == bits).all(axis=1)
    if right.mean() < 0.95:
        raise RuntimeError(f"{decoder} decoded {right.sum()} of {right.size} blocks")
    return float(bits[right].size / seconds / 1e6)


def our_decoder(bits: np.ndarray, noise: np.ndarray, variance: float) -> float:
    code = Code(2, bits.shape[1])
    sent = np.array([ul.ldpc_encode(block, 2, noise.shape[1]) for block in bits])
    llrs = [code.place(2 * block / variance, 0, 1) for block in 1 - 2.0 * sent + noise]
    repeats = 50  # for a time that the clock resolves well
    start = time.process_time()
    for _ in range(repeats):
        decoded = [code.decode(block, ITERATIONS)[0] for block in llrs]
    seconds = (time.process_time() - start) / repeats
    return goodput_mbps("our decoder", np.array(decoded), bits, seconds)


def stock_decoder(matrix: str, bits: np.ndarray, noise: np.ndarray, variance: float) -> float:
    encoder, sent = fec.ldpc_encoder_make(matrix), blocks.vector_sink_b()
    cpu_seconds(blocks.vector_source_b(bits.ravel().tolist()), fec.encoder(encoder, 1, 1), sent)
    samples = 2.0 * np.array(sent.data()) - 1 + noise.ravel()
    try:  # it takes y / (2 sigma^2) as the log-likelihood ratio, which is 2 y / variance
        decoder = fec.ldpc_decoder.make(matrix, variance**0.5 / 2, ITERATIONS)
    except TypeError:  # later releases take log-likelihood ratios, and no deviation
        decoder, samples = fec.ldpc_decoder.make(matrix, ITERATIONS), 2 * samples / variance
    source, decoded = blocks.vector_source_f(samples.tolist()), blocks.vector_sink_b()
    seconds = cpu_seconds(source, fec.decoder(decoder, gr.sizeof_float, 1), decoded)
    return goodput_mbps("fec.ldpc_decoder", np.array(decoded.data()), bits, seconds)


def compare_decoders(name: str, count: int, target: float) -> dict[str, object]:
    matrix = str(STOCK_CODES / f"{name}.alist")
    encoder = fec.ldpc_encoder_make(matrix)
    info_bits, length = encoder.get_input_size(), encoder.get_output_size()
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(count, info_bits))
    variance = length / info_bits / 2 / 10 ** (EB_N0_DB / 10)
    noise = variance**0.5 * rng.standard_normal((count, length))
    return {
        "work": f"LDPC decoder, {info_bits} of {length} bits",
        "ours": our_decoder(bits, noise, variance),
        "peer": "fec.ldpc_decoder",
        "theirs": stock_decoder(matrix, bits, noise, variance),
        "unit": "Mbit per CPU s",
        "is_rate": True,
        "target": target,
    }


def compare(
    work: str, ours: Callable[[], float], peer: str, theirs: Callable[[], float], target: float
) -> dict[str, object]:
    times = np.min([(ours(), theirs()) for _ in range(3)], axis=0) * 1e9
    return {
        "work": work,
        "ours": times[0],
        "peer": peer,
        "theirs": times[1],
        "unit": "CPU ns per sample",
        "target": target,
    }


def main() -> None:
    slots = 200 if "--quick" in sys.argv else 1000
    rows = [
        compare(
            "ofdma_tx, coded",
            lambda: our_tx(3 * slots),
            "digital.ofdm_tx, uncoded",
            lambda: stock_tx(5 * slots),
            5,
        )
    ]
    with tempfile.TemporaryDirectory() as directory:
        ours = our_rx(slots, Path(directory, "ours"))
        theirs = stock_rx(slots, Path(directory, "theirs"))
        rows.append(
            compare("ofdma_rx, 4 users, coded", ours, "digital.ofdm_rx, uncoded", theirs, 5)
        )
    rows.append(compare_decoders("n_0300_k_0152_gap_03", slots, 10))
    rows.append(compare_decoders("n_1800_k_0902_gap_28", slots // 10, 100))
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
