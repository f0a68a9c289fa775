// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/coding/ldpc/decoder.h"
#include "modem/coding/ldpc/rate_matching.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <climits>

namespace py = pybind11;
namespace ldpc = gr::underlay::ldpc;

namespace {

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

Array<std::uint8_t> to_array(const ldpc::Bits& bits) {
    return Array<std::uint8_t>(static_cast<py::ssize_t>(bits.size()), bits.data());
}

void require_size(py::ssize_t found, int wanted) {
    if (found != wanted) {
        throw py::value_error("an array does not fit the code");
    }
}

Array<std::uint8_t> encode(const ldpc::Code& code, const Array<std::uint8_t>& bits) {
    require_size(bits.size(), code.info_bits());
    return to_array(code.encode(bits.data()));
}

Array<std::uint8_t> select_bits(const ldpc::Code& code, const Array<std::uint8_t>& codeword,
                                int length, int redundancy_version, int bits_per_symbol) {
    require_size(codeword.size(), code.codeword_bits());
    const ldpc::RateMatching matching(code, length, redundancy_version, bits_per_symbol);
    return to_array(matching.select({codeword.data(), codeword.data() + codeword.size()}));
}

Array<float> place(const ldpc::Code& code, const Array<float>& llrs, int redundancy_version,
                   int bits_per_symbol) {
    const auto length = static_cast<int>(std::min<py::ssize_t>(llrs.size(), INT_MAX));
    Array<float> whole(code.codeword_bits());
    std::fill_n(whole.mutable_data(), whole.size(), 0.0F);
    ldpc::RateMatching(code, length, redundancy_version, bits_per_symbol)
        .combine(llrs.data(), whole.mutable_data());
    return whole;
}

py::tuple decode(const ldpc::Code& code, const Array<float>& llrs, int max_iterations) {
    require_size(llrs.size(), code.codeword_bits());
    ldpc::Bits bits(code.info_bits());
    bool found = false;
    {
        const py::gil_scoped_release release;
        thread_local ldpc::Decoder decoder;
        found = decoder.decode(code, llrs.data(), llrs.size(), max_iterations, bits.data());
    }
    return py::make_tuple(to_array(bits), found);
}

} // namespace

PYBIND11_MODULE(_ldpc, module) {
    py::class_<ldpc::Code>(module, "Code")
        .def(py::init<int, int>())
        .def_property_readonly("codeword_bits", &ldpc::Code::codeword_bits)
        .def("encode", encode)
        .def("select", select_bits)
        .def("place", place)
        .def("decode", decode);
}
