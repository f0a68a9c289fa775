// SPDX-License-Identifier: GPL-3.0-or-later
#include "outlet.h"
#include "scheduling/draft.h"
#include "scheduling/inbox.h"
#include "scheduling/primary_watch.h"
#include "scheduling/uplinks.h"
#include "scheduling/waveform_spread.h"

#include <gnuradio/basic_block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;
namespace message = gr::underlay::message;
using gr::underlay::Frame;
using gr::underlay::Outlet;
using namespace gr::underlay::scheduling;

/// Python names the slots of a grant by a range that is not empty.
template <>
struct pybind11::detail::type_caster<Slots> {
    PYBIND11_TYPE_CASTER(Slots, _("range"));

    bool load(handle source, bool /*convert*/) {
        if (!PyRange_Check(source.ptr()) || len(source) == 0) {
            return false;
        }
        value.first = reinterpret_borrow<sequence>(source)[0].cast<std::int64_t>();
        value.last = value.first + static_cast<std::int64_t>(len(source)) - 1;
        return true;
    }
};

namespace {

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Reals = Array<double>;

template <typename T>
const T* data_of(const Array<T>& array, py::ssize_t size) {
    require_fit(array.size() == size);
    return array.data();
}

const double* matrix_of(const Reals& array, const Frame& frame) {
    return data_of(array, py::ssize_t{frame.users()} * frame.subcarriers());
}

/// A read-only view, which keeps its forecast alive.
template <auto member>
py::array forecast_view(const py::object& owner) {
    const auto& self = owner.cast<const Forecast&>();
    py::array view({self.users(), self.subcarriers()}, (self.*member).data(), owner);
    py::detail::array_proxy(view.ptr())->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
    return view;
}

template <auto member>
py::array grant_array(const Grant& self) {
    return py::array(static_cast<py::ssize_t>((self.*member).size()), (self.*member).data());
}

py::array factor(const Forecast& self) {
    Array<std::complex<double>> result(
        {self.users(), self.subcarriers(), static_cast<int>(self.rank())});
    self.write_factor(result.mutable_data());
    return std::move(result);
}

py::list reported_bounds(const PrimaryWatch& self) {
    py::list result;
    const NewestSightings& newest = self.sightings().newest();
    for (std::size_t user = 0; user < newest.size(); ++user) {
        if (newest[user] && newest[user]->bounds) {
            const message::ReportedBounds& bounds = *newest[user]->bounds;
            py::list rows;
            for (const auto* row : {&bounds.low, &bounds.high, &bounds.mu, &bounds.sigma}) {
                rows.append(Reals(static_cast<py::ssize_t>(row->size()), row->data()));
            }
            result.append(py::make_tuple(user, bounds.slot, bounds.delta, rows));
        }
    }
    return result;
}

py::tuple expect(PrimaryWatch& self, const Reals& power) {
    const auto [mean, deviation, spread, coherence] = self.expect(matrix_of(power, self.frame()));
    return py::make_tuple(mean, deviation, spread, coherence);
}

using GainsAndLimits = std::vector<std::pair<Reals, double>>;

std::vector<Draft::Primary> primaries_of(const Draft& self,
                                         const GainsAndLimits& gains_and_limits) {
    std::vector<Draft::Primary> primaries;
    for (const auto& [gains, limit] : gains_and_limits) {
        primaries.push_back({matrix_of(gains, self.frame()), limit});
    }
    return primaries;
}

Users admit(const Draft& self, const Users& allowed, const GainsAndLimits& primaries) {
    return self.admit(allowed, primaries_of(self, primaries));
}

std::vector<double> sound(Draft& self, const Users& allowed, const Users& fresh, double share,
                          const GainsAndLimits& primaries) {
    return self.sound(allowed, fresh, share, primaries_of(self, primaries));
}

py::tuple offer(Draft& self, const Users& competing, const Reals& base_weights) {
    const int users = self.frame().users(), subcarriers = self.frame().subcarriers();
    Reals gains({users, subcarriers}), caps({users, subcarriers}), weights(users);
    self.offer(competing, data_of(base_weights, users),
               {gains.mutable_data(), caps.mutable_data(), weights.mutable_data()});
    return py::make_tuple(gains, weights, caps);
}

void assign(Draft& self, const Array<std::int64_t>& user, const Reals& power) {
    const int size = self.frame().subcarriers();
    self.assign(data_of(user, size), data_of(power, size));
}

std::optional<Reals> radiated(Draft& self, std::optional<std::int64_t> slot,
                              const std::vector<double>& heard) {
    Reals power({self.frame().users(), self.frame().subcarriers()});
    return self.radiate(slot, heard, power.mutable_data()) ? std::optional(power) : std::nullopt;
}

/// Adds `first`, which GNU Radio has taken from the queue of the port `index`, and then all that
/// waits at the block's ports. Returns a complaint about each malformed message.
std::vector<std::string> collect(Inbox& inbox, gr::basic_block& block, std::size_t index,
                                 const pmt::pmt_t& first) {
    // GNU Radio's own limit on a queue. A flood then cannot keep the GIL for ever.
    constexpr int most_at_once = 8192;
    struct Port {
        pmt::pmt_t name;
        void (Inbox::*add)(const pmt::pmt_t&);
    };
    // A slot's status is posted before its uplink report. In this order it is always read with that
    // report, even where it is not waited for, which keeps lockstep repeatable.
    static const std::array<Port, 3> ports{{{pmt::intern("uplink"), &Inbox::add_uplink},
                                            {pmt::intern("reports"), &Inbox::add_report},
                                            {pmt::intern("status"), &Inbox::add_status}}};
    std::vector<std::string> complaints;
    const auto add = [&](const Port& port, const pmt::pmt_t& message) {
        try {
            (inbox.*port.add)(message);
        } catch (const std::invalid_argument& error) {
            complaints.push_back(pmt::symbol_to_string(port.name) + ": " + error.what());
        }
    };
    add(ports.at(index), first);
    for (const Port& port : ports) {
        for (int taken = 0; taken < most_at_once; ++taken) {
            const pmt::pmt_t message = block.delete_head_nowait(port.name);
            if (!message) {
                break;
            }
            add(port, message);
        }
    }
    return complaints;
}

void bind_news(py::module& module) {
    py::class_<message::ChannelReport>(module, "ChannelReport")
        .def_readonly("user", &message::ChannelReport::user)
        .def_readonly("slot", &message::ChannelReport::slot);
    py::class_<message::Status>(module, "Status")
        .def_readonly("user", &message::Status::user)
        .def_readonly("slot", &message::Status::slot);
    py::class_<SlotNews>(module, "SlotNews")
        .def_property_readonly("slot", [](const SlotNews& self) { return self.uplink.slot; })
        .def("messages",
             [](const SlotNews& self) { return std::pair(self.reports, self.statuses); })
        .def("replace_messages", [](SlotNews& self, std::vector<message::ChannelReport> reports,
                                    std::vector<message::Status> statuses) {
            self.reports = std::move(reports);
            self.statuses = std::move(statuses);
        });
    py::class_<Inbox>(module, "Inbox")
        .def(py::init<const Frame&, std::vector<int>, bool, bool, int>())
        .def("add_report", &Inbox::add_report)
        .def("add_status", &Inbox::add_status)
        .def("add_uplink", &Inbox::add_uplink)
        .def("collect", collect)
        .def("take", &Inbox::take);
}

void bind_primaries(py::module& module) {
    py::class_<Forecast, std::shared_ptr<Forecast>>(module, "Forecast")
        .def("estimate", forecast_view<&Forecast::estimate>)
        .def("variance", forecast_view<&Forecast::variance>)
        .def("mean_gain", forecast_view<&Forecast::mean_gain>)
        .def("factor", factor)
        .def("is_certain", &Forecast::is_certain)
        .def("quantile", &Forecast::quantile, py::return_value_policy::reference_internal);
    py::class_<PrimaryWatch>(module, "PrimaryWatch")
        .def(py::init<const Frame&, int, double>())
        .def("hear",
             [](PrimaryWatch& self, SlotNews& news, gr::underlay::tracking::Hindsight& hindsight) {
                 self.hear(news, hindsight);
                 return self.sightings().delay();
             })
        .def("young", [](const PrimaryWatch& self, std::int64_t now,
                         int max_age) { return self.sightings().young(now, max_age); })
        .def("heard_offset",
             [](const PrimaryWatch& self) { return self.sightings().heard_offset(); })
        .def("reported_bounds", reported_bounds)
        .def("forecast", &PrimaryWatch::forecast)
        .def("expect", expect);
    module.def("first_spread", first_spread);
    module.attr("TOLERATED_DELAY") = tolerated_delay;
}

void bind_grants(py::module& module) {
    py::class_<Grant>(module, "Grant")
        .def(py::init<const Frame&, Slots, int, int>())
        .def("message", &Grant::message)
        .def("user", grant_array<&Grant::user>)
        .def("power", grant_array<&Grant::power>)
        .def("bits", grant_array<&Grant::bits>)
        .def("shannon_bits", [](const Grant& self) { return self.shannon_bits; });
    py::class_<Outlet>(module, "GrantOutlet")
        .def(py::init([](gr::basic_block& block) { return new Outlet(block, "grant"); }),
             py::keep_alive<1, 2>())
        .def("publish", [](Outlet& self, const Grant& grant, Grant::Timing timing) {
            self.publish(grant.message(timing));
        });
    py::class_<Uplinks>(module, "Uplinks")
        .def(py::init<const Frame&>())
        .def("hear",
             [](Uplinks& self, const SlotNews& news, bool follow_queues) {
                 self.hear(news, follow_queues);
                 return self.leaks();
             })
        .def("fresh", &Uplinks::fresh)
        .def("backlogged", &Uplinks::backlogged);
    module.def("information_needed", information_needed);
    py::class_<BitLoader>(module, "BitLoader")
        .def(py::init<double, double, std::vector<int>, std::vector<double>, std::vector<double>>())
        .def("load", [](const BitLoader& self, double snr) {
            const auto [bits, information] = self.load(snr);
            return std::pair(bits, information);
        });
    py::class_<LinkAdaptation>(module, "LinkAdaptation")
        .def(py::init<const Frame&, BitLoader, int, int, int>())
        .def("hear", [](LinkAdaptation& self, const SlotNews& news) { self.hear(news.uplink); })
        .def("waiting", &LinkAdaptation::waiting)
        .def("silence", &LinkAdaptation::silence);
    py::class_<Draft>(module, "Draft")
        .def(py::init([](const Frame& frame, Uplinks& uplinks, LinkAdaptation& link, double gap,
                         double least, double most) {
                 return new Draft(frame, {gap, least, most}, uplinks, link);
             }),
             py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
        .def("limit_power", &Draft::limit_power)
        .def("begin", &Draft::begin)
        .def("admit", admit)
        .def("sound", sound)
        .def("offer", offer)
        .def("assign", assign)
        .def("scale", &Draft::scale)
        .def("radiated", radiated)
        .def("rates", &Draft::rates)
        .def("finish", &Draft::finish);
}

} // namespace

// These calls take microseconds, less than it would take to get the GIL back, so they keep it.
PYBIND11_MODULE(_scheduling, module) {
    for (const char* name : {"gnuradio.gr", "gnuradio.underlay.underlay_python",
                             "gnuradio.underlay._stats", "gnuradio.underlay._tracking"}) {
        py::module::import(name);
    }
    bind_news(module);
    bind_primaries(module);
    bind_grants(module);
}
