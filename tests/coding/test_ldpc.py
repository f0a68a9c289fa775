# SPDX-License-Identifier: GPL-3.0-or-later
"""5G NR's LDPC code against other encoders, its parity-check matrix and Gaussian noise."""

import numpy as np
import pytest
from gnuradio import underlay as ul


def from_hex(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))[:count]


def received(bits, snr_db, rng):
    """The log-likelihood ratios of Gray-coded QPSK at this Es/N0."""
    variance = 10 ** (-snr_db / 10)
    return 2 * (1 - 2.0 * bits + np.sqrt(variance) * rng.standard_normal(len(bits))) / variance


def block_error_rate(graph, info_bits, length, snr_db, blocks=200):
    rng, errors = np.random.default_rng(0), 0
    for _ in range(blocks):
        bits = rng.integers(2, size=info_bits)
        llrs = received(ul.ldpc_encode(bits, graph, length), snr_db, rng)
        decoded, is_codeword = ul.ldpc_decode(llrs, graph, info_bits)
        assert not is_codeword or np.array_equal(decoded, bits)
        errors += not np.array_equal(decoded, bits)
    return errors / blocks


@pytest.mark.parametrize("index", range(14))
def test_it_is_bit_exact_on_the_reference_vectors(reference, index):
    case = reference("ldpc_vectors")["cases"][index]
    bits, graph = from_hex(case["info_hex"], case["info_bits"]), case["base_graph"]
    whole = from_hex(case["codeword_hex"], (68 if graph == 1 else 52) * case["Z"])
    np.testing.assert_equal(ul.ldpc_encode(bits, graph), whole)
    options = {"redundancy_version": case["rv"], "bits_per_symbol": case["Qm"]}
    sent = ul.ldpc_encode(bits, graph, case["E"], **options)
    np.testing.assert_equal(sent, from_hex(case["rate_matched_hex"], case["E"]))


@pytest.mark.parametrize(("graph", "columns", "systematic"), [(1, 68, 22), (2, 52, 10)])
def test_every_lifting_size_gives_codewords_and_decodes(reference, graph, columns, systematic):
    tables, rng = reference("ldpc_base_graphs"), np.random.default_rng(1)
    for index, sizes in enumerate(tables["lifting_sets"]):
        for size in sizes:
            # The most bits for which section 5.2.2 chooses this size.
            limits = [(22, 8448)] if graph == 1 else [(6, 192), (8, 560), (9, 640), (10, 3840)]
            count = next(width * size for width, most in limits if width * size <= most)
            bits = rng.integers(2, size=count)
            codeword = ul.ldpc_encode(bits, graph).reshape(columns, size)
            checks = np.zeros((columns - systematic, size), np.uint8)
            for row, column, *shifts in tables[f"bg{graph}"]:
                checks[row] ^= np.roll(codeword[column], -shifts[index])
            assert not checks.any()
            llrs = received(ul.ldpc_encode(bits, graph, 3 * count), 5, rng)
            np.testing.assert_equal(ul.ldpc_decode(llrs, graph, count), (bits, True))


# A plain layered min-sum decoder loses a tenth of its blocks at the first two SNRs. The capacity of
# QPSK equals these rates at -4.9, 0.2, -2.3 and 6.2 dB.
@pytest.mark.parametrize(
    ("graph", "info_bits", "length", "works_db", "fails_db"),
    [
        (2, 1000, 5000, -3.6, -4.9),
        (2, 1000, 2000, 1.3, 0.2),
        (1, 8448, 25344, -1.2, -2.3),
        (1, 2700, 3000, 7.4, 5.7),
    ],
)
def test_it_decodes_within_a_little_over_a_decibel_of_capacity(
    graph, info_bits, length, works_db, fails_db
):
    blocks = 200_000 // info_bits
    assert block_error_rate(graph, info_bits, length, works_db, blocks) < 0.1
    assert block_error_rate(graph, info_bits, length, fails_db, 10) > 0.8


def test_repetition_gains_what_it_adds_in_energy():
    assert block_error_rate(2, 500, 4 * 2500, -3.0 - 6, 100) < 0.1


def test_new_redundancy_decodes_where_the_same_bits_again_do_not():
    rng = np.random.default_rng(2)
    bits = rng.integers(2, size=1800)

    def decodes(versions, widths):
        llrs = [
            received(ul.ldpc_encode(bits, 1, 2040, redundancy_version=v, bits_per_symbol=w), 2, rng)
            for v, w in zip(versions, widths, strict=True)
        ]
        found = ul.ldpc_decode(llrs, 1, 1800, redundancy_version=versions, bits_per_symbol=widths)
        return found[1] and np.array_equal(found[0], bits)

    assert not decodes([0], [8])
    assert not decodes([0, 0], [8, 2])
    assert decodes([0, 2], [8, 2])


@pytest.mark.parametrize("size", [1e-9, 0.0])
def test_silence_is_not_taken_for_the_codeword_of_zeros(size):
    assert ul.ldpc_decode(np.full(600, size), 2, 200)[1] is False


def test_huge_values_neither_overflow_nor_outvote_the_checks():
    bits = np.random.default_rng(3).integers(2, size=2000)
    llrs = 1e300 * (1 - 2.0 * ul.ldpc_encode(bits, 1, 6000))
    llrs[:1800:40] *= -1
    np.testing.assert_equal(ul.ldpc_decode(llrs, 1, 2000, max_iterations=200), (bits, True))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ul.ldpc_encode([0, 2], 1), "bits must be"),
        (lambda: ul.ldpc_encode(b"\0\1", 1), "bits must be"),
        (lambda: ul.ldpc_encode([], 1), "info_bits"),
        (lambda: ul.ldpc_encode([1] * 3841, 2), "info_bits.*3840"),
        (lambda: ul.ldpc_encode([1], 3), "base_graph"),
        (lambda: ul.ldpc_encode([1], 1, 0), "length"),
        (lambda: ul.ldpc_encode([1], 1, 2**40), "length"),
        (lambda: ul.ldpc_encode([1], 1, 7, bits_per_symbol=2), "multiple"),
        (lambda: ul.ldpc_encode([1], 1, 8, redundancy_version=4), "redundancy_version"),
        (lambda: ul.ldpc_encode([1], 1, redundancy_version=1), "need a length"),
        (lambda: ul.ldpc_decode([np.nan], 1, 1), "llrs must be finite"),
        (lambda: ul.ldpc_decode([[1.0]], 1, 1, redundancy_version=[0, 2]), "same transmissions"),
        (lambda: ul.ldpc_decode([1.0], 1, 1, max_iterations=0), "max_iterations"),
    ],
)
def test_a_bad_argument_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
