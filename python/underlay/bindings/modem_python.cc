// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/link_budget.h>
#include <gnuradio/underlay/ofdma_rx.h>
#include <gnuradio/underlay/ofdma_tx.h>
#include <gnuradio/underlay/packet_sink.h>
#include <gnuradio/underlay/packet_source.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::underlay;
using py::arg;

template <typename Block, typename... Bases>
using BlockClass = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

PYBIND11_MODULE(_modem, module) {
    py::module::import("gnuradio.gr");
    py::module::import("gnuradio.underlay._frame");

    BlockClass<ofdma_tx, gr::sync_block>(
        module, "ofdma_tx",
        "One user's transmitter: packets in, the granted power on the granted subcarriers out; "
        "see docs/modem.md.")
        .def(py::init(&ofdma_tx::make), arg("frame"), arg("user"), arg("max_power"),
             arg("power_scale") = 0.0, arg("lockstep") = true, arg("queue_bytes") = 1 << 20,
             arg("wait_for_packets") = false, arg("slots") = 0, arg("min_lead") = 1,
             arg("max_lead") = 16, arg("watch") = py::none(), arg("max_report_age") = py::none())
        .def("power_scale", &ofdma_tx::power_scale)
        .def("queued_bytes", &ofdma_tx::queued_bytes)
        .def("packets_sent", &ofdma_tx::packets_sent)
        .def("bytes_sent", &ofdma_tx::bytes_sent)
        .def("packets_dropped", &ofdma_tx::packets_dropped)
        .def("slots_sent", &ofdma_tx::slots_sent)
        .def("slots_blind", &ofdma_tx::slots_blind)
        .def("slots_limited", &ofdma_tx::slots_limited)
        .def("grants_late", &ofdma_tx::grants_late)
        .def("messages_malformed", &ofdma_tx::messages_malformed)
        .def("samples_clipped", &ofdma_tx::samples_clipped);

    BlockClass<ofdma_rx, gr::sync_block>(
        module, "ofdma_rx",
        "The base station's receiver: finds the slots, measures gains, and decodes every user; "
        "see docs/modem.md.")
        .def(py::init(&ofdma_rx::make), arg("frame"), arg("lockstep") = true,
             arg("search_slots") = 4)
        .def("locked", &ofdma_rx::locked)
        .def("timing_offset", &ofdma_rx::timing_offset)
        .def("slots_received", &ofdma_rx::slots_received)
        .def("packets_delivered", &ofdma_rx::packets_delivered)
        .def("blocks", &ofdma_rx::blocks)
        .def("block_errors", &ofdma_rx::block_errors)
        .def("grants_late", &ofdma_rx::grants_late)
        .def("messages_malformed", &ofdma_rx::messages_malformed);

    BlockClass<packet_source>(module, "packet_source",
                              "Seeded test traffic for one ofdma_tx; see docs/modem.md.")
        .def(py::init(&packet_source::make), arg("frame"), arg("user"), arg("seed") = 0,
             arg("min_bytes") = 100, arg("max_bytes") = 500, arg("bit_rate") = 0.0,
             arg("count") = 0, arg("first_sequence") = 0)
        .def("packets_offered", &packet_source::packets_offered)
        .def("bytes_offered", &packet_source::bytes_offered)
        .def("messages_malformed", &packet_source::messages_malformed);

    BlockClass<packet_sink>(module, "packet_sink",
                            "Checks and counts a packet_source's packets; see docs/modem.md.")
        .def(py::init(&packet_sink::make), arg("frame"), arg("user"), arg("seed") = 0)
        .def("packets_delivered", &packet_sink::packets_delivered)
        .def("bytes_delivered", &packet_sink::bytes_delivered)
        .def("packets_corrupt", &packet_sink::packets_corrupt)
        .def("packets_duplicate", &packet_sink::packets_duplicate);

    module.def("data_symbols", &data_symbols, arg("frame"),
               "The payload symbols of a slot that are not references.");
    module.def("slot_capacity", &slot_capacity, arg("frame"), arg("total_bits"), arg("code_rate"),
               "The bytes that a slot takes from the queue of a user whose subcarriers' bits sum "
               "to total_bits. Each packet has 6 bytes of framing.");
    module.def("required_snr_db", &required_snr_db, arg("bits"), arg("code_rate"),
               "The SNR per subcarrier at which one code block in 1,000 fails.");
}
