// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/link_budget.h>
#include <gnuradio/underlay/ofdma_rx.h>
#include <gnuradio/underlay/ofdma_tx.h>
#include <gnuradio/underlay/packet_sink.h>
#include <gnuradio/underlay/packet_source.h>

#include <ofdma_rx_pydoc.h>
#include <ofdma_tx_pydoc.h>
#include <packet_sink_pydoc.h>
#include <packet_source_pydoc.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::underlay;
using py::arg;

template <typename Block, typename... Bases>
using BlockClass = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_modem(py::module& module) {
    BlockClass<ofdma_tx, gr::sync_block>(module, "ofdma_tx", D(ofdma_tx))
        .def(py::init(&ofdma_tx::make), arg("frame"), arg("user"), arg("max_power"),
             arg("power_scale") = 0.0, arg("lockstep") = true, arg("queue_bytes") = 1 << 20,
             arg("wait_for_packets") = false, arg("slots") = 0, arg("min_lead") = 1,
             arg("max_lead") = 16, arg("watch") = py::none(), arg("max_report_age") = py::none())
        .def("power_scale", &ofdma_tx::power_scale, D(ofdma_tx, power_scale))
        .def("queued_bytes", &ofdma_tx::queued_bytes, D(ofdma_tx, queued_bytes))
        .def("packets_sent", &ofdma_tx::packets_sent, D(ofdma_tx, packets_sent))
        .def("bytes_sent", &ofdma_tx::bytes_sent, D(ofdma_tx, bytes_sent))
        .def("packets_dropped", &ofdma_tx::packets_dropped, D(ofdma_tx, packets_dropped))
        .def("slots_sent", &ofdma_tx::slots_sent, D(ofdma_tx, slots_sent))
        .def("set_leakage", &ofdma_tx::set_leakage, py::arg("power"), D(ofdma_tx, set_leakage))
        .def("slots_blind", &ofdma_tx::slots_blind, D(ofdma_tx, slots_blind))
        .def("slots_limited", &ofdma_tx::slots_limited, D(ofdma_tx, slots_limited))
        .def("grants_late", &ofdma_tx::grants_late, D(ofdma_tx, grants_late))
        .def("messages_malformed", &ofdma_tx::messages_malformed, D(ofdma_tx, messages_malformed))
        .def("samples_clipped", &ofdma_tx::samples_clipped, D(ofdma_tx, samples_clipped));

    BlockClass<ofdma_rx, gr::sync_block>(module, "ofdma_rx", D(ofdma_rx))
        .def(py::init(&ofdma_rx::make), arg("frame"), arg("lockstep") = true,
             arg("search_slots") = 4)
        .def("locked", &ofdma_rx::locked, D(ofdma_rx, locked))
        .def("timing_offset", &ofdma_rx::timing_offset, D(ofdma_rx, timing_offset))
        .def("slots_received", &ofdma_rx::slots_received, D(ofdma_rx, slots_received))
        .def("packets_delivered", &ofdma_rx::packets_delivered, D(ofdma_rx, packets_delivered))
        .def("packet_delays", &ofdma_rx::packet_delays, arg("user"), D(ofdma_rx, packet_delays))
        .def("blocks", &ofdma_rx::blocks, D(ofdma_rx, blocks))
        .def("block_errors", &ofdma_rx::block_errors, D(ofdma_rx, block_errors))
        .def("grants_late", &ofdma_rx::grants_late, D(ofdma_rx, grants_late))
        .def("messages_malformed", &ofdma_rx::messages_malformed, D(ofdma_rx, messages_malformed));

    BlockClass<packet_source>(module, "packet_source", D(packet_source))
        .def(py::init(&packet_source::make), arg("frame"), arg("user"), arg("seed") = 0,
             arg("min_bytes") = 100, arg("max_bytes") = 500, arg("bit_rate") = 0.0,
             arg("count") = 0, arg("first_sequence") = 0)
        .def("packets_offered", &packet_source::packets_offered, D(packet_source, packets_offered))
        .def("bytes_offered", &packet_source::bytes_offered, D(packet_source, bytes_offered))
        .def("messages_malformed", &packet_source::messages_malformed,
             D(packet_source, messages_malformed));

    BlockClass<packet_sink>(module, "packet_sink", D(packet_sink))
        .def(py::init(&packet_sink::make), arg("frame"), arg("user"), arg("seed") = 0)
        .def("packets_delivered", &packet_sink::packets_delivered,
             D(packet_sink, packets_delivered))
        .def("bytes_delivered", &packet_sink::bytes_delivered, D(packet_sink, bytes_delivered))
        .def("packets_corrupt", &packet_sink::packets_corrupt, D(packet_sink, packets_corrupt))
        .def("packets_duplicate", &packet_sink::packets_duplicate,
             D(packet_sink, packets_duplicate));

    // Of link_budget.h, for the scheduler. The underscore keeps them out of gnuradio.underlay.
    module.attr("_HEADROOM_DB") = headroom_db;
    module.attr("_LONGEST_GRANT_LIFE") = longest_grant_life;
    module.attr("_LONGEST_REPORT_AGE") = longest_report_age;
    module.attr("_LONGEST_PACKET_DELAY") = longest_packet_delay;
    module.def("_slot_capacity", &slot_capacity, arg("frame"), arg("total_bits"), arg("code_rate"));
    module.def("_required_snr_db", &required_snr_db, arg("bits"), arg("code_rate"));
}
