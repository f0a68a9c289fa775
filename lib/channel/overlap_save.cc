// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/overlap_save.h"

#include "frame/samples.h"

#include <algorithm>
#include <functional>

namespace gr::underlay::phy {
namespace {

int block_size(int memory) {
    constexpr int quickest = 256;     // FFTW's least time for each sample, as measured with AVX
    constexpr int least_memories = 3; // in a block, so that at most a third of it is overlap
    int size = quickest;
    while (size < least_memories * memory) {
        size *= 2;
    }
    return size;
}

int block_count(int length, int memory) {
    const int step = block_size(memory) - memory;
    return (length + step - 1) / step;
}

} // namespace

bool OverlapSave::is_quicker(int length, int memory, double taps) {
    // The taps of a direct filter that take as long as one bin, measured with four users.
    constexpr double taps_per_bin = 10;
    return memory <= length &&
           taps * length > taps_per_bin * block_count(length, memory) * block_size(memory);
}

OverlapSave::OverlapSave(int length, int memory)
    : d_length(length), d_memory(memory), d_size(block_size(memory)),
      d_blocks(block_count(length, memory)), d_forward(d_size), d_inverse(d_size) {}

void OverlapSave::transform(const gr_complex* earlier, const gr_complex* symbol,
                            gr_complex* spectra) {
    gr_complex* const block = d_forward.get_inbuf();
    const int step = d_size - d_memory;
    for (int start = 0; start < d_length; start += step, spectra += d_size) {
        const int count = std::min(step, d_length - start);
        std::copy_n(start == 0 ? earlier : symbol + start - d_memory, d_memory, block);
        clear_samples(std::copy_n(symbol + start, count, block + d_memory), step - count);
        d_forward.execute();
        std::copy_n(d_forward.get_outbuf(), d_size, spectra);
    }
}

void OverlapSave::respond(const std::vector<gr_complex>& taps, const std::vector<int>& delays,
                          volk::vector<gr_complex>& response) {
    clear_samples(d_forward.get_inbuf(), d_size);
    for (std::size_t i = 0; i < taps.size(); ++i) {
        d_forward.get_inbuf()[delays[i]] = taps[i] / static_cast<float>(d_size);
    }
    d_forward.execute();
    response.assign(d_forward.get_outbuf(), d_forward.get_outbuf() + d_size);
}

void OverlapSave::restore(const gr_complex* spectra, bool adds, gr_complex* symbol) {
    const gr_complex* const valid = d_inverse.get_outbuf() + d_memory;
    const int step = d_size - d_memory;
    for (int start = 0; start < d_length; start += step, spectra += d_size) {
        const int count = std::min(step, d_length - start);
        std::copy_n(spectra, d_size, d_inverse.get_inbuf());
        d_inverse.execute();
        if (adds) {
            std::transform(valid, valid + count, symbol + start, symbol + start, std::plus<>());
        } else {
            std::copy_n(valid, count, symbol + start);
        }
    }
}

} // namespace gr::underlay::phy
